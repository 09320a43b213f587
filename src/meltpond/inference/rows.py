"""The rows of a table of fractions, and their totals."""

import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts, pool
from meltpond.analysis.quality import is_tilted
from meltpond.analysis.uncertainty import Estimate, pooled_ratio
from meltpond.inference.inputs import Member
from meltpond.inference.work import FrameFacts
from meltpond.io.fraction_table import FLAGS, FrameRow
from meltpond.io.images import LargeImage


def _join_windows(windows: Sequence[FrameFacts]) -> FrameFacts:
    """A large image's facts. It has a flag if most of its data is in windows that have it."""
    weights = [sum(w.chart.values() or astuple(w.counts)[:3]) for w in windows]

    def mean(values: Iterable[float | None]) -> float | None:
        known = [(v, w) for v, w in zip(values, weights, strict=True) if v is not None and w]
        return sum(v * w for v, w in known) / sum(w for _, w in known) if known else None

    flags = [flag for flag in FLAGS if (mean(flag in w.flags for w in windows) or 0) > 0.5]
    return FrameFacts(
        0,
        pool(window.counts for window in windows),
        mean(window.confidence for window in windows),
        tuple(flags) if any(weights) else ("missing",),
        max(window.polarity for window in windows),
        zlib.crc32(str([window.checksum for window in windows]).encode()),
        mean(window.quality for window in windows),
        {name: sum(window.chart[name] for window in windows) for name in windows[0].chart},
    )


def make_rows(members: Iterable[tuple[Member, Sequence[FrameFacts]]]) -> list[FrameRow]:
    """Join what the pixels showed with the track, and add the flags that need neighbours."""
    rows, previous_checksum = [], None
    for member, frames in members:
        for facts in [_join_windows(frames)] if isinstance(member.source, LargeImage) else frames:
            info, counts, flags = member.source.info(facts.index), facts.counts, set(facts.flags)
            if facts.checksum == previous_checksum and counts.sic is not None:
                flags.add("frozen")
            if is_tilted(info):
                flags.add("tilted")
            previous_checksum = facts.checksum
            place = (member.first_number + facts.index, member.name, info.time, info.lat, info.lon)
            pond, ice, ocean, nodata = astuple(counts)
            fractions = (None if facts.chart else counts.mpf, counts.sic, facts.confidence)
            ordered = tuple(flag for flag in FLAGS if flag in flags)
            judged = (ordered, facts.polarity, facts.quality)
            row = FrameRow(*place, pond, ice, ocean, nodata, *fractions, *judged)
            rows.append(replace(row, chart=tuple(facts.chart.items())))
    return rows


@dataclass(frozen=True)
class Totals:
    """Pixels pooled over `counted` of the `frames`, and how many frames have each flag."""

    counts: PixelCounts
    frames: int
    counted: int
    flags: dict[str, int]
    warm_ice: int
    mpf: Estimate
    sic: Estimate


def class_counts(rows: Sequence[FrameRow]) -> NDArray[np.float64]:
    """The pixels of pond, ice and ocean, as (class, frame)."""
    return np.array([(row.pond, row.ice, row.ocean) for row in rows], float).reshape(-1, 3).T


def totals(rows: Sequence[FrameRow], include_flagged: bool = False) -> Totals:
    counted = [row for row in rows if include_flagged or not row.flags]
    pond, ice, ocean = class_counts(counted)
    return Totals(
        pool(PixelCounts(row.pond, row.ice, row.ocean, row.nodata) for row in counted),
        frames=len(rows),
        counted=len(counted),
        flags=dict(Counter(flag for row in rows for flag in row.flags)),
        warm_ice=sum(row.polarity == "warm-ice" for row in rows),
        mpf=pooled_ratio(pond, (pond + ice) * (not any(row.chart for row in rows))),
        sic=pooled_ratio(pond + ice, pond + ice + ocean),
    )
