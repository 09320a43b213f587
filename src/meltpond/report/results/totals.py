"""The numbers of a report: the answer at its top, and the tables of totals."""

from collections.abc import Sequence

import numpy as np

from meltpond.analysis.statistics.uncertainty import FEWEST_EFFECTIVE, FEWEST_FRAMES, Estimate
from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.report.document import KeyNumber, Section, counted, listed, shown, with_interval
from meltpond.report.figure_style import MPF, SIC
from meltpond.report.results.assessments import Assessed
from meltpond.report.results.methods import describe_period, describe_weighting
from meltpond.results.record import OutOfFold
from meltpond.results.summary import Summary
from meltpond.results.totals import class_counts, totals

Table = list[Sequence[object]]


def describe_model_error(error: OutOfFold) -> str:
    return (
        f"Apart from that, the model's MPF was off by {error.mae:.3f} on the mean frame, with a "
        f"bias of {error.bias:+.3f}, on {error.frames} out-of-fold frames of {error.data}."
    )


def model_errors(summary: Summary) -> list[str]:
    errors = dict.fromkeys(part.result.model_error for part in summary.parts or [summary])
    return [describe_model_error(error) for error in errors if error]


def _key_number(title: str, estimate: Estimate) -> KeyNumber:
    interval = f"95 % interval {shown(estimate.low)} to {shown(estimate.high)}"
    return KeyNumber(title, shown(estimate.value) or "none", interval * (estimate.low is not None))


def _square_kilometres(area: float) -> str:
    return f"{area:,.0f}" if area >= 100 else f"{area:.3g}"


def key_numbers(summary: Summary, assessments: Sequence[Assessed]) -> list[KeyNumber]:
    numbers, pooled = [_key_number(MPF, summary.mpf), _key_number(SIC, summary.sic)], summary.pooled
    for found in assessments:
        if found.summary is summary:
            numbers.append(_key_number("Pooled MPF, corrected by eye", found.corrected["mpf"]))
    if area := summary.area_km2:
        is_small, is_assumed = area < 0.01, "assumed size" in summary.footprints
        value = f"{area * 1e6:,.0f} m²" if is_small else f"{_square_kilometres(area)} km²"
        numbers.append(KeyNumber("Ground", value, "with an assumed frame size" * is_assumed))
    if pooled.frames > 1:
        numbers.append(KeyNumber("Frames counted", f"{pooled.counted:,}", f"of {pooled.frames:,}"))
    return numbers


def opening(summary: Summary) -> list[str]:
    """What the numbers are of, and what a reader must know before using them."""
    pooled, period = summary.pooled, describe_period(summary)
    sentences = [f"Taken {period}."] if period else []
    if summary.limits:
        sentences.append(f"Only frames {' and '.join(summary.limits)} are used.")
    if summary.weighting == "ground" and pooled.counted > 1:
        sentences.append("Ground that several frames of a flight show counts once.")
        if pooled.mpf.value is not None:
            sentences.append(f"With all pixels pooled, the MPF is {shown(pooled.mpf.value)}.")
    if not pooled.counted:
        counts = totals(summary.result.rows, include_flagged=True).counts
        sentences.append(
            f"Every frame is flagged ({listed(list(pooled.flags))}), so none is counted. With "
            f"them, the MPF would be {shown(counts.mpf) or 'none'} and the ice concentration "
            f"{shown(counts.sic) or 'none'}."
        )
    if 0 < (summary.mpf.effective_frames or 0) < FEWEST_EFFECTIVE:
        sentences.append("The frames are so alike that the intervals may be too narrow.")
    return [" ".join([*sentences, "All fractions on this page are from 0 to 1."])]


def totals_section(summary: Summary, notes: Sequence[str]) -> Section:
    """The totals by ground and pooled, and what their intervals mean."""
    kinds = {"By ground": (summary.mpf, summary.sic)} if summary.weighting == "ground" else {}
    kinds["Pooled pixels"] = (summary.pooled.mpf, summary.pooled.sic)
    table: Table = [("", "MPF", SIC, "Effective frames")]
    for title, (mpf, sic) in kinds.items():
        table.append(
            (title, with_interval(mpf), with_interval(sic), shown(mpf.effective_frames, 0))
        )
    words = [describe_weighting(summary)]
    if summary.mpf.low is None and summary.sic.low is None:
        table = [row[:3] for row in table]
        words.append(f"An interval needs at least {FEWEST_FRAMES} frames that differ.")
    else:
        words.append(
            "In brackets is the 95 % interval: how the total would vary between such tracks over "
            "the same kind of ice. The effective frames are how many independent frames would "
            "give the MPF an interval of the same width."
        )
    if summary.pooled.counted < 2:
        table, words = [], ["One frame gives no interval."] * summary.pooled.counted
    words += model_errors(summary) or [
        "No cross-validation is recorded for these masks. The command “meltpond assess” measures "
        "their error."
    ]
    if flags := [f"{count:,} {flag}" for flag, count in summary.pooled.flags.items()]:
        verb = "counted" if summary.include_flagged else "left out"
        words.append(f"Flagged frames are {verb}: {listed(flags)}.")
    return Section("Totals", [" ".join(words), *notes], table)


def flights_table(summary: Summary, names: Sequence[str]) -> Table:
    table: Table = [("", "Day", "Frames counted", "Ground (km²)", "MPF", "Pooled MPF", SIC)]
    for name, each in zip((*names, "All"), (*summary.parts, summary), strict=True):
        days = {frame.day for frame in each.result.frames if frame.day}
        table.append(
            (
                name,
                min(days, default="") if each is not summary else "",
                f"{each.pooled.counted:,} of {each.pooled.frames:,}",
                _square_kilometres(area) if (area := each.area_km2) else "",
                with_interval(each.mpf),
                shown(each.pooled.mpf.value),
                with_interval(each.sic),
            )
        )
    return table


def class_sections(summary: Summary, scheme: ClassScheme) -> list[Section]:
    """The share of each of a user's own classes."""
    rows = [frame.row for frame in summary.counted]
    if not (scheme.is_own and rows and all(len(row.shares) == len(scheme) for row in rows)):
        return []
    shares = np.nan_to_num(np.array([[share for _, share in row.shares] for row in rows], float))
    in_fractions = shares @ np.not_equal(scheme.surfaces, NODATA)
    # A row counts only pond, ice and ocean. Its other classes are among its `nodata`.
    pixels = np.where(
        in_fractions > 0,
        class_counts(rows).sum(axis=0) / np.maximum(in_fractions, 1e-9),
        [row.nodata for row in rows],
    )
    areas = (pixels * summary.pixel_weights) @ shares
    names = dict(enumerate(SURFACE.classes))
    table: Table = [("Class", "Counts as", "Share")]
    for name, surface, area in zip(scheme.classes, scheme.surfaces, areas, strict=True):
        table.append((name, names.get(surface, "left out"), shown(area / (areas.sum() or 1))))
    words = f"Each class's share of all that was classified, in {counted(len(rows), 'frame')}."
    return [Section("Classes", [words], table)]
