"""Weights for overlapping frames, under which each spot on the ground counts once."""

import numpy as np
from numpy.typing import NDArray

_CELLS = 400_000  # under all frames together, which sets the size of a cell
_FEWEST_CELLS_A_SIDE, _MOST_CELLS_A_SIDE = 8, 48
_MOST_CANDIDATES = 4_000_000
_ROUNDS = 50


def _cell_size_m(corners_m: NDArray[np.float64]) -> float:
    side_m = np.median(np.linalg.norm(corners_m - np.roll(corners_m, 1, axis=1), axis=-1))
    count = np.clip(np.sqrt(_CELLS / len(corners_m)), _FEWEST_CELLS_A_SIDE, _MOST_CELLS_A_SIDE)
    boxes_m2 = np.prod(np.ptp(corners_m, axis=1), axis=1).sum()
    most = max(_MOST_CANDIDATES, 4 * _FEWEST_CELLS_A_SIDE**2 * len(corners_m))
    return float(max(side_m / count, np.sqrt(boxes_m2 / most)))


def _cells_under(corners: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs of a frame and a cell that it sees. `corners` are in cells, centred on whole numbers.

    A frame that is smaller than a cell sees the nearest one.
    """
    low = np.floor(corners.min(axis=1)).astype(np.int64)
    width, height = (np.ceil(corners.max(axis=1)).astype(np.int64) - low + 1).T
    sizes = width * height
    frames = np.repeat(np.arange(len(corners)), sizes)
    y, x = np.divmod(np.arange(sizes.sum()) - (sizes.cumsum() - sizes)[frames], width[frames])
    x, y = x + low[frames, 0], y + low[frames, 1]
    turns = np.zeros(len(frames), np.int8)
    for start, end in zip(
        corners.swapaxes(0, 1), np.roll(corners, 1, 1).swapaxes(0, 1), strict=True
    ):
        (start_x, start_y), (step_x, step_y) = start.T, (end - start).T
        turns += step_x[frames] * (y - start_y[frames]) > step_y[frames] * (x - start_x[frames])
    inside = turns % 4 == 0  # on the same side of all four edges
    small = np.flatnonzero(np.bincount(frames[inside], minlength=len(corners)) == 0)
    nearest = np.round(corners[small].mean(axis=1)).astype(np.int64)
    keys = np.append(x[inside], nearest[:, 0]) * 2**32 + np.append(y[inside], nearest[:, 1])
    return np.append(frames[inside], small), np.unique(keys, return_inverse=True)[1]


def overlap_weights(corners_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """The share of its own area that each frame adds, from (frame, 4, 2) corners on a map.

    A frame that overlaps no other has 1, and each of n frames over one spot has 1 / n. The
    weights of the frames that see a spot should add up to 1. Each round divides a frame's weight
    by how far they are from that under it (Richardson and Lucy's iteration). One round alone would
    count the ground under a hover too often, since the frames beside it see that ground too.
    """
    frames, cells = _cells_under(corners_m / _cell_size_m(corners_m))
    sizes, weights = np.bincount(frames), np.ones(len(corners_m))
    for _ in range(_ROUNDS):
        coverage = np.bincount(cells, weights[frames])
        weights *= np.bincount(frames, (1 / coverage)[cells]) / sizes
    return weights
