"""Confidence intervals for ratios pooled over frames that overlap and resemble their neighbours."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Series = NDArray[np.float64]

FEWEST_FRAMES = 8
FEWEST_EFFECTIVE = 5  # independent frames; with fewer, the interval is itself a rough guess
_BLOCK_TIMES = 3  # a block is this many correlation times long
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 300


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval.

    `effective_frames` is the number of independent frames whose interval would be as wide.
    """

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


def _bootstrap_variance(residuals: Series, length: int) -> float:
    """The variance of a series' mean under the circular block bootstrap, in closed form."""
    count = len(residuals)
    running = np.concatenate([[0], np.cumsum(np.tile(residuals, 2))])
    block_sums = running[length : length + count] - running[:count]
    # Blocks of one series scatter about its own mean, and so too little by their share of it.
    return float(np.mean(block_sums**2)) / length / (count - length)


def _student(degrees_of_freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 0.975))


def _independent_margin(count: float) -> float:
    """Half the width of Student's interval for a mean, in standard deviations of one frame."""
    return _student(count - 1) / math.sqrt(count)


def _correlated_margin(residuals: Series) -> float:
    """Half the width of the interval, by the block bootstrap; 0 without autocorrelation.

    Blocks cut the correlation at their ends, which lowers the variance in inverse proportion to
    their length. Blocks of half the length show by how much. The interval is Student's, since
    there may be only a few blocks, and that correction halves their degrees of freedom.
    """
    count, time = len(residuals), correlation_time(residuals)
    lag_1 = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    if lag_1 < 1 / math.sqrt(count) and time < 2:  # within what chance gives independent frames
        return 0.0
    length = max(math.ceil(_BLOCK_TIMES * time), count // _MOST_BLOCKS)
    length = min(length, count // _FEWEST_BLOCKS)
    variance = _bootstrap_variance(residuals, length)
    variance += max(0.0, variance - _bootstrap_variance(residuals, length // 2))
    return _student(count / length / 2) * math.sqrt(variance)


def _effective_frames(margin: float, count: int) -> float:
    """How many independent frames have this margin, which is in standard deviations."""
    low, high = 1.0, float(count)
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _independent_margin(middle) > margin else (low, middle)
    return high


def pooled_ratio(
    parts: ArrayLike, wholes: ArrayLike, limits: tuple[float, float] = (0, 1)
) -> Estimate:
    """sum(parts) / sum(wholes) over frames in the order in which they were taken.

    The interval is Student's for independent frames, and wider where frames are autocorrelated.
    """
    above, below = np.asarray(parts, float), np.asarray(wholes, float)
    if not below.sum():
        return Estimate(None)
    value, count = float(above.sum() / below.sum()), len(above)
    residuals = (above - value * below) / below.mean()
    if np.count_nonzero(below) < FEWEST_FRAMES or np.ptp(residuals) < 1e-12:
        return Estimate(value)
    deviation = float(residuals.std(ddof=1))
    margin = max(deviation * _independent_margin(count), _correlated_margin(residuals))
    return Estimate(
        value=value,
        low=max(limits[0], value - margin),
        high=min(limits[1], value + margin),
        effective_frames=_effective_frames(margin / deviation, count),
    )


def weighted_ratio(
    parts: ArrayLike, wholes: ArrayLike, weights: ArrayLike, most_independent: float = math.inf
) -> Estimate:
    """`pooled_ratio` of frames with weights, such as the ground that each adds.

    Consecutive frames of little weight are first merged into one. Otherwise a long hover would
    pass for a long series, and give the interval degrees of freedom that it does not have.

    The interval is at least that of `most_independent` frames, such as the number of frames
    that would cover the ground without overlap. A short series cannot show its own correlation.
    """
    parts, wholes, weights = (np.asarray(each, float) for each in (parts, wholes, weights))
    above, below = weights * parts, weights * wholes
    if not below.sum():
        return Estimate(None)
    typical = (weights @ weights) / weights.sum()
    steps = np.floor((np.cumsum(weights) - weights / 2) / typical)
    groups = np.unique(steps, return_inverse=True)[1]
    merged = np.bincount(groups, above), np.bincount(groups, below)
    found = pooled_ratio(
        *(merged if np.count_nonzero(merged[1]) >= FEWEST_FRAMES else (above, below))
    )
    if found.value is None or found.effective_frames is None:
        return found
    residuals = (parts - found.value * wholes) / np.average(wholes, weights=weights)
    count = min(found.effective_frames, max(2.0, most_independent))
    if count == found.effective_frames:
        return found
    margin = math.sqrt(np.cov(residuals, aweights=weights)) * _independent_margin(count)
    return Estimate(
        value=found.value,
        low=max(0.0, found.value - margin),
        high=min(1.0, found.value + margin),
        effective_frames=count,
    )
