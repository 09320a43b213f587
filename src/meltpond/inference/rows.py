"""The rows of a table of fractions, and their totals."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass

from meltpond.analysis.fractions import PixelCounts, pool
from meltpond.analysis.quality import is_tilted
from meltpond.inference.inputs import Member
from meltpond.inference.work import FrameFacts
from meltpond.io.fraction_table import FLAGS, FrameRow


def make_rows(members: Iterable[tuple[Member, Sequence[FrameFacts]]]) -> list[FrameRow]:
    """Join what the pixels showed with the track, and add the flags that need neighbours."""
    rows, previous_checksum = [], None
    for member, frames in members:
        for facts in frames:
            info, counts, flags = member.source.info(facts.index), facts.counts, set(facts.flags)
            if facts.checksum == previous_checksum and counts.sic is not None:
                flags.add("frozen")
            if is_tilted(info):
                flags.add("tilted")
            previous_checksum = facts.checksum
            place = (member.first_number + facts.index, member.name, info.time, info.lat, info.lon)
            pond, ice, ocean, nodata = astuple(counts)
            fractions = (counts.mpf, counts.sic, facts.confidence)
            ordered = tuple(flag for flag in FLAGS if flag in flags)
            rows.append(
                FrameRow(*place, pond, ice, ocean, nodata, *fractions, ordered, facts.polarity)
            )
    return rows


@dataclass(frozen=True)
class Totals:
    """Pixels pooled over `counted` of the `frames`, and how many frames have each flag."""

    counts: PixelCounts
    frames: int
    counted: int
    flags: dict[str, int]
    warm_ice: int


def totals(rows: Sequence[FrameRow], include_flagged: bool = False) -> Totals:
    counted = [row for row in rows if include_flagged or not row.flags]
    return Totals(
        pool(PixelCounts(row.pond, row.ice, row.ocean, row.nodata) for row in counted),
        frames=len(rows),
        counted=len(counted),
        flags=dict(Counter(flag for row in rows for flag in row.flags)),
        warm_ice=sum(row.polarity == "warm-ice" for row in rows),
    )
