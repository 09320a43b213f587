"""Confidence intervals for ratios pooled over frames that overlap and resemble their neighbours."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Series = NDArray[np.float64]

FEWEST_FRAMES = 8
FEWEST_EFFECTIVE = 10  # independent frames; with fewer, the interval is itself a rough guess
_RESAMPLES = 2000
_BLOCK_TIMES = 3  # a block is this many correlation times long
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 300


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval, and the number of independent frames that it is worth."""

    value: float | None
    low: float | None = None
    high: float | None = None
    effective_frames: float | None = None


def correlation_time(series: Series) -> float:
    """How many frames are worth one independent one, by Geyer's initial positive sequence."""
    spectrum = np.fft.rfft(series - series.mean(), 2 * len(series))
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: len(series) // 2 * 2]
    pairs = (covariance[::2] + covariance[1::2]) / covariance[0]
    return max(1.0, float(2 * pairs[np.cumprod(pairs > 0) > 0].sum() - 1))


def _bootstrap_variance(parts: Series, wholes: Series, length: int) -> float:
    """The pooled ratio's variance under the circular block bootstrap."""
    count, blocks = len(parts), len(parts) // length
    starts = np.random.default_rng(0).integers(count, size=(_RESAMPLES, blocks))

    def resampled_totals(series: Series) -> Series:
        running = np.concatenate([[0], np.cumsum(np.tile(series, 2))])
        return np.asarray((running[length : length + count] - running[:count])[starts].sum(axis=1))

    above, below = resampled_totals(parts), resampled_totals(wholes)
    ratios = above[below > 0] / below[below > 0]
    # Blocks of one series scatter about its own mean, and so too little by their share of it.
    return float(ratios.var()) * blocks * length / (count - length)


def pooled_ratio(
    parts: ArrayLike, wholes: ArrayLike, limits: tuple[float, float] = (0, 1)
) -> Estimate:
    """sum(parts) / sum(wholes) over frames in the order in which they were taken.

    Blocks cut the correlation at their ends, which lowers the variance in inverse proportion to
    their length. Blocks of half the length show by how much. The interval is Student's, since
    there may be only a few blocks, and that correction halves their degrees of freedom.
    """
    above, below = np.asarray(parts, float), np.asarray(wholes, float)
    if not below.sum():
        return Estimate(None)
    value, count = float(above.sum() / below.sum()), len(above)
    residuals = (above - value * below) / below.mean()
    if np.count_nonzero(below) < FEWEST_FRAMES or np.ptp(residuals) < 1e-12:
        return Estimate(value)
    from scipy.special import stdtrit

    length = max(math.ceil(_BLOCK_TIMES * correlation_time(residuals)), count // _MOST_BLOCKS)
    length = min(length, count // _FEWEST_BLOCKS)
    variance = _bootstrap_variance(above, below, length)
    variance += max(0.0, variance - _bootstrap_variance(above, below, length // 2))
    margin = float(stdtrit(count / length / 2, 0.975)) * math.sqrt(variance)
    effective = min(count, float(residuals.var(ddof=1)) / max(variance, 1e-300))
    return Estimate(
        value, max(limits[0], value - margin), min(limits[1], value + margin), effective
    )
