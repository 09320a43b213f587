"""Making the rows of a table of fractions from classified frames."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace

from meltpond.analysis.fractions import pool
from meltpond.analysis.frames.quality import is_tilted
from meltpond.inference.inputs import Member
from meltpond.io.images.reader import LargeImage
from meltpond.results.fraction_table import FLAGS, FrameRow
from meltpond.results.frame_facts import FrameFacts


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
