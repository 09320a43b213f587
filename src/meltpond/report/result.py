"""The report of one flight, or of a folder of them."""

from collections.abc import Sequence
from os import PathLike

from meltpond.analysis.statistics.uncertainty import FEWEST_EFFECTIVE, FEWEST_FRAMES
from meltpond.report import result_figures
from meltpond.report.document import Document, Section, shown, with_interval
from meltpond.report.gallery import galleries
from meltpond.results.masks.reader import shown_scheme
from meltpond.results.reading import StoredResult, joined, open_results
from meltpond.results.record import OutOfFold
from meltpond.results.totals import totals


def describe_model_error(error: OutOfFold) -> str:
    return (
        f"Apart from that, the model's MPF was off by {error.mae:.3f} on the mean frame, with a "
        f"bias of {error.bias:+.3f}, on {error.frames} out-of-fold frames of {error.data}."
    )


def _totals(results: Sequence[StoredResult], include_flagged: bool) -> Section:
    whole = joined(results)
    table: list[Sequence[object]] = [
        ("", "Frames", "Counted", "MPF", "Ice concentration", "Effective frames", "Flags")
    ]
    words = [
        "Totals pool pixels. In brackets is the 95 % interval for sampling the ice along such a "
        "track, from a block bootstrap. The effective frames are how many independent ones would "
        f"give the same interval for the MPF. Under {FEWEST_FRAMES} frames there is no interval, "
        f"and under {FEWEST_EFFECTIVE} effective ones it may be too narrow."
    ]
    for result in [*results, whole] if len(results) > 1 else results:
        total = totals(result.rows, include_flagged)
        flags = ", ".join(f"{count} {flag}" for flag, count in total.flags.items())
        fractions = (with_interval(total.mpf), with_interval(total.sic))
        effective = shown(total.mpf.effective_frames, 0)
        table.append((result.name, total.frames, total.counted, *fractions, effective, flags))
    errors = dict.fromkeys(result.model_error for result in results if result.model_error)
    words += [describe_model_error(error) for error in errors] or [
        "The interval leaves out errors of classification, of which nothing is known here."
    ]
    return Section("Totals", words, table)


def result_report(path: str | PathLike[str], include_flagged: bool = False) -> Document:
    """Totals, track, time series, histogram and a gallery. `save` writes it as one HTML file."""
    results = open_results(path)
    whole = joined(results)
    sections = [_totals(results, include_flagged)]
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
