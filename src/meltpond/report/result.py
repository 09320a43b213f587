"""The report of one flight, or of a folder of them."""

from collections.abc import Sequence
from os import PathLike

from meltpond.analysis.statistics.uncertainty import FEWEST_EFFECTIVE, FEWEST_FRAMES
from meltpond.report import result_figures
from meltpond.report.document import Document, Section, shown, with_interval
from meltpond.report.gallery import galleries
from meltpond.results.masks.reader import shown_scheme
from meltpond.results.record import OutOfFold
from meltpond.results.summary import Summary, summarise_result


def describe_model_error(error: OutOfFold) -> str:
    return (
        f"Apart from that, the model's MPF was off by {error.mae:.3f} on the mean frame, with a "
        f"bias of {error.bias:+.3f}, on {error.frames} out-of-fold frames of {error.data}."
    )


def _totals(summary: Summary) -> Section:
    table: list[Sequence[object]] = [
        ("", "Frames", "Counted", "MPF", "Ice concentration", "Effective frames", "Flags")
    ]
    words = [
        f"Weighting: {summary.weighting}. In brackets is the 95 % interval for sampling the ice "
        "along such a track. The effective frames are how many independent ones would "
        f"give the same interval for the MPF. Under {FEWEST_FRAMES} frames there is no interval, "
        f"and under {FEWEST_EFFECTIVE} effective ones it may be too narrow."
    ]
    for each in (*summary.parts, summary):
        total = each.pooled
        flags = ", ".join(f"{count} {flag}" for flag, count in total.flags.items())
        fractions = (with_interval(each.mpf), with_interval(each.sic))
        effective = shown(each.mpf.effective_frames, 0)
        table.append((each.name, total.frames, total.counted, *fractions, effective, flags))
    errors = dict.fromkeys(part.result.model_error for part in summary.parts or [summary])
    words += [describe_model_error(error) for error in errors if error] or [
        "The interval leaves out errors of classification, of which nothing is known here."
    ]
    return Section("Totals", words, table)


def result_report(path: str | PathLike[str], include_flagged: bool = False) -> Document:
    """Totals, track, time series, histogram and a gallery. `save` writes it as one HTML file."""
    return summary_report(summarise_result(path, include_flagged))


def summary_report(summary: Summary) -> Document:
    whole, include_flagged = summary.result, summary.include_flagged
    results = [part.result for part in summary.parts or [summary]]
    sections = [_totals(summary)]
    if track := result_figures.track_figure(whole.rows):
        sections.append(Section("Track", figure=track))
    for number, result in enumerate(results, start=1):
        if len(result.frames) > 1:
            title = f"Time series {number}: {result.name}" if len(results) > 1 else "Time series"
            sections.append(Section(title, figure=result_figures.series_figure(result.rows)))
    if len(counted := [frame.row for frame in whole.counted(include_flagged)]) > 1:
        sections.append(Section("Histogram", figure=result_figures.histogram_figure(counted)))
    scheme = shown_scheme(frame.mask for frame in whole.frames if frame.mask)
    for title, pictures in galleries(whole.frames, scheme).items():
        sections.append(Section(title, gallery=pictures, scheme=scheme))
    return Document(f"Melt ponds: {whole.name}", sections)
