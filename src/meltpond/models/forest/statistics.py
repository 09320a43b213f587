"""The statistics of one band inside each segment, and among its neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from meltpond.compiled import compiled

Column = NDArray[np.float64]
_Indices = NDArray[np.int32]

_REACH = 4  # neighbours are 3 and 4 pixels away along either axis
_LEVELS = 256


@dataclass(frozen=True)
class Statistics:
    """One value a segment; all are 0 where there is no pixel. Entropy is in bits."""

    size: Column
    mean: Column
    deviation: Column
    minimum: Column
    median: Column
    maximum: Column
    entropy: Column


@compiled
def _group_pixels(segments: _Indices, count: int) -> tuple[_Indices, _Indices]:
    """A counting sort: segment s has the pixels `order[starts[s] : starts[s + 1]]`."""
    starts = np.zeros(count + 2, np.int32)
    for segment in segments:
        starts[segment + 2] += 1
    for segment in range(2, len(starts)):
        starts[segment] += starts[segment - 1]
    order = np.empty(len(segments), np.int32)
    for pixel, segment in enumerate(segments):
        order[starts[segment + 1]] = pixel
        starts[segment + 1] += 1
    return order, starts


@compiled
def _describe(histogram: NDArray[np.int64], row: Column) -> None:
    """Write a histogram's statistics into a row, in the order of `Statistics`."""
    size = histogram.sum()
    seen, total, squares, entropy, median = 0, 0.0, 0.0, 0.0, 0.0
    for level in range(_LEVELS):
        pixels = histogram[level]
        if pixels == 0:
            continue
        if seen == 0:
            row[3] = level
        for middle in ((size - 1) // 2, size // 2):
            if seen <= middle < seen + pixels:
                median += level / 2
        seen += pixels
        total += pixels * level
        squares += pixels * level * level
        entropy -= pixels / size * np.log2(pixels / size)
        row[5] = level
    if size:
        mean = total / size
        row[0], row[1], row[2] = size, mean, np.sqrt(max(0.0, squares / size - mean * mean))
        row[4], row[6] = median, entropy


@compiled
def _measure(
    band: NDArray[np.uint8], segments: _Indices, order: _Indices, starts: _Indices, steps: _Indices
) -> NDArray[np.float64]:
    """The statistics of each segment's own pixels or, given `steps`, of those that far away."""
    rows = np.zeros((len(starts) - 2, 7))
    histogram = np.zeros(_LEVELS, np.int64)
    for segment in range(1, len(rows)):
        histogram[:] = 0
        for pixel in order[starts[segment] : starts[segment + 1]]:
            if len(steps) == 0:
                histogram[band[pixel]] += 1
            for step in steps:
                other = segments[pixel + step]
                if other != segment and other != 0:
                    histogram[band[pixel + step]] += 1
        _describe(histogram, rows[segment])
    return rows


class SegmentedImage:
    """A (band, row, column) image with its segments, of which number 0 is no data."""

    def __init__(self, image: NDArray[np.uint8], segments: NDArray[np.int32]) -> None:
        self.image = image
        # In a frame of no data, no step leaves the array.
        framed = np.pad(segments.astype(np.int32, copy=False), _REACH)
        self._segments, self._width = framed.ravel(), framed.shape[1]

    @cached_property
    def _groups(self) -> tuple[_Indices, _Indices]:
        return _group_pixels(self._segments, int(self._segments.max()) + 1)

    def _statistics(self, band: int, steps: list[int]) -> Statistics:
        framed = np.pad(self.image[band], _REACH).ravel()
        rows = _measure(framed, self._segments, *self._groups, np.array(steps, np.int32))
        return Statistics(*rows.T)

    def inside(self, band: int) -> Statistics:
        return self._statistics(band, [])

    def around(self, band: int) -> Statistics:
        """Of the neighbours in other segments, each counted as often as it is met."""
        steps = [step * axis for step in (-4, -3, 3, 4) for axis in (1, self._width)]
        return self._statistics(band, steps)
