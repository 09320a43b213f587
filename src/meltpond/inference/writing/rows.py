"""Making the rows of a table of fractions from classified frames."""

import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import astuple

import numpy as np

from meltpond.analysis.fractions import pool
from meltpond.analysis.frames.quality import is_tilted
from meltpond.classes import ICE, OCEAN, POND
from meltpond.inference.inputs import Member
from meltpond.results.fraction_table import FLAGS, FrameRow, class_shares
from meltpond.results.frame_facts import FrameFacts


def add_counts(counts: Iterable[Iterable[tuple[str, int]]]) -> tuple[tuple[str, int], ...]:
    """The sum for each name, in the order in which the names first appear."""
    total: Counter[str] = Counter()
    for each in counts:
        total.update(dict(each))
    return tuple(total.items())


def _joint_temperature(windows: Sequence[FrameFacts], surface: int) -> float | None:
    """The median of the windows' medians, weighted by their pixels of this surface."""
    known = [w for w in windows if w.temperatures_k[surface] is not None]
    if not known:
        return None
    medians = np.array([window.temperatures_k[surface] for window in known], float)
    weights = [astuple(window.counts)[surface] for window in known]
    return float(np.quantile(medians, 0.5, weights=weights, method="inverted_cdf"))


def _join_windows(windows: Sequence[FrameFacts]) -> FrameFacts:
    """A large image's facts. It has a flag if most of its data is in windows that have it."""
    weights = [
        sum(w.chart.values() or dict(w.own_classes).values() or astuple(w.counts)[:3])
        for w in windows
    ]

    def mean(values: Iterable[float | None]) -> float | None:
        known = [(v, w) for v, w in zip(values, weights, strict=True) if v is not None and w]
        return sum(v * w for v, w in known) / sum(w for _, w in known) if known else None

    flags = [flag for flag in FLAGS if (mean(flag in w.flags for w in windows) or 0) > 0.5]
    pond_k, ice_k, ocean_k = (_joint_temperature(windows, each) for each in (POND, ICE, OCEAN))
    return FrameFacts(
        index=0,
        counts=pool(window.counts for window in windows),
        confidence=mean(window.confidence for window in windows),
        flags=tuple(flags) if any(weights) else ("missing",),
        polarity=max(window.polarity for window in windows),
        checksum=zlib.crc32(str([window.checksum for window in windows]).encode()),
        quality=mean(window.quality for window in windows),
        chart=dict(add_counts(window.chart.items() for window in windows)),
        temperatures_k=(pond_k, ice_k, ocean_k),
        own_classes=add_counts(window.own_classes for window in windows),
        spoiled=add_counts(window.spoiled for window in windows),
    )


def _make_row(member: Member, facts: FrameFacts, is_frozen: bool) -> FrameRow:
    info, counts = member.source.info(facts.index), facts.counts
    from_track = {"frozen": is_frozen, "tilted": is_tilted(info)}
    return FrameRow(
        frame=member.first_number + facts.index,
        source=member.name,
        time=info.time,
        lat=info.lat,
        lon=info.lon,
        pond=counts.pond,
        ice=counts.ice,
        ocean=counts.ocean,
        nodata=counts.nodata,
        mpf=None if facts.chart else counts.mpf,
        sic=counts.sic,
        confidence=facts.confidence,
        flags=tuple(flag for flag in FLAGS if flag in facts.flags or from_track.get(flag)),
        polarity=facts.polarity,
        quality=facts.quality,
        chart=tuple(facts.chart.items()),
        pond_temperature_k=facts.temperatures_k[POND],
        ice_temperature_k=facts.temperatures_k[ICE],
        ocean_temperature_k=facts.temperatures_k[OCEAN],
        spoiled=sum(pixels for _, pixels in facts.spoiled),
        shares=class_shares(facts.own_classes),
    )


def make_rows(members: Iterable[tuple[Member, Sequence[FrameFacts]]]) -> list[FrameRow]:
    """Join what the pixels showed with the track, and add the flags that need neighbours."""
    rows, previous_checksum = [], None
    for member, frames in members:
        for facts in [_join_windows(frames)] if member.source.is_windowed else frames:
            is_frozen = facts.checksum == previous_checksum and facts.counts.sic is not None
            rows.append(_make_row(member, facts, is_frozen))
            previous_checksum = facts.checksum
    return rows
