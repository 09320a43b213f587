"""How large a sample must be to stand for its region, after Wright and Polashenski (2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import SURFACE

Counts = NDArray[np.float64]  # pond, ice and ocean pixels along the first axis

_Z_95 = 1.96
_FEWEST_SAMPLES = 4


@dataclass(frozen=True)
class Spread:
    """95 % of the samples of a `size` have a fraction from `low` to `high`.

    `margin` is the distance from the region's fraction within which 95 % of them lie.
    """

    size: int
    samples: int
    low: float
    high: float
    margin: float


def parts_and_wholes(counts: Counts, quantity: str) -> tuple[Counts, Counts]:
    pond, ice, ocean = counts
    return (pond, pond + ice) if quantity == "mpf" else (pond + ice, pond + ice + ocean)


def _spread(size: int, samples: Counts, region: Counts, quantity: str) -> Spread | None:
    parts, wholes = parts_and_wholes(samples, quantity)
    if np.count_nonzero(wholes) < _FEWEST_SAMPLES:
        return None
    fractions = parts[wholes > 0] / wholes[wholes > 0]
    low, high = np.percentile(fractions, (2.5, 97.5))
    margin = np.percentile(np.abs(fractions - np.divide(*parts_and_wholes(region, quantity))), 95)
    return Spread(size, len(fractions), float(low), float(high), float(margin))


def block_sums(planes: NDArray[np.generic], side: int) -> Counts:
    """Sums over the whole squares of the last two axes."""
    rows, columns = (length // side for length in planes.shape[-2:])
    squares = planes[..., : rows * side, : columns * side]
    return np.asarray(
        squares.reshape(*planes.shape[:-2], rows, side, columns, side).sum((-3, -1), float)
    )


def cell_counts(mask: NDArray[np.uint8], side: int) -> Counts:
    return np.stack([block_sums(mask == code, side) for code in range(len(SURFACE))])


def spread_by_area(grids: Sequence[Counts], side: int, quantity: str = "mpf") -> list[Spread]:
    """For squares of doubling sides, from `cell_counts`. Half-empty ones are left out."""
    region = np.sum([grid.sum(axis=(1, 2)) for grid in grids], axis=0)
    spreads: list[Spread] = []
    while True:
        cells = np.concatenate([grid.reshape(len(SURFACE), -1) for grid in grids], axis=1)
        spread = _spread(side, cells[:, cells.sum(axis=0) > side**2 / 2], region, quantity)
        if spread is None:
            return spreads
        spreads.append(spread)
        grids, side = [block_sums(grid, 2) for grid in grids], 2 * side


def spread_by_run(frames: Counts, quantity: str = "mpf") -> list[Spread]:
    """For every run of consecutive frames, of lengths up to half of them."""
    running = np.cumsum(np.pad(frames, ((0, 0), (1, 0))), axis=1)
    lengths = np.unique(np.geomspace(1, max(1, frames.shape[1] // 2), 40).astype(int)).tolist()
    spreads = (
        _spread(n, running[:, n:] - running[:, :-n], running[:, -1], quantity) for n in lengths
    )
    return [spread for spread in spreads if spread]


def sufficient_size(spreads: Sequence[Spread], margin: float) -> int | None:
    """The size from which on 95 % of the samples are within the margin; None if none is."""
    failing = max((spread.size for spread in spreads if spread.margin > margin), default=0)
    return min((spread.size for spread in spreads if spread.size > failing), default=None)


def random_frames_needed(frames: Counts, margin: float, quantity: str = "mpf") -> int | None:
    """(1.96 deviation / margin) squared, and fewer where that is much of the flight."""
    parts, wholes = parts_and_wholes(frames, quantity)
    if np.count_nonzero(wholes) < _FEWEST_SAMPLES:
        return None
    deviation = np.std((parts - parts.sum() / wholes.sum() * wholes) / wholes.mean(), ddof=1)
    endless = (_Z_95 * deviation / margin) ** 2
    return max(1, math.ceil(endless / (1 + endless / len(parts))))
