"""Scores of predictions against labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.chart_scores import tenths_error
from meltpond.analysis.fractions import PixelCounts
from meltpond.classes import ICE, NODATA, OCEAN, POND, SURFACE, ClassScheme, find_scheme
from meltpond.errors import InputError

RELIABILITY_BINS = 20


@dataclass(frozen=True)
class FrameScore:
    """All that pooled scores need to know of one frame.

    `confusion[true][predicted]` counts pixels. `reliability` has, for each bin of the top
    probability, its pixels, how many of them were right, and the sum of that probability.
    Against an ice chart, `tenths_error` is summed over the sea, and there is also the confusion
    and the error of the class-balanced sample. Unless `is_whole`, only that sample was scored.
    """

    name: str
    confusion: list[list[int]]
    soft_iou: list[float]
    reliability: list[list[float]]
    polarity: str = ""
    scheme: str = SURFACE.name
    tenths_error: float = 0.0
    sample: tuple[list[list[int]], float] | None = None
    is_whole: bool = True

    @property
    def class_scheme(self) -> ClassScheme:
        if (scheme := find_scheme(self.scheme)) is None:
            raise InputError(f"The scores of {self.name} name unknown classes. Upgrade meltpond.")
        return scheme

    @property
    def true_mpf(self) -> float | None:
        return self._counts(axis=1).mpf if self.class_scheme.codes_of(POND) else None

    @property
    def predicted_mpf(self) -> float | None:
        return self._counts(axis=0).mpf if self.class_scheme.codes_of(POND) else None

    @property
    def true_sic(self) -> float | None:
        return self._counts(axis=1).sic if self.class_scheme.codes_of(OCEAN) else None

    @property
    def predicted_sic(self) -> float | None:
        return self._counts(axis=0).sic if self.class_scheme.codes_of(OCEAN) else None

    def _counts(self, axis: int) -> PixelCounts:
        pixels, scheme = np.sum(self.confusion, axis), self.class_scheme
        pond, ice, ocean = (int(pixels[scheme.codes_of(each)].sum()) for each in (POND, ICE, OCEAN))
        return PixelCounts(pond=pond, ice=ice, ocean=ocean)


def confusion_matrix(
    truth: NDArray[np.uint8], mask: NDArray[np.uint8], classes: int = len(SURFACE)
) -> NDArray[np.int64]:
    """Pixels as [true][predicted], where both have data."""
    both = (truth != NODATA) & (mask != NODATA)
    pairs = truth[both].astype(np.intp) * classes + mask[both]
    return np.bincount(pairs, None, classes**2).reshape(classes, -1)


def score_frame(
    name: str,
    truth: NDArray[np.uint8],
    mask: NDArray[np.uint8],
    probabilities: NDArray[np.float32],
    scheme: ClassScheme = SURFACE,
    tenths: NDArray[np.float32] | None = None,
    sample: NDArray[np.intp] | None = None,
) -> FrameScore:
    """Score a mask and its (class, row, column) probabilities, wherever there is a label.

    A chart comes with its `tenths`. Without a `sample` of its pixels, they are all taken for one.
    """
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
    confusion = confusion_matrix(truth, mask, len(scheme)).tolist()
    score = FrameScore(name, confusion, soft_iou, reliability, scheme=scheme.key)
    if tenths is None:
        return score
    error = tenths_error(truth, tenths, scheme)
    if sample is None:
        return replace(score, tenths_error=error, sample=(confusion, error), is_whole=False)
    truth, mask, tenths = truth.ravel()[sample], mask.ravel()[sample], tenths.ravel()[sample]
    sampled = confusion_matrix(truth, mask, len(scheme)).tolist()
    return replace(score, tenths_error=error, sample=(sampled, tenths_error(truth, tenths, scheme)))


def class_iou(confusion: NDArray[Any]) -> list[float | None]:
    """Intersection over union; None for a class that is neither present nor predicted."""
    overlap = np.diag(confusion)
    union = confusion.sum(axis=0) + confusion.sum(axis=1) - overlap
    return [float(o / u) if u else None for o, u in zip(overlap, union, strict=True)]


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def _slope(pairs: Sequence[tuple[float, float]]) -> float | None:
    """The least-squares slope of predicted against true values, if three or more differ."""
    if len({true for true, _ in pairs}) < 3:
        return None
    true, predicted = np.transpose(pairs)
    return float(np.cov(true, predicted)[0, 1] / np.var(true, ddof=1))


def pooled_scores(frames: Sequence[FrameScore]) -> dict[str, Any]:
    """The scores that every task has. IoU comes from one pooled confusion matrix.

    The errors of the melt pond fraction (MPF) and the sea ice concentration (SIC) are means over
    frames. An `mpf_slope` above 1 means that the model exaggerates differences between frames.
    """
    confusion = np.sum([frame.confusion for frame in frames], axis=0)
    iou = class_iou(confusion)
    # Finding no ice where there is some is an error, and counts as an MPF of 0.
    mpf = [(f.true_mpf, f.predicted_mpf or 0.0) for f in frames if f.true_mpf is not None]
    errors = [predicted - true for true, predicted in mpf]
    sic_errors = [(f.predicted_sic or 0.0) - f.true_sic for f in frames if f.true_sic is not None]
    return {
        "miou": _mean(iou),
        "iou": dict(zip(frames[0].class_scheme.classes, iou, strict=True)),
        "soft_miou": float(np.mean([frame.soft_iou for frame in frames])),
        "mpf_mae": _mean([abs(error) for error in errors]),
        "mpf_bias": _mean(errors),
        "mpf_slope": _slope(mpf),
        "sic_mae": _mean([abs(error) for error in sic_errors]),
        "sic_bias": _mean(sic_errors),
        "confusion": confusion.tolist(),
        "frames": len(frames),
    }
