"""What the pixels of one frame showed, as records and journals store it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from meltpond.analysis.fractions import PixelCounts


@dataclass(frozen=True)
class FrameFacts:
    """What a frame's row needs from its pixels. Equal checksums reveal a frozen camera.

    `chart` has the pixels of each class, if they are an ice chart's.
    """

    index: int
    counts: PixelCounts
    confidence: float | None
    flags: tuple[str, ...]
    polarity: str
    checksum: int
    quality: float | None
    chart: dict[str, int] = field(default_factory=dict)


def facts_from_json(values: Sequence[Any]) -> FrameFacts:
    index, counts, confidence, flags, *rest = values
    return FrameFacts(index, PixelCounts(*counts), confidence, tuple(flags), *rest)
