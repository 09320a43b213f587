"""What a result's summary says besides its fractions: what was mended, and why to doubt it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from meltpond.inference.inputs import Member
from meltpond.inference.settings import Settings
from meltpond.inference.writing.rows import add_counts
from meltpond.models.loading import Model
from meltpond.results.fraction_table import FrameRow
from meltpond.results.frame_facts import FrameFacts

Finished = Sequence[tuple[Member, Sequence[FrameFacts]]]
_REASONS = {
    "equalised": "the grey levels are equalised, as by a camera's automatic gain, which changes "
    "the fractions. Export raw counts or temperatures.",
    "unfamiliar": "the image is unlike those that the model learnt from. Look at the masks, and "
    "leave out land or cloud with --mask.",
}


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(f"{size:.3g}" for size in (low, high))) + " m"


def _of_pixel_sizes(
    finished: Finished, models: Mapping[str, Model], settings: Settings
) -> Iterator[str]:
    sizes: dict[Model, list[float]] = {}
    for member, frames in finished:
        for facts in (facts for facts in frames if "pixel_size" in facts.flags):
            size = settings.pixel_size_m or member.source.info(facts.index).pixel_size_m
            sizes.setdefault(models[member.name], []).append(size or 0)
    for model, found in sizes.items():
        yield (
            f"Flag pixel_size: the pixel size is {_span(min(found), max(found))}, and the model "
            f"was tested on {_span(*model.card.pixel_sizes_m or (0, 0))}. At another scale it "
            "takes other things for ponds."
        )


def _of_spoiled_pixels(finished: Finished, rows: Sequence[FrameRow]) -> Iterator[str]:
    causes = add_counts(facts.spoiled for _, frames in finished for facts in frames)
    if causes:
        yield (
            f"Repaired or left out in {sum(row.spoiled > 0 for row in rows)} frame(s), in pixels: "
            f"{', '.join(f'{count:,} {cause}' for cause, count in causes)}. Leave out more with "
            "--mask, or keep all with --no-repair."
        )


def describe_doubts(
    finished: Finished, rows: Sequence[FrameRow], models: Mapping[str, Model], settings: Settings
) -> list[str]:
    """One sentence or two for each thing that the reader of the fractions should know."""
    flags = Counter(flag for row in rows for flag in row.flags)
    reasons = [f"Flag {flag}: {reason}" for flag, reason in _REASONS.items() if flags[flag]]
    sizes = _of_pixel_sizes(finished, models, settings)
    return [*sizes, *reasons, *_of_spoiled_pixels(finished, rows)]
