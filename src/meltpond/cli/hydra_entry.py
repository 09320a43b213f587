"""Starting one run, or handing the jobs of a sweep to one of Hydra's launchers."""

import multiprocessing
import os
import sys
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from meltpond.cli.console import (
    ProgressBar,
    describe_forest,
    describe_scores,
    show_error,
    show_messages,
)
from meltpond.cli.report import show_sweep
from meltpond.errors import ConfigError, MeltpondError, first_line
from meltpond.io.files import write_text
from meltpond.report.run import write_run_report
from meltpond.results import runs
from meltpond.training.config.composition import CONFIG_MODULE, Job, plan_jobs, typed_config
from meltpond.training.config.overrides import quote_paths, quoted_path, search_path
from meltpond.training.config.schema import TrainConfig
from meltpond.training.cross_validation import run_training
from meltpond.training.loop.gpu_slots import on_own_gpus
from meltpond.training.run_folder import require_same_run

_SWEEP_FLAGS = {"-m", "--multirun"}
_SHOWING_FLAGS = {"-h", "--help", "--hydra-help", "-c", "--cfg", "--resolve", "-p", "-i", "--info"}


def _train(config: TrainConfig, folder: Path) -> None:
    print(f"Training {config.name} in {folder}", file=sys.stderr)
    run_training(config, folder, ProgressBar())
    _show_run(config, folder)


def _show_run(config: TrainConfig, folder: Path) -> None:
    summary, report = runs.read_run_file(folder / runs.SUMMARY_FILE), write_run_report(folder)
    if summary.get("out_of_bag"):
        print(describe_forest(summary["out_of_bag"]))
    for label, key in (("Out of fold", "cv"), ("Test", "test")):
        if before := (summary.get("before") or {}).get(key):
            print(f"{label}, before training: {describe_scores(before)}")
            label += ", after"
        if summary[key]:
            print(f"{label}: {describe_scores(summary[key])}")
    if config.cv.final != "none":
        print(f"Model: {folder / 'model'}")
    print(f"Report: {report}", flush=True)


def _sweep_job(planned: Mapping[Path, TrainConfig], config: DictConfig) -> None:
    show_messages()  # a launcher's worker process starts without them
    if multiprocessing.get_start_method(allow_none=True) == "loky":
        # Processes that a joblib worker starts would inherit a method that they do not know.
        multiprocessing.set_start_method("spawn", force=True)
    folder = Path(HydraConfig.get().runtime.output_dir)
    folder = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    try:
        job = planned.get(folder.resolve()) or typed_config(config)
        with on_own_gpus(job, Path(HydraConfig.get().sweep.dir)) as placed:
            _train(placed, folder)
    except Exception as error:  # whatever it is, the sweep's other jobs go on
        is_ours = isinstance(error, MeltpondError)
        details = str(error) if is_ours else f"{first_line(error)}\n\n{traceback.format_exc()}"
        write_text(folder / runs.FAILURE_FILE, details)


def _launch(arguments: Sequence[str], jobs: Sequence[Job] = ()) -> None:
    planned = {job.folder.resolve(): job.config for job in jobs}

    def run_job(config: DictConfig) -> None:
        _sweep_job(planned, config)

    os.environ["HYDRA_FULL_ERROR"] = "1"  # errors reach `main`, which words them
    saved, sys.argv = sys.argv, ["meltpond train", *arguments]
    try:
        hydra.main(f"pkg://{CONFIG_MODULE}", "train", version_base="1.3")(run_job)()
    finally:
        sys.argv = saved


def _flags_as_overrides(arguments: Sequence[str]) -> list[str]:
    """`--config-dir` and `--trust-code` become overrides, which reach every job of a sweep."""
    converted, remaining = [], iter(arguments)
    for argument in remaining:
        flag, _, value = argument.partition("=")
        if flag in ("--config-dir", "-cd"):
            if not (value := value or next(remaining, "")):
                raise ConfigError(f"{flag} needs a folder, such as {flag} conf.")
            argument = search_path(value)
        converted.append("trust_code=true" if argument == "--trust-code" else argument)
    return converted


def _clear_failures(jobs: Sequence[Job]) -> None:
    for job in jobs:
        require_same_run(job.folder, job.config)
        (job.folder / runs.FAILURE_FILE).unlink(missing_ok=True)


def _run_jobs(arguments: Sequence[str], folder: Path, jobs: Sequence[Job]) -> list[Job]:
    """Hand the jobs to the launcher and wait; return those that did not finish."""
    overrides = [argument for argument in arguments if argument not in _SWEEP_FLAGS]
    try:
        _launch(["--multirun", *overrides, f"hydra.sweep.dir={quoted_path(str(folder))}"], jobs)
    except MeltpondError:
        raise
    except Exception as error:  # a job that was killed; the finished ones are still reported
        show_error(f"The launcher stopped: {first_line(error)}.")
    return [job for job in jobs if not (job.folder / runs.SUMMARY_FILE).exists()]


def _show_failures(failed: Sequence[Job]) -> int:
    for job in failed:
        show_error(f"{job.folder}: {runs.read_failure(job.folder)}")
    return 1 if failed else 0


def _run_sweep(arguments: Sequence[str], folder: Path, jobs: Sequence[Job]) -> int:
    _clear_failures(jobs)
    listing = folder / runs.SWEEP_FILE
    listed = runs.read_run_file(listing)["jobs"] if listing.exists() else {}
    listed |= {job.folder.relative_to(folder).as_posix(): job.overrides for job in jobs}
    runs.write_run_file(listing, {"jobs": listed})
    failed = _run_jobs(arguments, folder, jobs)
    if len(failed) < len(jobs):
        show_sweep(folder)
    return _show_failures(failed)


def _submit(arguments: Sequence[str], job: Job) -> int:
    """Hydra uses a launcher only for sweeps, so this is a sweep of one job in the run's folder."""
    _clear_failures([job])
    logs = job.folder / ".submitit"
    print(f"Submitting {job.config.name}, and waiting for it. Its log: {logs}", file=sys.stderr)
    failed = _run_jobs([*arguments, "hydra.sweep.subdir='.'"], job.folder, [job])
    if not failed:
        _show_run(job.config, job.folder)
    return _show_failures(failed)


def run_hydra(arguments: Sequence[str]) -> int:
    """Check every job's config, then run them; return the exit status."""
    is_sweep = bool(_SWEEP_FLAGS & set(arguments)) or any(
        a.startswith("+sweep=") for a in arguments
    )
    arguments = quote_paths(_flags_as_overrides(arguments), is_sweep)
    overrides = [argument for argument in arguments if argument not in _SWEEP_FLAGS]
    if flags := [argument for argument in overrides if argument.startswith("-")]:
        if unknown := [flag for flag in flags if flag.partition("=")[0] not in _SHOWING_FLAGS]:
            raise ConfigError(f"train has no option {unknown[0]}. It takes KEY=VALUE; see --help.")
        _launch(arguments)
        return 0
    sweep_folder, jobs = plan_jobs(overrides, is_sweep)
    if sweep_folder is not None:
        return _run_sweep(arguments, sweep_folder, jobs)
    if jobs[0].is_submitted:
        return _submit(arguments, jobs[0])
    _train(jobs[0].config, jobs[0].folder)
    return 0
