"""The difference between two models' scores on the same frames, with its confidence interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from meltpond.analysis.scores import FrameScore, class_iou

Confusion = NDArray[np.int64]


@dataclass(frozen=True)
class PairedDifference:
    """A difference in a score, and the ends of its 95 % interval."""

    value: float
    low: float
    high: float


def _mean_iou(confusion: Confusion) -> float:
    return float(np.mean([iou for iou in class_iou(confusion) if iou is not None] or [0.0]))


def _accuracy(confusion: Confusion) -> float:
    return float(confusion.trace() / max(1, confusion.sum()))


def _whole_and_without_each(frames: Sequence[FrameScore]) -> NDArray[np.float64]:
    """The pooled score of all frames, followed by the score without each one."""
    measure: Callable[[Confusion], float] = _accuracy if frames[0].sample else _mean_iou
    each = np.array([frame.sample[0] if frame.sample else frame.confusion for frame in frames])
    total = each.sum(axis=0)
    return np.array([measure(confusion) for confusion in (total, *(total - each))])


def paired_difference(
    frames: Sequence[FrameScore], reference: Sequence[FrameScore]
) -> PairedDifference | None:
    """Compare two models by the score that ranks them: the mIoU, or an ice chart's accuracy.

    The standard error is the jackknife's, which leaves out one frame of both models at a time.
    How hard a frame is for both therefore does not widen the interval. It takes the frames for
    independent, and does not include the variation between training seeds.

    Args:
        frames: One model's scores.
        reference: The other model's scores, in any order.

    Returns:
        The first model's score less the reference's, or None unless both were scored on the
        same two or more frames.
    """
    first, second = (sorted(scores, key=lambda score: score.name) for scores in (frames, reference))
    if len(first) < 2 or [score.name for score in first] != [score.name for score in second]:
        return None
    value, *without_each = _whole_and_without_each(first) - _whole_and_without_each(second)
    degrees = len(first) - 1
    reach = stats.t.ppf(0.975, degrees) * np.std(without_each) * np.sqrt(degrees)
    return PairedDifference(value=float(value), low=float(value - reach), high=float(value + reach))
