"""The offset between two clocks, from how two series of the same ice correlate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

DEFAULT_REACH_S = 300.0
_OFFSET_STEP_S = 0.25
_FEWEST_POINTS = 6
_MOST_POINTS = 1500
_CLEAR_SCORE = 4.5
_CLEAR_LEAD = 1.5  # the best score over that of the next peak


def usual_step_s(seconds: Values) -> float:
    """The median time from one image to the next, or 1 if there is only one."""
    steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    return float(np.median(steps)) if steps.size else 1.0


@dataclass(frozen=True)
class Series:
    """Ascending times in seconds, and `values` as (time, quantity) without NaN."""

    seconds: Values
    values: Values

    @cached_property
    def step_s(self) -> float:
        return usual_step_s(self.seconds)

    def nearest(self, seconds: Values) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """The place of the nearest value to each time, and whether that is within a step."""
        places = np.searchsorted((self.seconds[1:] + self.seconds[:-1]) / 2, seconds)
        return places, np.abs(self.seconds[places] - seconds) <= 0.75 * self.step_s


@dataclass(frozen=True)
class Lags:
    """A score for each offset, about in standard deviations of chance. NaN means no overlap."""

    offsets_s: Values
    scores: Values

    @property
    def ranked_s(self) -> Values:
        """The offsets at which the series overlap, the likeliest first."""
        known = np.isfinite(self.scores)
        order = np.lexsort((np.abs(self.offsets_s[known]), -self.scores[known]))
        return np.asarray(self.offsets_s[known][order])

    @property
    def clear_s(self) -> float | None:
        """The best offset, if it stands far above chance and above every other peak."""
        scores = np.nan_to_num(self.scores)
        best = int(scores.argmax())
        hills = np.cumsum(scores < scores[best] / 2)
        rival = scores[hills != hills[best]].max(initial=0)
        is_clear = scores[best] >= max(_CLEAR_SCORE, _CLEAR_LEAD * rival)
        return float(self.offsets_s[best]) if is_clear else None


def _fisher(first: Values, second: Values) -> float:
    """The mean of Fisher's z over the quantities that vary."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    norms = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
    varies = norms > 1e-12
    correlations = (first * second).sum(axis=0)[varies] / norms[varies]
    return float(np.arctanh(0.995 * correlations).mean()) if varies.any() else 0.0


def likely_centres(first_s: Values, second_s: Values) -> list[float]:
    """Offsets near which to search: 0, and the whole hours by which a time zone may differ."""
    hours = round((np.nanmedian(first_s) - np.nanmedian(second_s)) / 3600)
    return [0.0, 3600.0 * hours] if 0 < abs(hours) <= 24 else [0.0]


def _compressed(changes: Values) -> Values:
    return np.asarray(np.tanh(changes / (2 * np.abs(changes).mean(axis=0) + 1e-9)))


def score_lags(first: Series, second: Series, reach_s: float, centre_s: float = 0.0) -> Lags:
    """Score each offset that could be added to the second clock, up to `reach_s` from `centre_s`.

    The changes from one value to the next are correlated, since the slow trends of two series
    can agree by chance. Large changes are compressed, so that one lead cannot decide.
    """
    count = round(reach_s / _OFFSET_STEP_S)
    offsets = centre_s + _OFFSET_STEP_S * np.arange(-count, count + 1)
    stride = max(1, round(first.step_s / second.step_s), len(second.seconds) // _MOST_POINTS)
    seconds, values = second.seconds[::stride], second.values[::stride]
    scores = np.full(len(offsets), np.nan)
    for place, offset in enumerate(offsets):
        _, is_near = first.nearest(seconds + offset)
        if (points := np.count_nonzero(is_near)) < _FEWEST_POINTS:
            scores[place] = 0.01 * points if points else np.nan
            continue
        times = seconds[is_near] + offset
        ours = np.transpose([np.interp(times, first.seconds, each) for each in first.values.T])
        changes = [_compressed(np.diff(each, axis=0)) for each in (ours, values[is_near])]
        scores[place] = _fisher(*changes) * np.sqrt(points - 4)
    return Lags(offsets_s=offsets, scores=scores)
