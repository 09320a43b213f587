"""Texture: five measures of the grey-level co-occurrence matrix (GLCM) around every pixel.

The matrix counts the pairs of neighbours in a 5 x 5 window, in all eight directions. It is never
built. Three measures are means over the window's 72 pairs. The other two depend only on how often
each pair occurs, and change little as the window slides: 17 pairs leave and 17 enter.
"""

import numpy as np
from numpy.typing import NDArray

from meltpond.compiled import compiled

LEVELS = 64
_SIDE = 5
_ENTRIES = 144  # each of the 72 pairs counts in both directions
_ONE = 2**40  # sums are kept as whole multiples of 1 / _ONE, so that they do not drift


def _tables() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """What entropy gains as a cell goes from n to n + 1, and the homogeneity of a difference."""
    shares = np.arange(_ENTRIES + 1) / _ENTRIES
    entropy = -shares * np.log(np.where(shares > 0, shares, 1))
    homogeneity = 1 / (1 + np.arange(LEVELS) ** 2)
    gains = np.diff(np.round(entropy * _ONE)).astype(np.int64)
    return gains, np.round(homogeneity * _ONE).astype(np.int64)


def _edge_pairs() -> NDArray[np.int64]:
    """The pairs that touch a column and nothing beyond the next, as (row, row, columns apart)."""
    within = [(row, row + 1, 0) for row in range(_SIDE - 1)]
    across = [(a, b, 1) for a in range(_SIDE) for b in range(_SIDE) if abs(a - b) <= 1]
    return np.array(within + across, np.int64)


@compiled
def _slide(
    padded: NDArray[np.int16],
    pairs: NDArray[np.int64],
    gains: NDArray[np.int64],
    likeness: NDArray[np.int64],
    result: NDArray[np.float32],
) -> None:
    counts = np.zeros(LEVELS * LEVELS, np.int64)  # of each pair, whichever way round
    width = padded.shape[1]
    for row in range(result.shape[1]):
        entropy = squares = contrast = homogeneity = dissimilarity = 0
        for step in range(width + _SIDE):  # it runs off the end, which empties `counts` again
            for sign, column in ((-1, step - _SIDE), (1, step)):
                for first, second, apart in pairs:
                    other = column - sign * apart
                    if min(column, other) < 0 or max(column, other) >= width:
                        continue
                    a, b = padded[row + first, column], padded[row + second, other]
                    cell, gap = min(a, b) * LEVELS + max(a, b), abs(a - b)
                    n = counts[cell] + min(sign, 0)  # the count without this pair
                    counts[cell] += sign
                    if gap:  # two cells of the matrix hold n each
                        entropy += sign * 2 * gains[n]
                        squares += sign * (4 * n + 2)
                    else:  # one cell on its diagonal holds 2 n
                        entropy += sign * (gains[2 * n] + gains[2 * n + 1])
                        squares += sign * (8 * n + 4)
                    contrast += sign * gap * gap
                    homogeneity += sign * likeness[gap]
                    dissimilarity += sign * gap
            if _SIDE - 1 <= step < width:
                column = step - (_SIDE - 1)
                result[0, row, column] = entropy / _ONE
                result[1, row, column] = squares / _ENTRIES**2
                result[2, row, column] = 2 * contrast / _ENTRIES
                result[3, row, column] = 2 * homogeneity / _ONE / _ENTRIES
                result[4, row, column] = 2 * dissimilarity / _ENTRIES


def glcm_texture(levels: NDArray[np.integer]) -> NDArray[np.float32]:
    """The texture of a (row, column) band of 6-bit values, as (measure, row, column).

    The measures are entropy, with natural logarithms, angular second moment, contrast, homogeneity
    and dissimilarity. The image is mirrored about its outermost pixels.
    """
    if (
        levels.ndim != 2
        or levels.dtype.kind not in "ui"
        or np.any((levels < 0) | (levels >= LEVELS))
    ):
        raise ValueError("Texture takes one band of whole numbers from 0 to 63.")
    padded = np.ascontiguousarray(np.pad(levels.astype(np.int16), _SIDE // 2, mode="reflect"))
    result = np.empty((5, *levels.shape), np.float32)
    _slide(padded, _edge_pairs(), *_tables(), result)
    return result
