"""Overlapping frames voting on a grid, of which only the tiles in use are ever held."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.footprints import Footprint
from meltpond.classes import NODATA, SURFACE
from meltpond.io.windows import Window

TILE = 256
_NODE_STEP = 8  # cells between the points at which a footprint is evaluated


@dataclass(frozen=True)
class Grid:
    """Square cells, north up, in whole tiles."""

    west_m: float
    north_m: float
    cell_m: float
    shape: tuple[int, int]

    @property
    def transform(self) -> tuple[float, ...]:
        return (self.cell_m, 0, self.west_m, 0, -self.cell_m, self.north_m)

    def tiles_under(self, footprint: Footprint) -> list[Window]:
        cells = (footprint.outline_m - (self.west_m, self.north_m)) / (self.cell_m, -self.cell_m)
        (left, top), (right, bottom) = cells.min(axis=0) // TILE, cells.max(axis=0) // TILE
        places = itertools.product(
            range(int(top), int(bottom) + 1), range(int(left), int(right) + 1)
        )
        return [Window(row * TILE, column * TILE, TILE, TILE) for row, column in places]


def grid_around(footprints: Iterable[Footprint], cell_m: float) -> Grid:
    corners = np.concatenate([footprint.outline_m for footprint in footprints]) / cell_m
    (west, south), (east, north) = (
        np.floor(corners.min(axis=0)) - 1,
        np.ceil(corners.max(axis=0)) + 1,
    )
    rows, columns = (int(-(-cells // TILE) * TILE) for cells in (north - south, east - west))
    return Grid(float(west * cell_m), float(north * cell_m), cell_m, (rows, columns))


def resample(
    mask: NDArray[np.uint8], footprint: Footprint, grid: Grid, tile: Window
) -> NDArray[np.uint8]:
    """The frame's class at the centre of each of a tile's cells."""
    nodes = (np.arange(-1, TILE // _NODE_STEP + 1) + 0.5) * _NODE_STEP
    x, y = np.meshgrid(
        grid.west_m + (tile.left + nodes) * grid.cell_m,
        grid.north_m - (tile.top + nodes) * grid.cell_m,
    )
    pixels = footprint.to_pixels(np.stack([x.ravel(), y.ravel()], axis=1)).clip(-3e4, 3e4)
    coarse = pixels.reshape(*x.shape, 2).astype(np.float32)
    fine = cv2.resize(coarse, None, fx=_NODE_STEP, fy=_NODE_STEP, interpolation=cv2.INTER_LINEAR)
    columns, rows = np.moveaxis(fine[_NODE_STEP:-_NODE_STEP, _NODE_STEP:-_NODE_STEP], -1, 0)
    border = (cv2.BORDER_CONSTANT, (NODATA,))
    return np.asarray(cv2.remap(mask, columns, rows, cv2.INTER_NEAREST, None, *border), np.uint8)


@dataclass(frozen=True, eq=False)
class MapTile:
    """Each cell's class, how many frames saw it, and how many of them gave that class."""

    window: Window
    classes: NDArray[np.uint8]
    views: NDArray[np.uint16]
    votes: NDArray[np.uint16]


class _Ballot:
    def __init__(self, classes: int) -> None:
        self.codes = np.arange(classes, dtype=np.uint8)[:, None, None]
        self.votes = np.zeros((classes, TILE, TILE), np.uint16)
        self.latest = np.full((TILE, TILE), NODATA, np.uint8)

    def add(self, view: NDArray[np.uint8]) -> None:
        self.votes += view == self.codes
        np.copyto(self.latest, view, where=view != NODATA)

    def count(self, window: Window) -> MapTile:
        """The latest view breaks a tie, which would otherwise always go to pond."""
        winners = (2 * self.votes.astype(np.int32) + (self.latest == self.codes)).argmax(axis=0)
        classes = np.where(self.latest == NODATA, NODATA, winners).astype(np.uint8)
        return MapTile(window, classes, self.votes.sum(axis=0, dtype=np.uint16), self.votes.max(0))


def vote(
    footprints: Sequence[Footprint],
    masks: Iterable[NDArray[np.uint8]],
    grid: Grid,
    classes: int = len(SURFACE),
) -> Iterator[MapTile]:
    """The tiles that have data, each as soon as the last frame over it has voted."""
    under = [grid.tiles_under(footprint) for footprint in footprints]
    last = {tile: number for number, tiles in enumerate(under) for tile in tiles}
    ballots: dict[Window, _Ballot] = {}
    for number, (footprint, mask, tiles) in enumerate(zip(footprints, masks, under, strict=True)):
        for tile in tiles:
            view = resample(mask, footprint, grid, tile)
            if (view != NODATA).any():
                ballots[tile] = ballots.get(tile) or _Ballot(classes)
                ballots[tile].add(view)
            if last[tile] == number and tile in ballots:
                yield ballots.pop(tile).count(tile)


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
