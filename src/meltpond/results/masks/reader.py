"""One frame's mask in a result file of any kind, read back as its own codes or as surfaces."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import FOREST, NODATA, SURFACE, ClassScheme, find_scheme
from meltpond.errors import InputError
from meltpond.io.images.pictures import open_picture
from meltpond.io.images.rasters import TIFF_SUFFIXES, gdal_window, open_raster
from meltpond.io.labels.mask_files import require_surfaces
from meltpond.io.labels.ossp_masks import from_ossp_codes, is_ossp_mask
from meltpond.io.netcdf import LOCK, open_netcdf
from meltpond.io.stacks import map_array
from meltpond.io.windows import Window, cover
from meltpond.results.masks.classification import RESULT_VERSION

Mask = NDArray[np.uint8]


@dataclass(frozen=True)
class Georeference:
    """`transform` is GDAL's affine; `unit_m` is None where the map is in degrees."""

    crs: str
    transform: tuple[float, ...]
    unit_m: float | None

    def to_map(self, pixels: NDArray[np.float64]) -> NDArray[np.float64]:
        """The map's (x, y) at each (column, row). The centre of the first pixel is (0, 0)."""
        matrix = np.reshape(self.transform, (2, 3))
        return np.asarray((pixels + 0.5) @ matrix[:, :2].T + matrix[:, 2])


def require_ours(path: Path, tags: dict[Any, Any]) -> None:
    if find_scheme(tags.get("meltpond_scheme")) is None:
        raise InputError(
            f"{path}: not a mask that meltpond or OSSP wrote. Give a result of `predict`, or put "
            "your own masks into a labelled set."
        )
    if str(tags.get("meltpond_format_version")) not in map(str, range(1, RESULT_VERSION + 1)):
        raise InputError(f"{path}: written by a newer release. Upgrade meltpond.")
    require_surfaces(path, tags)


def _scheme_of(path: Path, tags: dict[Any, Any]) -> ClassScheme:
    require_ours(path, tags)
    return find_scheme(tags["meltpond_scheme"]) or SURFACE


