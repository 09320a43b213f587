"""The grids of a map, and the limits on their size."""

import logging
import statistics
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meltpond.analysis.ground.mosaic import TILE, Grid, grid_around
from meltpond.errors import InputError
from meltpond.io.images.rasters import open_raster
from meltpond.io.images.sparse_geotiff import MapGrid
from meltpond.results.ground.placing import Placed

MOST_TILES = 4_000_000  # of the bounding box: 500 km square at 1 m
MOST_TILES_A_FRAME = 400
_SMALLEST_COARSE = 4  # cells of the map
_MOST_COARSENING = 16  # of the frames' pixels, to fit an expedition unasked
_log = logging.getLogger(__name__)


def fine_grid(name: str, placed: Sequence[Placed], resolution_m: float | None) -> Grid:
    """The grid of the classes. Unless a resolution is given, a wide map gets larger cells."""
    footprints = [frame.footprint for frame in placed]
    cell_m = resolution_m or float(f"{statistics.median(f.pixel_size_m for f in footprints):.3g}")
    widest_m2 = max(np.prod(np.ptp(f.outline_m, axis=0)) for f in footprints)
    for factor in range(1, 2 if resolution_m else _MOST_COARSENING + 1):
        grid = grid_around(footprints, factor * cell_m)
        tiles = np.array([np.prod(grid.shape, dtype=float), widest_m2 / grid.cell_m**2]) / TILE**2
        if (tiles <= (MOST_TILES, MOST_TILES_A_FRAME)).all():
            if factor > 1:
                _log.warning("The map is so wide that its cells are %d pixels a side.", factor)
            return grid
    raise InputError(
        f"{name}: at {grid.cell_m:g} m the map has {grid.shape[1]:,} x {grid.shape[0]:,} cells, "
        "which is past the limit. Raise --resolution, or leave out wild positions with --area."
    )


def coarse_grid(fine: Grid, crs: str, cell_m: float, like: Path | None) -> MapGrid:
    """The grid of the fractions: that of the raster `like`, or else squares of `cell_m`."""
    if like is None:
        cell_m = max(cell_m, _SMALLEST_COARSE * fine.cell_m)
        west, north = fine.west_m // cell_m * cell_m, -(-fine.north_m // cell_m) * cell_m
        rows, columns = (int(side * fine.cell_m / cell_m) + 2 for side in fine.shape)
        return MapGrid(crs, (cell_m, 0, west, 0, -cell_m, north), (rows, columns))
    with open_raster(like) as raster:
        if not raster.crs:
            raise InputError(f"{like}: has no CRS. Give a georeferenced raster, or --cell.")
        return MapGrid(raster.crs.to_wkt(), tuple(raster.transform)[:6], raster.shape)
