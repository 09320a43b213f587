"""The keyword arguments of `segment`, `evaluate` and `predict`, named for editors and mypy."""

from pathlib import Path
from typing import TypedDict

from meltpond.classes import ClassScheme
from meltpond.own_classes import ClassList


class _ModelKeywords(TypedDict, total=False):
    tile: int | None
    tta: bool
    polarity: str
    full_scale: float | None
    pixel_size_m: float | None
    repair: bool
    trust_code: bool


class SegmentKeywords(_ModelKeywords, total=False):
    probabilities: bool


class EvaluateKeywords(_ModelKeywords, total=False):
    classes: ClassList | ClassScheme | str | Path | None


class PredictKeywords(SegmentKeywords, total=False):
    frames: slice | None
    offset: float | None
    bands: tuple[int, ...] | None
    mask: Path | None
    variable: str | None
    frame_dimension: str | None
    ossp_files: bool