def _is_written(raster: Any, window: Window) -> bool:
    """A map leaves out the tiles that no frame saw."""
    (height, width), (rows, columns) = raster.block_shapes[0], gdal_window(window)
    blocks = itertools.product(
        range(rows[0] // height, -(-rows[1] // height)),
        range(columns[0] // width, -(-columns[1] // width)),
    )
    return any(raster.get_tag_item(f"BLOCK_OFFSET_{x}_{y}", "TIFF", 1) for y, x in blocks)


@dataclass(frozen=True, eq=False)
class StoredMask:
    """`position` is the frame's place in the file. A labelled frame has its `values` at hand.

    `known_scheme` gives the classes where no tag can: for `values`, and for an `.npy` file.
    """

    path: Path
    position: int = 0
    values: Mask | None = field(default=None, repr=False)
    known_scheme: ClassScheme | None = field(default=None, repr=False)

    @property
    def _is_raster(self) -> bool:
        return self.values is None and self.path.suffix.lower() in TIFF_SUFFIXES

    @cached_property
    def scheme(self) -> ClassScheme:
        """The classes that the codes of `read_codes` stand for."""
        if self.known_scheme is not None:
            return self.known_scheme
        if not self._is_raster:
            return self._whole()[1]
        if is_ossp_mask(self.path):
            return FOREST
        with open_raster(self.path) as raster:
            return _scheme_of(self.path, raster.tags())

    def _whole(self) -> tuple[Mask, ClassScheme]:
        if self.values is not None:
            return self.values, self.known_scheme or SURFACE
        if self.path.suffix.lower() == ".npy":
            array = map_array(self.path)
            codes = self._own_frame(array if array.ndim == 3 else array[None])
            # The forest's first codes are those of pond, ice and ocean.
            scheme = self.known_scheme or FOREST
        elif self.path.suffix.lower() == ".nc":
            with open_netcdf(self.path) as result, LOCK:
                scheme = _scheme_of(self.path, result.__dict__)
                result.set_auto_mask(False)
                codes = self._own_frame(result["surface_class"])
        else:
            picture = open_picture(self.path)
            scheme, codes = _scheme_of(self.path, picture.info), np.asarray(picture)
        return self._checked(codes, scheme), scheme

    def _own_frame(self, frames: Any) -> NDArray[Any]:
        if self.position >= len(frames):
            raise InputError(f"{self.path}: has fewer frames than its table. Classify it again.")
        return np.asarray(frames[self.position])

    def _checked(self, codes: NDArray[Any], scheme: ClassScheme) -> Mask:
        is_mask = codes.ndim == 2 and codes.dtype.kind in "ui"
        if not is_mask or ((codes < 0) | ((codes >= len(scheme)) & (codes != NODATA))).any():
            raise InputError(
                f"{self.path}: holds other values than the codes of pond, ice and ocean, or of "
                "its model's classes. Give an unchanged result of `predict`, with its record."
            )
        return codes.astype(np.uint8, copy=False)

    @cached_property
    def shape(self) -> tuple[int, int]:
        if self._is_raster:
            with open_raster(self.path) as raster:
                return int(raster.height), int(raster.width)
        rows, columns = self._whole()[0].shape
        return rows, columns

    @cached_property
    def georeference(self) -> Georeference | None:
        if not self._is_raster:
            return None
        with open_raster(self.path) as raster:
            if not raster.crs or raster.transform.is_identity:
                return None
            unit_m = raster.crs.linear_units_factor[1] if raster.crs.is_projected else None
            return Georeference(raster.crs.to_wkt(), tuple(raster.transform)[:6], unit_m)

    @cached_property
    def tags(self) -> dict[str, str]:
        """What the file says of how it was made, such as `meltpond_model`."""
        if self.values is not None or self.path.suffix.lower() == ".npy":
            return {}
        if self._is_raster:
            with open_raster(self.path) as raster:
                return dict(raster.tags())
        if self.path.suffix.lower() == ".nc":
            with open_netcdf(self.path) as result, LOCK:
                return dict(result.__dict__)
        return {str(key): str(value) for key, value in open_picture(self.path).info.items()}

    @cached_property
    def temperature_file(self) -> Path | None:
        """The temperature mosaic that `map` wrote together with this map, if it is there."""
        path = self.path.with_stem(f"{self.path.stem}_temperature")
        is_mapped = self._is_raster and "meltpond_temperature" in self.tags
        return path if is_mapped and path.exists() else None

    def _read(self, window: Window | None) -> tuple[Mask, ClassScheme]:
        if not self._is_raster:
            codes, scheme = self._whole()
            return window.cut(codes) if window else codes, scheme
        is_ossp = is_ossp_mask(self.path)
        with open_raster(self.path) as raster:
            scheme = FOREST if is_ossp else _scheme_of(self.path, raster.tags())
            codes = raster.read(1, window=window and gdal_window(window))
        codes = from_ossp_codes(self.path, codes) if is_ossp else codes
        return self._checked(codes, scheme), scheme

    def read_codes(self, window: Window | None = None) -> Mask:
        """A window of the mask, or all of it, in the codes of its own `scheme`."""
        return self._read(window)[0]

    def read(self, window: Window | None = None) -> Mask:
        """A window of the mask, or all of it, as pond, ice and ocean. Other classes are no data."""
        codes, scheme = self._read(window)
        return scheme.to_surfaces(codes)

    def windows(self) -> list[Window]:
        """The windows that may hold data, row by row."""
        if not self._is_raster:
            return cover(self.shape)
        with open_raster(self.path) as raster:
            return [window for window in cover(self.shape) if _is_written(raster, window)]

    def pieces(self, frame: int = 0) -> Iterator[tuple[Window, Mask]]:
        """The surfaces in each of `windows`, with `frame` more pixels all round."""
        whole = None if self._is_raster else self.read()
        shape = self.shape if whole is None else (whole.shape[0], whole.shape[1])
        for window in self.windows() if whole is None else cover(shape):
            widened = window.widened(shape, frame)
            surfaces = self.read(widened) if whole is None else widened.cut(whole)
            own = window.within(widened)
            framed = Window(own.top, own.left, own.rows + 2 * frame, own.columns + 2 * frame)
            yield window, framed.cut(np.pad(surfaces, frame, constant_values=NODATA))

    def fullest_piece(self) -> tuple[Window, Mask]:
        """A piece to show: of the first few dozen, the one with the most data."""
        pieces = itertools.islice(self.pieces(), 40)
        return max(pieces, key=lambda piece: np.count_nonzero(piece[1] != NODATA))


def _schemes(masks: Iterable[StoredMask]) -> set[ClassScheme]:
    return {mask.scheme for mask in {mask.path: mask for mask in masks}.values()}


def common_scheme(name: str, masks: Iterable[StoredMask]) -> ClassScheme:
    """The scheme in which the codes of all the masks can be read."""
    schemes = _schemes(masks)
    if schemes == {SURFACE, FOREST}:
        return FOREST
    if len(schemes) > 1:
        raise InputError(f"{name}: its masks have different classes. Give the results one by one.")
    return schemes.pop()


def shown_scheme(masks: Iterable[StoredMask]) -> ClassScheme:
    """What maps and figures show: the user's own classes if all masks share them, or surfaces."""
    first, *others = _schemes(masks) or {SURFACE}
    return first if first.is_own and not others else SURFACE


def read_as(scheme: ClassScheme, mask: StoredMask, window: Window | None = None) -> Mask:
    """A mask in the codes of the `shown_scheme`."""
    return mask.read_codes(window) if scheme.is_own else mask.read(window)
