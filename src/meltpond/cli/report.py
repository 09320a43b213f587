"""`meltpond report`."""

from pathlib import Path
from typing import Annotated

import typer

from meltpond.cli.console import number
from meltpond.cli.predict import describe_rows
from meltpond.errors import InputError


def show_sweep(folder: Path) -> None:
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
    print(f"Report: {write_sweep_report(folder, jobs)}")


def report(
    folder: Annotated[
        Path, typer.Argument(help="The folder of a training run or a sweep, or a result.")
    ],
) -> None:
    """Write the report of a run or a sweep, or total a result, ours or OSSP's."""
    from meltpond.io import runs

    if (folder / runs.SWEEP_FILE).exists():
        show_sweep(folder)
    elif (folder / runs.SUMMARY_FILE).exists():
        from meltpond.report.run import write_run_report

        print(f"Report: {write_run_report(folder)}")
    elif (folder / runs.CONFIG_FILE).exists():
        raise InputError(f"{folder}: the run is unfinished. Run its command again to continue it.")
    else:
        from meltpond.inference.stored import read_result

        print(f"{folder}: {describe_rows(read_result(folder))}")
