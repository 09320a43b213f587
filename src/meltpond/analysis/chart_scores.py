"""Scores against an ice chart, whose classes are ordered and have concentrations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ClassScheme

Tally = tuple[list[list[int]], float]  # pixels as [true][predicted], and their `tenths_error`


def tenths_error(
    truth: NDArray[np.uint8], tenths: NDArray[np.float32], scheme: ClassScheme
) -> float:
    """The summed absolute error in concentration, where both chart and model have sea."""
    return float(np.nansum(np.abs(tenths - scheme.to_tenths(truth)), dtype=np.float64))


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def chart_scores(tallies: Sequence[Tally], scheme: ClassScheme) -> dict[str, Any]:
    """Pooled scores. Land, the last class, is no neighbour of 10/10 and has no concentration."""
    confusion = np.sum([counts for counts, _ in tallies], axis=0)
    right, true, predicted = np.diag(confusion), confusion.sum(axis=1), confusion.sum(axis=0)
    sea = confusion[:-1, :-1]
    near = right.sum() + np.trace(sea, 1) + np.trace(sea, -1)
    f1 = [_share(2 * r, t + p) for r, t, p in zip(right, true, predicted, strict=True)]
    return {
        "accuracy": _share(right.sum(), true.sum()),
        "balanced_accuracy": _share((right / true.clip(1)).sum(), int((true > 0).sum())),
        "within_one": _share(near, true.sum()),
        "tenths_mae": _share(sum(error for _, error in tallies), sea.sum()),
        "f1": dict(zip(scheme.classes, f1, strict=True)),
        "confusion": confusion.tolist(),
        "pixels": int(true.sum()),
    }
