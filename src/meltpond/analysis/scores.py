"""Scores of predictions against labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts
from meltpond.classes import NODATA, SURFACE

RELIABILITY_BINS = 20


@dataclass(frozen=True)
class FrameScore:
    """All that pooled scores need to know of one frame.

    `confusion[true][predicted]` counts pixels. `reliability` has, for each bin of the top
    probability, its pixels, how many of them were right, and the sum of that probability.
    """

    name: str
    confusion: list[list[int]]
    soft_iou: list[float]
    reliability: list[list[float]]
    polarity: str = ""

    @property
    def true_mpf(self) -> float | None:
        return PixelCounts(*np.sum(self.confusion, axis=1).tolist()).mpf

    @property
    def predicted_mpf(self) -> float | None:
        return PixelCounts(*np.sum(self.confusion, axis=0).tolist()).mpf


def confusion_matrix(truth: NDArray[np.uint8], mask: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Pixels as [true][predicted], where both have data."""
    both, classes = (truth != NODATA) & (mask != NODATA), len(SURFACE)
    return np.bincount(truth[both] * classes + mask[both], None, classes**2).reshape(classes, -1)


def score_frame(
    name: str, truth: NDArray[np.uint8], mask: NDArray[np.uint8], probabilities: NDArray[np.float32]
) -> FrameScore:
    """Score a mask and its (class, row, column) probabilities, wherever there is a label."""
    counted = (truth != NODATA) & (mask != NODATA)
    true, predicted = truth[counted].astype(np.intp), mask[counted]

    planes = [plane[counted] for plane in probabilities]
    soft_iou = []
    for code, plane in enumerate(planes):
        overlap = plane[true == code].sum(dtype=np.float64)
        union = plane.sum(dtype=np.float64) + np.count_nonzero(true == code) - overlap
        soft_iou.append(float(overlap / union) if union > 0 else 1.0)

    top = np.maximum.reduce(planes)
    bins = np.minimum((top * RELIABILITY_BINS).astype(np.intp), RELIABILITY_BINS - 1)
    reliability = [
        np.bincount(bins, weights, RELIABILITY_BINS).astype(float).tolist()
        for weights in (None, true == predicted, top)
    ]
    return FrameScore(name, confusion_matrix(truth, mask).tolist(), soft_iou, reliability)


def class_iou(confusion: NDArray[Any]) -> list[float | None]:
    """Intersection over union; None for a class that is neither present nor predicted."""
    overlap = np.diag(confusion)
    union = confusion.sum(axis=0) + confusion.sum(axis=1) - overlap
    return [float(o / u) if u else None for o, u in zip(overlap, union, strict=True)]


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def summarise(frames: Sequence[FrameScore]) -> dict[str, Any]:
    """The scores of `meltpond evaluate --json`. IoU comes from one pooled confusion matrix."""
    confusion = np.sum([frame.confusion for frame in frames], axis=0)
    iou = class_iou(confusion)
    # Finding no ice where there is some is an error, and counts as an MPF of 0.
    errors = [(f.predicted_mpf or 0.0) - f.true_mpf for f in frames if f.true_mpf is not None]
    return {
        "miou": _mean(iou),
        "iou": dict(zip(SURFACE.classes, iou, strict=True)),
        "soft_miou": float(np.mean([frame.soft_iou for frame in frames])),
        "mpf_mae": _mean([abs(error) for error in errors]),
        "mpf_bias": _mean(errors),
        "confusion": confusion.tolist(),
        "frames": len(frames),
    }
