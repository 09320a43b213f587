"""`compare`: the fractions of two results, frame by frame, and their masks where they can be."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.statistics.pairing import Agreement, agreement
from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.errors import InputError
from meltpond.products.comparison.aligned import Mask, PondComparison
from meltpond.products.comparison.clocks import find_offset, warn_of_clocks
from meltpond.products.comparison.pairing import Pairing, pair_frames
from meltpond.products.comparison.pairs import (
    ComparedPair,
    compare_aligned_frames,
    compare_whole_frames,
)
from meltpond.products.comparison.training_frames import find_training_frames
from meltpond.results.reading import is_labelled_set, joined, open_results
from meltpond.results.stored import StoredFrame, StoredResult
from meltpond.results.totals import totals

_POOR_CORRELATION = 0.5
_FEWEST_FOR_ADVICE = 6


@dataclass(frozen=True)
class Comparison:
    """Two results, A and B, on the frames that pair.

    Attributes:
        names: The names of A and B.
        by: What paired the frames: `name`, `time`, `position` or `alignment`.
        mpf: The MPF of A and of B, pooled over the pairs.
        agreement: How the MPFs of the pairs agree.
        pairs: Each pair's frames, and their distance in seconds or metres.
        unpaired: The side, the name and the reason of each frame that is left out.
        on_one_grid: The places of the pairs whose masks were compared pixel by pixel.
        confusion: The pixels of those pairs, as `[class in B][class in A]`.
        examples: The name and the two masks of a few of those pairs.
        offset_s: What was added to B's clock.
        ponds: With an alignment, which ponds of each camera the other one has too.
        seen_in_training: The labelled frames that the other side's model was trained on.
    """

    names: tuple[str, str]
    by: str
    mpf: tuple[Estimate, Estimate]
    agreement: Agreement
    pairs: Sequence[tuple[StoredFrame, StoredFrame, float]] = field(repr=False)
    unpaired: Sequence[tuple[str, str, str]] = field(repr=False)
    on_one_grid: Sequence[int] = field(repr=False)
    confusion: NDArray[np.int64] | None = field(repr=False)
    examples: Sequence[tuple[str, Mask, Mask]] = field(default=(), repr=False)
    offset_s: float = 0.0
    ponds: PondComparison | None = None
    seen_in_training: Sequence[str] = ()


def _unpaired(
    sides: Sequence[StoredResult], compared: Sequence[ComparedPair], by: str
) -> list[tuple[str, str, str]]:
    reasons = [dict.fromkeys(range(len(side.frames)), f"no partner by {by}") for side in sides]
    for each in compared:
        reasons[0][each.place.first] = reasons[1][each.place.second] = each.fault
    return [
        (letter, side.frames[place].label, reason)
        for letter, side, each in zip("AB", sides, reasons, strict=True)
        for place, reason in each.items()
        if reason
    ]


def _examples(on_grid: Sequence[ComparedPair]) -> list[tuple[str, Mask, Mask]]:
    """The pairs with the least, the median and the greatest difference in MPF."""
    ranked = sorted(on_grid, key=lambda each: abs((each.a.row.mpf or 0) - (each.b.row.mpf or 0)))
    chosen = [ranked[i] for i in sorted({0, len(ranked) // 2, len(ranked) - 1})] if ranked else []
    return [(each.a.label, *each.masks()) for each in chosen if each.masks]


def _seen_in_training(paths: Sequence[Path], used: Sequence[ComparedPair]) -> list[str]:
    if is_labelled_set(paths[1]):
        return find_training_frames(paths[1], [(each.a, each.b) for each in used])
    if is_labelled_set(paths[0]):
        return find_training_frames(paths[0], [(each.b, each.a) for each in used])
    return []


def compare(first: str | PathLike[str], second: str | PathLike[str], **options: Any) -> Comparison:
    """Compare two results, tracks or labelled sets. Differences are first minus second.

    Args:
        first: Result A.
        second: Result B: the reference, or the camera that sees wider.
        **options: `by` is `auto`, `name`, `time` or `position`, within a `tolerance` in seconds
            or metres. `offset_s` is added to B's clock, and `"auto"` finds it. `crop` is the
            share of B's width and height, about its centre, that A sees. In place of these,
            `aligned` is a folder from `align`, with the thermal `pixel_size_m` if the result
            lacks it. `include_flagged` and `date_order` are as on the command line.

    Returns:
        The comparison. `comparison_report` makes its page.

    Raises:
        InputError: If a path holds no result, or no frames pair.
    """
    how = Pairing(**options)
    paths = [Path(path).expanduser() for path in (first, second)]
    sides = [joined(open_results(path, how.date_order)) for path in paths]
    offset_s = find_offset(sides[0], sides[1]) if how.offset_s == "auto" else how.offset_s
    if how.aligned:
        by, (compared, ponds) = "alignment", compare_aligned_frames(sides, Path(how.aligned), how)
    else:
        by, places = pair_frames(sides[0], sides[1], how, offset_s)
        compared, ponds = list(compare_whole_frames(sides, places, how)), None
    if not (used := [each for each in compared if not each.fault]):
        remedy = "Add --include-flagged." if compared else "Check --by, --tolerance and --offset."
        remedy += " --offset auto finds a wrong clock." if by == "time" and not compared else ""
        raise InputError(f"{first} and {second}: no usable frames pair by {by}. {remedy}")

    ours, theirs = [each.a.row for each in used], [each.b.row for each in used]
    scores = agreement(np.array([row.mpf for row in ours]), np.array([row.mpf for row in theirs]))
    is_poor = len(used) >= _FEWEST_FOR_ADVICE and (scores.correlation or 1) < _POOR_CORRELATION
    if by == "time" and is_poor and how.offset_s != "auto":
        warn_of_clocks(sides[0], sides[1], offset_s)
    matrices = {i: each.confusion for i, each in enumerate(used) if each.confusion is not None}
    names = (sides[0].name, sides[1].name)
    return Comparison(
        names=names if names[0] != names[1] else (str(first), str(second)),
        by=by,
        mpf=(totals(ours, True).mpf, totals(theirs, True).mpf),
        agreement=scores,
        pairs=[(each.a, each.b, each.place.gap) for each in used],
        unpaired=_unpaired(sides, compared, by),
        on_one_grid=list(matrices),
        confusion=np.sum(list(matrices.values()), axis=0) if matrices else None,
        examples=_examples([used[place] for place in matrices]),
        offset_s=offset_s,
        ponds=ponds,
        seen_in_training=_seen_in_training(paths, used),
    )
