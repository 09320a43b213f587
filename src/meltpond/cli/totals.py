"""The headline of a result, as `predict` and `report` print it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from meltpond.formatting import number

if TYPE_CHECKING:
    from meltpond.analysis.statistics.uncertainty import Estimate
    from meltpond.inference.writing.result_writer import Result
    from meltpond.results.fraction_table import FrameRow
    from meltpond.results.summary import Summary


def _fractions(mpf: float | None, sic: float | None, has_ponds: bool) -> str:
    return f"MPF {number(mpf)}, " * has_ponds + f"ice concentration {number(sic)}"


def _interval(name: str, estimate: "Estimate") -> str:
    from meltpond.analysis.statistics.uncertainty import FEWEST_EFFECTIVE

    frames = estimate.effective_frames or 0
    doubt = ", so it may be too narrow" if frames < FEWEST_EFFECTIVE else ""
    ends = f"{number(estimate.low)} to {number(estimate.high)}"
    return f"{name} {ends} ({frames:.0f} effective frames{doubt})"


def describe_summary(summary: "Summary") -> str:
    from meltpond.results.totals import totals

    total, rows = summary.pooled, summary.result.rows
    has_ponds = not any(row.chart for row in rows)
    text = _fractions(summary.mpf.value, summary.sic.value, has_ponds)
    text += f", from {total.counted} of {total.frames} frames"
    if total.flags:
        flags = ", ".join(f"{count} {flag}" for flag, count in total.flags.items())
        text += f"; flagged{'' if summary.include_flagged else ' and left out'}: {flags}"
    lines = [text + (f"; ice warmer than water in {total.warm_ice}" if total.warm_ice else "")]
    estimates = {"MPF": summary.mpf, "concentration": summary.sic}
    if intervals := [_interval(name, e) for name, e in estimates.items() if e.low is not None]:
        lines.append(f"95 % intervals: {', '.join(intervals)}")
    if summary.area_km2 is not None and total.counted > 1:
        size = " (frame size assumed)" if "assumed size" in summary.footprints else ""
        lines.append(
            f"Weighted by ground, over {summary.area_km2:.3g} km²{size}. With all pixels pooled: "
            + _fractions(total.counts.mpf, total.counts.sic, has_ponds)
        )
    if not total.counted and (everything := totals(rows, True).counts).sic is not None:
        flagged = _fractions(everything.mpf, everything.sic, has_ponds)
        lines.append(f"Every frame is flagged, so these are not to be trusted: {flagged}")
    if summary.limits:
        lines.append(f"Only frames {' and '.join(summary.limits)}; {summary.filtered_out} are not")
    return "\n  ".join(lines)


def describe_rows(rows: Sequence["FrameRow"], include_flagged: bool = False) -> str:
    """The headline of rows alone, which have no outlines, so that their pixels are pooled."""
    from meltpond.results.stored import StoredFrame, StoredResult
    from meltpond.results.summary import summarise_results

    result = StoredResult(name="", frames=tuple(map(StoredFrame, rows)))
    return describe_summary(summarise_results([result], include_flagged))


def show_result(result: "Result", include_flagged: bool = False) -> None:
    """Print what `predict` found. With flagged frames, the summary's file is made to agree."""
    from meltpond.results.summary import write_summary

    summary = result.summary
    if summary is None or include_flagged:
        summary = write_summary(result.table, result.rows, include_flagged)
    print(f"{result.name}: {describe_summary(summary)}")
    for part in summary.parts:
        if part.pooled.frames > 1:
            print(f"  {part.name}: {describe_summary(part)}")
    for note in result.notes:
        print(f"  {note}")
    masks = result.masks[0] if len(result.masks) == 1 else f"{len(result.masks)} mask files"
    print(f"  {'Already finished:' if result.skipped else 'Wrote'} {masks} and {result.table}")
