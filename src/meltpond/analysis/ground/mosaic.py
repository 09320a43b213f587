"""Overlapping frames voting on a grid, of which only the tiles in use are ever held."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.footprints import Footprint
from meltpond.classes import NODATA, SURFACE
from meltpond.io.windows import Window

TILE = 256
MOST_HELD_TILES = 600  # of about 1 MB each
_FREEZING_K = 273.15  # sums of float32 keep their precision around it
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


def _pixels_under(footprint: Footprint, grid: Grid, tile: Window) -> NDArray[np.float32]:
    """The frame's (column, row) at the centre of each of a tile's cells."""
    nodes = (np.arange(-1, TILE // _NODE_STEP + 1) + 0.5) * _NODE_STEP
    x, y = np.meshgrid(
        grid.west_m + (tile.left + nodes) * grid.cell_m,
        grid.north_m - (tile.top + nodes) * grid.cell_m,
    )
    pixels = footprint.to_pixels(np.stack([x.ravel(), y.ravel()], axis=1)).clip(-3e4, 3e4)
    coarse = pixels.reshape(*x.shape, 2).astype(np.float32)
    fine = cv2.resize(coarse, None, fx=_NODE_STEP, fy=_NODE_STEP, interpolation=cv2.INTER_LINEAR)
    return np.ascontiguousarray(fine[_NODE_STEP:-_NODE_STEP, _NODE_STEP:-_NODE_STEP], np.float32)


def _nearest(image: NDArray[Any], pixels: NDArray[np.float32], outside: float) -> NDArray[Any]:
    columns, rows = np.moveaxis(pixels, -1, 0)
    border = (cv2.BORDER_CONSTANT, (outside,))
    return np.asarray(cv2.remap(image, columns, rows, cv2.INTER_NEAREST, None, *border))


def resample(
    mask: NDArray[np.uint8], footprint: Footprint, grid: Grid, tile: Window
) -> NDArray[np.uint8]:
    """The frame's class at the centre of each of a tile's cells."""
    return _nearest(mask, _pixels_under(footprint, grid, tile), NODATA)


@dataclass(frozen=True, eq=False)
class MapTile:
    """Each cell's class, how many frames saw it, and how many of them gave that class.

    `kelvin` is the mean of their temperatures, if any had one.
    """

    window: Window
    classes: NDArray[np.uint8]
    views: NDArray[np.uint16]
    votes: NDArray[np.uint16]
    kelvin: NDArray[np.float32] | None = None


@dataclass
class _Ballot:
    """`warmth` is the sum of the temperatures over freezing, and their number."""

    votes: NDArray[np.uint16]
    latest: NDArray[np.uint8]
    warmth: NDArray[np.float32]

    @classmethod
    def empty(cls, classes: int) -> "_Ballot":
        return cls(
            votes=np.zeros((classes, TILE, TILE), np.uint16),
            latest=np.full((TILE, TILE), NODATA, np.uint8),
            warmth=np.zeros(0, np.float32),
        )

    @property
    def _codes(self) -> NDArray[np.uint8]:
        return np.arange(len(self.votes), dtype=np.uint8)[:, None, None]

    def add(self, view: NDArray[np.uint8], kelvin: NDArray[np.float32] | None) -> None:
        self.votes += view == self._codes
        np.copyto(self.latest, view, where=view != NODATA)
        if kelvin is not None:
            if not self.warmth.size:
                self.warmth = np.zeros((2, TILE, TILE), np.float32)
            is_known = np.isfinite(kelvin) & (view != NODATA)
            self.warmth[0] += np.where(is_known, kelvin - _FREEZING_K, 0)
            self.warmth[1] += is_known

    def count(self, window: Window) -> MapTile:
        """The latest view breaks a tie, which would otherwise always go to pond."""
        winners = (2 * self.votes.astype(np.int32) + (self.latest == self._codes)).argmax(axis=0)
        kelvin = None
        if self.warmth.size:
            total, count = self.warmth
            kelvin = total / np.where(count > 0, count, np.nan) + _FREEZING_K
        return MapTile(
            window=window,
            classes=np.where(self.latest == NODATA, NODATA, winners).astype(np.uint8),
            views=self.votes.sum(axis=0, dtype=np.uint16),
            votes=self.votes.max(axis=0),
            kelvin=kelvin,
        )


class _OpenBallots:
    """The tiles that later frames will still see. Those that wait longest are put on disk."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: dict[Window, _Ballot] = {}

    def _path(self, tile: Window) -> Path:
        return self._folder / f"{tile.top}_{tile.left}.npz"

    def take(self, tile: Window) -> _Ballot | None:
        if tile in self._held or not self._path(tile).exists():
            return self._held.pop(tile, None)
        with np.load(self._path(tile)) as arrays:
            ballot = _Ballot(**arrays)
        self._path(tile).unlink()
        return ballot

    def put(self, tile: Window, ballot: _Ballot) -> None:
        self._held[tile] = ballot
        if len(self._held) > MOST_HELD_TILES:
            oldest = next(iter(self._held))
            np.savez(self._path(oldest), **vars(self._held.pop(oldest)))


def vote(
    footprints: Sequence[Footprint],
    masks: Iterable[NDArray[np.uint8]],
    grid: Grid,
    classes: int = len(SURFACE),
    temperatures: Iterable[NDArray[np.float32] | None] | None = None,
) -> Iterator[MapTile]:
    """The tiles that have data, each as soon as the last frame over it has voted."""
    under = [grid.tiles_under(footprint) for footprint in footprints]
    last = {tile: number for number, tiles in enumerate(under) for tile in tiles}
    kelvins = iter(temperatures or ())
    with tempfile.TemporaryDirectory() as folder:
        ballots = _OpenBallots(Path(folder))
        for number, (footprint, mask) in enumerate(zip(footprints, masks, strict=True)):
            kelvin = next(kelvins, None)
            for tile in under[number]:
                pixels, ballot = _pixels_under(footprint, grid, tile), ballots.take(tile)
                view = _nearest(mask, pixels, NODATA)
                if (view != NODATA).any():
                    ballot = ballot or _Ballot.empty(classes)
                    ballot.add(view, None if kelvin is None else _nearest(kelvin, pixels, np.nan))
                if ballot and last[tile] == number:
                    yield ballot.count(tile)
                elif ballot:
                    ballots.put(tile, ballot)
