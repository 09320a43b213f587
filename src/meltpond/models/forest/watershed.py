"""The watershed transform of an 8-bit relief, in time proportional to its pixels."""

import numpy as np
from numpy.typing import NDArray

from meltpond.compiled import compiled

_LEVELS = 256
_END = -1


@compiled
def _flood(relief: NDArray[np.uint8], labels: NDArray[np.int32], width: int) -> None:
    """Grow the labels into the pixels that are 0. Both arrays are flat, and framed by -1.

    Each level has a first-in, first-out queue, as a list that is linked through `following`.
    """
    following = np.empty(len(labels), np.int32)
    first, last = np.full(_LEVELS, _END, np.int32), np.full(_LEVELS, _END, np.int32)

    def enqueue(pixel: int, level: int) -> None:
        following[pixel] = _END
        if first[level] == _END:
            first[level] = pixel
        else:
            following[last[level]] = pixel
        last[level] = pixel

    for pixel in range(len(labels)):
        if labels[pixel] > 0:
            enqueue(pixel, relief[pixel])
    for level in range(_LEVELS):
        while first[level] != _END:
            pixel = first[level]
            first[level] = following[pixel]
            for neighbour in (pixel - width, pixel - 1, pixel + 1, pixel + width):
                if labels[neighbour] == 0:
                    labels[neighbour] = labels[pixel]
                    enqueue(neighbour, max(level, relief[neighbour]))


def watershed(relief: NDArray[np.uint8], markers: NDArray[np.int32]) -> NDArray[np.int32]:
    """Give every pixel the number of the marker whose rising water reaches it first."""
    labels = np.pad(np.ascontiguousarray(markers, np.int32), 1, constant_values=-1)
    _flood(np.pad(relief, 1).ravel(), labels.ravel(), labels.shape[1])
    return np.ascontiguousarray(labels[1:-1, 1:-1])
