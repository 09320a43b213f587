"""`--mask`, which marks land or anything else that is to be left out: an image, or polygons."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.frames import FrameSource, Header
from meltpond.io.images.rasters import open_raster
from meltpond.io.images.reader import is_raster, read_bands, read_header
from meltpond.io.windows import Window, cover

_MOST_SHIFT_PX = 0.5
_POLYGON_SUFFIXES = {".geojson", ".json", ".shp", ".gpkg"}
_log = logging.getLogger(__name__)


def _same_place(ours: Sequence[float] | None, header: Header) -> bool:
    """Whether two images of one shape have their corners in the same place, if both have one."""
    if ours is None or header.transform is None:
        return True
    rows, columns = header.shape
    first, second = np.reshape(ours, (2, 3)), np.reshape(header.transform, (2, 3))
    shifts = (first - second) @ np.array([[0, columns, 0], [0, 0, rows], [1, 1, 1]])
    return bool(np.abs(shifts).max() <= _MOST_SHIFT_PX * np.abs(first[:, :2]).max())


@dataclass(frozen=True)
class Exclusion:
    """An image on the frames' grid. Pixels that are not 0 are left out."""

    path: Path
    header: Header

    @cached_property
    def _marks_with_nodata(self) -> bool:
        """Whether its nodata value is its only value besides 0, and so must be the mark."""
        pieces = (read_bands(self.path, [window])[0] for window in cover(self.header.shape))
        has_nodata = False
        for piece in pieces:
            if np.nan_to_num(piece).any():
                return False
            has_nodata |= bool(np.isnan(piece).any())
        if has_nodata and is_raster(self.path):
            with open_raster(self.path) as raster:
                if raster.nodata not in (None, 0):
                    return True
        _log.warning("%s: is 0 everywhere, so it leaves out nothing.", self.path)
        return False

    def _read(self, windows: Sequence[Window] | None) -> NDArray[np.bool_]:
        values = np.concatenate(read_bands(self.path, windows), axis=1)
        return np.asarray((np.nan_to_num(values, nan=self._marks_with_nodata) != 0).any(axis=0))

    @cached_property
    def _whole(self) -> NDArray[np.bool_]:
        return self._read(None)

    def excluded(
        self, source: FrameSource, shape: tuple[int, ...], windows: Sequence[Window] | None
    ) -> NDArray[np.bool_]:
        """Where to leave out a source's frame of this shape, or its windows one below another."""
        shape = source.shape if windows else shape
        if self.header.shape != shape:
            raise InputError(
                f"{source.path}: its frames have the shape {shape}, and {self.path} has "
                f"{self.header.shape}. Give a mask on the same grid."
            )
        if not _same_place(source.transform, self.header):
            raise InputError(
                f"{source.path}: lies elsewhere on the map than {self.path}. Resample the mask "
                "onto its grid, as with `rio warp --like`."
            )
        return self._read(windows) if windows else self._whole


@dataclass(frozen=True)
class PolygonExclusion:
    """Polygons in any projection. Pixels whose centres they cover are left out."""

    path: Path
    layers: Sequence[Any] = field(repr=False)
    _placed: dict[Path, list[Any]] = field(default_factory=dict, repr=False)

    def _in_pixels(self, image: Path) -> list[Any]:
        from meltpond.io.labels.placement import grid_of

        if (placed := self._placed.get(image)) is None:
            if (grid := grid_of(image)) is None:
                raise InputError(
                    f"{image}: is not a georeferenced raster, so the polygons of {self.path.name} "
                    "have no place on it. Give --mask an image of the frames' size."
                )
            polygons = (each for layer in self.layers for each in layer.in_pixels(grid))
            placed = [polygon for polygon in polygons if not polygon.is_empty]
            if not placed:
                _log.warning("%s: no polygon of %s lies on it.", image, self.path.name)
            self._placed.clear()  # images come one after another
            self._placed[image] = placed
        return placed

    def excluded(
        self, source: FrameSource, shape: tuple[int, ...], windows: Sequence[Window] | None
    ) -> NDArray[np.bool_]:
        from rasterio import Affine, features

        polygons, pieces = self._in_pixels(source.path), []
        for window in windows or [Window(0, 0, *shape)]:
            piece = np.zeros((window.rows, window.columns), np.uint8)
            if polygons:
                shift = Affine.translation(window.left, window.top)
                features.rasterize(polygons, out=piece, transform=shift)
            pieces.append(piece)
        return np.concatenate(pieces).view(bool)


def _polygon_layers(path: Path) -> Sequence[Any]:
    from meltpond.io.labels.annotations.vectors import read_layers

    try:
        layers = read_layers(path)
    except InputError:
        if path.suffix.lower() != ".gpkg":
            raise
        return []  # a GeoPackage may hold a raster instead
    if not layers and path.suffix.lower() != ".gpkg":
        raise InputError(f"{path}: holds no polygons. Export them again.")
    return layers


def open_exclusion(path: Path) -> Exclusion | PolygonExclusion:
    """By its absolute path, since a cluster's workers have another working folder."""
    if path.suffix.lower() in _POLYGON_SUFFIXES and (layers := _polygon_layers(path)):
        return PolygonExclusion(path.absolute(), layers)
    return Exclusion(path.absolute(), read_header(path))
