"""Placing a georeferenced mask on the pixels of its image."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.io.images.rasters import RASTER_SUFFIXES, open_raster
from meltpond.io.images.reader import IMAGE_SUFFIXES, is_raster

_ANY_CRS = "EPSG:3413"  # for two grids that name none, and are taken to share one


@dataclass(frozen=True)
class Grid:
    """Where a raster's pixels lie: rasterio's affine `transform`, and its `crs` if it has one."""

    shape: tuple[int, int]
    transform: Any
    crs: Any


def grid_of(path: Path) -> Grid | None:
    """The grid of an image or a mask, or None if the file is not georeferenced."""
    from rasterio.transform import from_gcps

    if path.suffix.lower() not in {*IMAGE_SUFFIXES, *RASTER_SUFFIXES} or not is_raster(path):
        return None
    with open_raster(path) as raster:
        if not raster.transform.is_identity:
            return Grid(shape=raster.shape, transform=raster.transform, crs=raster.crs)
        points, crs = raster.gcps
        return Grid(shape=raster.shape, transform=from_gcps(points), crs=crs) if points else None


def place_mask(mask: NDArray[np.uint8], own: Grid, image: Grid) -> NDArray[np.uint8]:
    """Resample class codes onto an image's grid. Pixels that the mask does not cover get 255."""
    from rasterio.warp import reproject

    placed = np.full(image.shape, NODATA, np.uint8)
    reproject(
        mask,
        placed,
        src_transform=own.transform,
        src_crs=own.crs or image.crs or _ANY_CRS,
        src_nodata=NODATA,
        dst_transform=image.transform,
        dst_crs=image.crs or own.crs or _ANY_CRS,
        dst_nodata=NODATA,
    )
    return placed
