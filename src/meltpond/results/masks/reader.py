"""One frame's mask in a result file of any kind, read back as pond, ice and ocean."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import FOREST, NODATA, SCHEMES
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


def require_ours(path: Path, tags: dict[Any, Any]) -> None:
    if tags.get("meltpond_scheme") not in SCHEMES:
        raise InputError(
            f"{path}: not a mask that meltpond or OSSP wrote. Give a result of `predict`, or put "
            "your own masks into a labelled set."
        )
    if str(tags.get("meltpond_format_version")) not in map(str, range(1, RESULT_VERSION + 1)):
        raise InputError(f"{path}: written by a newer release. Upgrade meltpond.")
    require_surfaces(path, tags)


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
    """`position` is the frame's place in the file. A labelled frame has its `values` at hand."""

    path: Path
    position: int = 0
    values: Mask | None = field(default=None, repr=False)

    @property
    def _is_raster(self) -> bool:
        return self.values is None and self.path.suffix.lower() in TIFF_SUFFIXES

    def _whole(self) -> Mask:
        if self.values is not None:
            return self.values
        if self.path.suffix.lower() == ".npy":
            array = map_array(self.path)
            codes = self._own_frame(array if array.ndim == 3 else array[None])
        elif self.path.suffix.lower() == ".nc":
            with open_netcdf(self.path) as result, LOCK:
                require_ours(self.path, result.__dict__)
                result.set_auto_mask(False)
                codes = self._own_frame(result["surface_class"])
        else:
            picture = open_picture(self.path)
            require_ours(self.path, picture.info)
            codes = np.asarray(picture)
        return self._as_surfaces(codes)

    def _own_frame(self, frames: Any) -> NDArray[Any]:
        if self.position >= len(frames):
            raise InputError(f"{self.path}: has fewer frames than its table. Classify it again.")
        return np.asarray(frames[self.position])

    def _as_surfaces(self, codes: NDArray[Any]) -> Mask:
        """The forest's first codes are those of every scheme that has ponds."""
        is_mask = codes.ndim == 2 and codes.dtype.kind in "ui"
        if not is_mask or ((codes < 0) | ((codes >= len(FOREST)) & (codes != NODATA))).any():
            raise InputError(
                f"{self.path}: holds other values than the codes of pond, ice and ocean. Give a "
                "result of `predict` with such a model, as it was written."
            )
        return FOREST.to_surfaces(codes)

    @cached_property
    def shape(self) -> tuple[int, int]:
        if self._is_raster:
            with open_raster(self.path) as raster:
                return int(raster.height), int(raster.width)
        rows, columns = self._whole().shape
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

    def read(self, window: Window | None = None) -> Mask:
        """A window of the mask, or all of it."""
        if not self._is_raster:
            return window.cut(self._whole()) if window else self._whole()
        is_ossp = is_ossp_mask(self.path)
        with open_raster(self.path) as raster:
            if not is_ossp:
                require_ours(self.path, raster.tags())
            codes = raster.read(1, window=window and gdal_window(window))
        return self._as_surfaces(from_ossp_codes(self.path, codes) if is_ossp else codes)

    def pieces(self, frame: int = 0) -> Iterator[tuple[Window, Mask]]:
        """The windows that may hold data, row by row, each with `frame` more pixels all round."""
        if not self._is_raster:
            whole = self._whole()
            framed = np.pad(whole, frame, constant_values=NODATA)
            for w in cover((whole.shape[0], whole.shape[1])):
                yield (
                    w,
                    Window(w.top, w.left, w.rows + 2 * frame, w.columns + 2 * frame).cut(framed),
                )
            return
        with open_raster(self.path) as raster:
            windows = [window for window in cover(self.shape) if _is_written(raster, window)]
        for window in windows:
            widened = window.widened(self.shape, frame)
            w = window.within(widened)
            framed = np.pad(self.read(widened), frame, constant_values=NODATA)
            yield (
                window,
                Window(w.top, w.left, w.rows + 2 * frame, w.columns + 2 * frame).cut(framed),
            )

    def fullest_piece(self) -> tuple[Window, Mask]:
        """A piece to show: of the first few dozen, the one with the most data."""
        pieces = itertools.islice(self.pieces(), 40)
        return max(pieces, key=lambda piece: np.count_nonzero(piece[1] != NODATA))
