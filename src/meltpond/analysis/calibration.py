"""Turning a network's top probability into the chance that a pixel is right."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.scores import FrameScore
from meltpond.models.card import Calibration

_FAMILIAR_MARGIN = 0.1  # below the least sure out-of-fold frame, of which there are only a few
_OUTLIER_DEVIATIONS = 5  # median absolute deviations


def _least_sure(sureness: NDArray[np.float64]) -> float:
    """The lowest value that is no outlier. One failed frame must not make all frames familiar."""
    median = np.median(sureness)
    reach = max(_FAMILIAR_MARGIN, _OUTLIER_DEVIATIONS * np.median(np.abs(sureness - median)))
    return float(sureness[sureness >= median - reach].min())


def fit_calibration(frames: Sequence[FrameScore]) -> Calibration:
    """Isotonic regression of accuracy on probability, over the bins of out-of-fold frames."""
    from sklearn.isotonic import isotonic_regression

    each = np.array([frame.reliability for frame in frames])
    each = each[each[:, 0].sum(axis=1) > 0]
    if len(each) == 0:
        return Calibration()
    pooled = each.sum(axis=0)
    pixels, right, probability = pooled[:, pooled[0] > 0]
    accuracy = isotonic_regression(right / pixels, sample_weight=pixels)
    least_sure = _least_sure(each[:, 2].sum(axis=1) / each[:, 0].sum(axis=1))
    return Calibration(
        tuple((probability / pixels).round(5).tolist()),
        tuple(accuracy.round(5).tolist()),
        round(least_sure - _FAMILIAR_MARGIN, 5),
    )


def calibrate(probability: NDArray[np.floating], calibration: Calibration) -> NDArray[np.float64]:
    return np.asarray(np.interp(probability, calibration.probability, calibration.accuracy))


def calibration_errors(folds: Sequence[Sequence[FrameScore]]) -> dict[str, float]:
    """Expected calibration error over pixels, before and after, and the error over frames.

    Each fold is calibrated on the other folds alone, so the fit is not scored on its own data.
    """
    raw, calibrated, pixel_total = [], [], 0.0
    for number, fold in enumerate(folds):
        others = [frame for i, other in enumerate(folds) if i != number for frame in other]
        calibration = fit_calibration(others)
        for frame in fold:
            pixels, right, probability = np.array(frame.reliability)
            promised = pixels * calibrate(probability / np.maximum(pixels, 1), calibration)
            raw.append(probability - right)
            calibrated.append((promised - right, max(pixels.sum(), 1)))
            pixel_total += pixels.sum()
    return {
        "raw_ece": float(np.abs(np.sum(raw, axis=0)).sum() / pixel_total),
        "ece": float(np.abs(np.sum([gap for gap, _ in calibrated], axis=0)).sum() / pixel_total),
        "frame_mae": float(np.mean([abs(gap.sum()) / size for gap, size in calibrated])),
    }
