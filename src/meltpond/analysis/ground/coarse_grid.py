"""The fractions of a map's classes in the cells of a coarser grid."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.mosaic import TILE
from meltpond.classes import NODATA, SURFACE
from meltpond.io.images.sparse_geotiff import MapGrid
from meltpond.io.windows import Window


def affine_onto(coarse: MapGrid, fine: MapGrid, window: Window) -> NDArray[np.float64]:
    """The affine from a window's cells to the coarse grid's. Over a small window, it is exact."""
    from rasterio import Affine, warp

    columns = window.left + np.array([0.0, window.columns, 0])
    rows = window.top + np.array([0.0, 0, window.rows])
    x, y = Affine(*fine.transform) * (columns, rows)
    if coarse.crs != fine.crs:
        x, y = map(np.array, warp.transform(fine.crs, coarse.crs, x, y))
    origin, right, below = np.transpose(~Affine(*coarse.transform) * (x, y))
    steps = [(right - origin) / window.columns, (below - origin) / window.rows]
    return np.stack([*steps, origin], axis=1)


class CoarseGrid:
    """The share of each large cell that each class of a map covers."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self._tiles: dict[tuple[int, int], NDArray[np.float64]] = {}

    def add(self, classes: NDArray[np.uint8], affine: NDArray[np.float64]) -> None:
        """`affine` (2, 3) takes (column, row, 1) in `classes` to this grid's (column, row)."""
        rows, columns = np.nonzero(classes != NODATA)
        places = np.floor(affine[:, :2] @ np.stack([columns + 0.5, rows + 0.5]) + affine[:, 2:])
        x, y = places.astype(np.int64)
        inside = (x >= 0) & (x < self.shape[1]) & (y >= 0) & (y < self.shape[0])
        cells = np.stack([classes[rows, columns], y % TILE, x % TILE])
        tiles = y // TILE * self.shape[1] + x // TILE
        for key in np.unique(tiles[inside]).tolist():
            shares = self._tiles.setdefault(
                divmod(key, self.shape[1]), np.zeros((len(SURFACE), TILE, TILE))
            )
            flat = np.ravel_multi_index(tuple(cells[:, inside & (tiles == key)]), shares.shape)
            counts = np.bincount(flat, minlength=shares.size).reshape(shares.shape)
            shares += counts * abs(np.linalg.det(affine[:, :2]))

    def fractions(self) -> Iterator[tuple[Window, NDArray[np.float32]]]:
        """Pieces of three bands: MPF, ice concentration, and the share of the cell seen."""
        for (row, column), (pond, ice, ocean) in self._tiles.items():
            seen = np.where(pond + ice + ocean > 0, pond + ice + ocean, np.nan)
            with np.errstate(invalid="ignore"):
                bands = np.array([pond / (pond + ice), (pond + ice) / seen, np.minimum(seen, 1)])
            top, left = row * TILE, column * TILE
            piece = bands.astype(np.float32)[:, : self.shape[0] - top, : self.shape[1] - left]
            yield Window(top, left, *piece.shape[1:]), piece
