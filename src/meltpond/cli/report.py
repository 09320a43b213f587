"""`meltpond report`."""

from pathlib import Path
from typing import Annotated

import typer

from meltpond.cli import options
from meltpond.cli.console import number
from meltpond.cli.predict import describe_rows
from meltpond.errors import ConfigError, InputError


def show_sweep(folder: Path, pdf: bool = False) -> None:
    from meltpond.report.sweep import read_sweep, write_sweep_report

    jobs = read_sweep(folder)
    width = max(len(job.label) for job in jobs)
    print(f"{'rank':<5}{'job':<{width}}  mIoU   folds' mean ± sd  pond   ice    ocean")
    for rank, job in enumerate(jobs, start=1):
        if job.cv is None:
            print(f"{'-':<5}{job.label:<{width}}  {job.status}")
            continue
        spread = f"{number(job.fold_mean)} ± {number(job.fold_sd)}"
        classes = "  ".join(number(iou) for iou in job.cv["iou"].values())
        print(f"{rank:<5}{job.label:<{width}}  {number(job.cv['miou'])}  {spread:<16}  {classes}")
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
    from meltpond.io import runs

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
        from meltpond.inference.stored import open_results
        from meltpond.report.result import describe_model_error

        results = open_results(path)
        for result in results:
            print(f"{result.name}: {describe_rows(result.rows, include_flagged)}")
        for error in dict.fromkeys(result.model_error for result in results if result.model_error):
            print(describe_model_error(error))
        page = output / "report.html" if output and not output.suffix else output or _page_of(path)
        show_result_report(path, page, include_flagged, pdf, overwrite)
