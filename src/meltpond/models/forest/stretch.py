"""OSSP's stretch and white balance, from the peaks of each band's histogram."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.transforms.exposure import EIGHT_BITS

Histogram = NDArray[np.int64]  # pixels at each level, from 0 to full scale

_PEAK_SHARE = 0.004
_WHITE_COUNT, _BLACK_COUNT = 0.15, 0.5  # as shares of the brightest and of the darkest peak
_WIDEST_WATER_FLANK = 0.03  # this and the next three are shares of full scale
_LOW_LIMIT_WITHOUT_WATER = 0.08
_HIGH_LIMIT_OF_ONE_PEAK = 0.8
_HIGH_LIMIT_OF_ONE_PEAK_11_BITS = 0.25


@dataclass(frozen=True)
class Stretch:
    """The levels that become 1 and 255, and each band's white and black point."""

    low: int
    high: int
    white: tuple[int, ...]
    black: tuple[int, ...]


def find_peaks(histogram: Histogram) -> list[int]:
    """The levels of a band's surfaces, darkest first. No data and saturation are none."""
    counts, full = histogram[1:-1], len(histogram) - 1
    if not counts.any():
        return [full - 1]
    bins = np.arange(len(counts))
    around = np.max([counts[(bins + step).clip(0, bins[-1])] for step in (-5, -1, 1, 5)], axis=0)
    is_top = counts >= around
    is_top[[0, -1]] = False  # values that were clipped pile up there
    # OSSP counts a border among the pixels. Without a limit, a wide land mask would hide the ice.
    pixels = min(histogram.sum(), 1.5 * histogram[1:].sum())
    peaks = np.flatnonzero(is_top & (counts > _PEAK_SHARE * pixels))
    if not peaks.size:  # spread thinly, as 11 bits often are
        peaks = np.flatnonzero(is_top & (counts > counts.max() / 4))
    if not peaks.size:
        peaks = np.array([counts.argmax()])
    least_gap = max(5, (peaks[-1] - peaks[0]) // 6)
    kept: list[int] = []
    for peak in sorted(peaks.tolist(), key=lambda level: -counts[level]):
        if all(abs(peak - taller) >= least_gap for taller in kept):
            kept.append(peak)
    return sorted(peak + 1 for peak in kept)


def _first_below(histogram: Histogram, levels: range, share: float, otherwise: int) -> int:
    limit = share * histogram[levels.start]
    return next((level for level in levels if histogram[level] <= limit), otherwise)


def _band_stretch(histogram: Histogram) -> tuple[int, int, int, int]:
    """One band's low and high limit, and its white and black point."""
    peaks, full = find_peaks(histogram), len(histogram) - 1
    white = _first_below(histogram, range(peaks[-1], full, 2), _WHITE_COUNT, full - 1)
    black = _first_below(histogram, range(peaks[0], 0, -1), _BLACK_COUNT, 1)
    has_water = peaks[0] - black < _WIDEST_WATER_FLANK * full and peaks[-1] - peaks[0] >= full / 3
    low = black if has_water else min(black, int(_LOW_LIMIT_WITHOUT_WATER * full))
    least = _HIGH_LIMIT_OF_ONE_PEAK if full == EIGHT_BITS else _HIGH_LIMIT_OF_ONE_PEAK_11_BITS
    high = white if len(peaks) > 1 else max(white, int(least * full))
    return low, high, white, black


def find_stretch(histograms: NDArray[np.int64]) -> Stretch:
    """The stretch of a scene, from its (band, level) histograms."""
    lows, highs, white, black = zip(*map(_band_stretch, histograms), strict=True)
    return Stretch(min(lows), max(highs), white, black)


def apply_stretch(levels: NDArray[Any], stretch: Stretch, balance: bool) -> NDArray[np.uint8]:
    """A (band, row, column) image from 1 to 255, and white-balanced if asked; 0 stays no data."""
    steps = np.arange(stretch.high + 1).clip(min=stretch.low) - stretch.low
    stretched = np.floor(1 + 254 * steps / max(1, stretch.high - stretch.low))
    result = np.empty(levels.shape, np.uint8)
    for band, white, target in zip(levels, stretch.white, result, strict=True):
        gain = max(stretch.white) / white if balance else 1
        table = (stretched * gain).clip(1, 255).astype(np.uint8)
        table[0] = 0
        table.take((band + np.float32(0.5)).astype(np.uint16), out=target, mode="clip")
    return result
