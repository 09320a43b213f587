"""What the pixels of one frame showed, as records and journals store it."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import Any

from meltpond.analysis.fractions import PixelCounts
from meltpond.analysis.frames.temperatures import NO_TEMPERATURES, Temperatures
from meltpond.versioning import added, to_stored

_POSITIONAL_FIELDS = 8


@dataclass(frozen=True)
class FrameFacts:
    """What a frame's row needs from its pixels.

    Attributes:
        checksum: Equal checksums reveal a frozen camera.
        chart: The pixels of each class, if the classes are an ice chart's.
        temperatures_k: The medians of pond, ice and ocean.
        own_classes: The pixels of each class, if the classes are the user's own.
        spoiled: The pixels that were repaired or left out, by cause.
    """

    index: int
    counts: PixelCounts
    confidence: float | None
    flags: tuple[str, ...]
    polarity: str
    checksum: int
    quality: float | None
    chart: dict[str, int] = field(default_factory=dict)
    temperatures_k: Temperatures = added(NO_TEMPERATURES)
    own_classes: tuple[tuple[str, int], ...] = added(())
    spoiled: tuple[tuple[str, int], ...] = added(())


def facts_to_json(facts: FrameFacts) -> tuple[Sequence[Any], dict[str, Any]]:
    """The values that every release reads, and the added ones by name."""
    added_values = list(to_stored(facts).items())[_POSITIONAL_FIELDS:]
    return astuple(facts)[:_POSITIONAL_FIELDS], dict(added_values)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def facts_from_json(values: Sequence[Any], named: Mapping[str, Any] | None = None) -> FrameFacts:
    index, counts, confidence, flags, *rest = values
    added_values = {name: _tuples(value) for name, value in (named or {}).items()}
    return FrameFacts(index, PixelCounts(*counts), confidence, tuple(flags), *rest, **added_values)
