"""Which scores a table shows, for ponds and for ice charts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_OF_CHARTS = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "within_one": "Within one class",
    "tenths_mae": "Error in tenths",
}


@dataclass(frozen=True)
class Measure:
    column: str
    title: str
    value: float | None


def is_chart(scores: Mapping[str, Any]) -> bool:
    return "balanced_pixels" in scores


def chart_measures(scores: Mapping[str, Any]) -> list[Measure]:
    return [Measure(key, title, scores[key]) for key, title in _OF_CHARTS.items()]


def measures(scores: Mapping[str, Any]) -> list[Measure]:
    """The first is the one to rank by. An ice chart's are over its class-balanced pixels."""
    if is_chart(scores):
        return chart_measures(scores["balanced_pixels"])
    return [
        Measure("miou", "mIoU", scores["miou"]),
        *(Measure(f"iou_{name}", name.title(), iou) for name, iou in scores["iou"].items()),
        Measure("soft_miou", "Soft mIoU", scores["soft_miou"]),
        Measure("mpf_mae", "MPF error", scores["mpf_mae"]),
    ]


def validation_curve(scores: Mapping[str, Any]) -> tuple[str, str]:
    """The title of the learning curve, and its column in `metrics.csv`."""
    if is_chart(scores):
        return "Validation accuracy", "val_accuracy"
    return "Validation mIoU", "val_miou"
