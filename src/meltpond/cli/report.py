"""`meltpond report`."""

from pathlib import Path
from typing import Annotated

import typer

from meltpond.cli import frame_options, options
from meltpond.cli.console import show_table
from meltpond.cli.totals import describe_summary
from meltpond.errors import ConfigError, InputError


def show_sweep(folder: Path, pdf: bool = False) -> None:
    from meltpond.report.sweep import ranking_table, read_sweep, write_sweep_report

    jobs = read_sweep(folder)
    header, *rows = ranking_table(jobs)
    scored = [[rank, *row] for rank, row in enumerate(rows, start=1) if len(row) == len(header)]
    show_table([["Rank", *header], *scored])
    for label, status in rows[len(scored) :]:
        print(f"{'-':<6}{label}  {status}")
    print(f"Report: {write_sweep_report(folder, jobs, pdf)}")


def _page_of(result: Path) -> Path:
    if result.is_dir():
        return result / "report.html"
    name = result.stem.removesuffix("_fractions").removesuffix("_classified")
    return result.with_name(f"{name}_report.html")


def _require_replaceable(page: Path, overwrite: bool) -> None:
    from meltpond.io.files import require_new
    from meltpond.report.pages import is_our_page

    require_new([page], overwrite or is_our_page(page))


def show_result_report(
    result: Path,
    page: Path,
    include_flagged: bool = False,
    pdf: bool = False,
    overwrite: bool = False,
) -> None:
    from meltpond.report.result import result_report

    _require_replaceable(page, overwrite)
    print(f"Report: {result_report(result, include_flagged).save(page, pdf)}")


def report(
    path: Annotated[Path, typer.Argument(help="A result or a folder of them; a run; or a sweep.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="A result's page.")
    ] = None,
    include_flagged: options.IncludeFlagged = False,
    pdf: options.Pdf = False,
    overwrite: options.Overwrite = False,
    figure_width: frame_options.FigureWidth = None,
    assessment: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder of `assess`, if it is elsewhere.")
    ] = None,
    start: frame_options.Start = None,
    end: frame_options.End = None,
    min_altitude: frame_options.MinAltitude = None,
    max_altitude: frame_options.MaxAltitude = None,
    area: frame_options.Area = None,
    field_of_view: frame_options.FieldOfView = None,
    altitude: frame_options.Altitude = None,
    heading: frame_options.Heading = None,
    rotation: frame_options.Rotation = 0,
    track: frame_options.Track = None,
    track_offset: frame_options.TrackOffset = 0,
) -> None:
    """Write the report of a result, a training run or a sweep."""
    from meltpond.results import runs

    is_training = any((path / name).exists() for name in (runs.SWEEP_FILE, runs.FOLDS_FILE))
    if is_training and output:
        raise ConfigError(f"{path}: a run's report goes into its folder. Leave out -o.")
    if is_training and figure_width:
        raise ConfigError(f"{path}: a run's figures have a fixed width. Give --pdf alone.")
    if (path / runs.SWEEP_FILE).exists():
        show_sweep(path, pdf)
    elif is_training and (path / runs.SUMMARY_FILE).exists():
        from meltpond.report.run import write_run_report

        print(f"Report: {write_run_report(path, pdf)}")
    elif is_training:
        raise InputError(f"{path}: the run is unfinished. Run its command again to continue it.")
    else:
        from meltpond.report.result import summary_report
        from meltpond.report.results.totals import model_errors
        from meltpond.results.filters import FrameFilter
        from meltpond.results.ground.poses import Camera
        from meltpond.results.summary import summarise_result

        page = output / "report.html" if output and not output.suffix else output or _page_of(path)
        _require_replaceable(page, overwrite)
        camera = Camera(field_of_view, altitude, heading, rotation, track, track_offset)
        only = FrameFilter(start, end, min_altitude, max_altitude, area)
        summary = summarise_result(path, include_flagged, only, camera)
        for each in (*summary.parts, summary):
            print(f"{each.name}: {describe_summary(each)}")
        for sentence in model_errors(summary):
            print(sentence)
        print(f"Report: {summary_report(summary, assessment).save(page, pdf, figure_width)}")
