"""`meltpond report`."""

from pathlib import Path
from typing import Annotated

import typer

from meltpond.cli import options
from meltpond.cli.console import show_table
from meltpond.cli.predict import describe_rows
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


def show_result_report(
    result: Path,
    page: Path,
    include_flagged: bool = False,
    pdf: bool = False,
    overwrite: bool = False,
) -> None:
    from meltpond.io.files import require_new
    from meltpond.report.pages import is_our_page
    from meltpond.report.result import result_report

    require_new([page], overwrite or is_our_page(page))
    print(f"Report: {result_report(result, include_flagged).save(page, pdf)}")


def report(
    path: Annotated[Path, typer.Argument(help="A result or a folder of them; a run; or a sweep.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="A result's page.")
    ] = None,
    include_flagged: options.IncludeFlagged = False,
    pdf: options.Pdf = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write the report of a result, a training run or a sweep."""
    from meltpond.results import runs

    is_training = any((path / name).exists() for name in (runs.SWEEP_FILE, runs.FOLDS_FILE))
    if is_training and output:
        raise ConfigError(f"{path}: a run's report goes into its folder. Leave out -o.")
    if (path / runs.SWEEP_FILE).exists():
        show_sweep(path, pdf)
    elif is_training and (path / runs.SUMMARY_FILE).exists():
        from meltpond.report.run import write_run_report

        print(f"Report: {write_run_report(path, pdf)}")
    elif is_training:
        raise InputError(f"{path}: the run is unfinished. Run its command again to continue it.")
    else:
        from meltpond.report.result import describe_model_error
        from meltpond.results.reading import open_results

        results = open_results(path)
        for result in results:
            print(f"{result.name}: {describe_rows(result.rows, include_flagged)}")
        for error in dict.fromkeys(result.model_error for result in results if result.model_error):
            print(describe_model_error(error))
        page = output / "report.html" if output and not output.suffix else output or _page_of(path)
        show_result_report(path, page, include_flagged, pdf, overwrite)
