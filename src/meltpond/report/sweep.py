"""A sweep's jobs, ranked by their out-of-fold score. Test scores take no part."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from meltpond.analysis.scores import FrameScore
from meltpond.analysis.statistics.paired_scores import PairedDifference, paired_difference
from meltpond.io.files import write_text
from meltpond.io.tables.csv_files import Cell, format_table
from meltpond.report.document import Document, Section, shown
from meltpond.report.figures import Curve, curves_figure, ranking_figure
from meltpond.report.run import read_curve, trained_folders
from meltpond.results import runs
from meltpond.tasks.lookup import measures, task_of_scores, validation_curve
from meltpond.tasks.task import Measure

TABLE_FILE = "sweep.csv"


@dataclass(frozen=True)
class SweepJob:
    """`label` is the overrides in which a job differs from the others.

    `from_best` is its score less the best job's, if both were scored on the same frames.
    """

    label: str
    folder: Path
    status: str
    summary: dict[str, Any]
    from_best: PairedDifference | None = None

    @property
    def cv(self) -> dict[str, Any] | None:
        return self.summary.get("cv")

    @property
    def measures(self) -> list[Measure]:
        """The job's columns in the table."""
        if not self.cv:
            return []
        return task_of_scores(self.cv).sweep_measures(self.cv, self.summary["test"])

    def by_fold(self, measure: int = 0) -> list[float]:
        """Each fold's value of one of the measures, by default the one to rank by."""
        scores = [measures(fold)[measure].value for fold in self.summary.get("folds", [])]
        return [score for score in scores if score is not None]

    @property
    def fold_mean(self) -> float | None:
        return statistics.mean(self.by_fold()) if self.by_fold() else None

    @property
    def fold_sd(self) -> float | None:
        return statistics.stdev(self.by_fold()) if len(self.by_fold()) > 1 else None


def _frame_scores(job: SweepJob) -> list[FrameScore]:
    paths = job.folder.glob(f"fold*/{runs.SCORES_FILE}") if job.cv else ()
    return [FrameScore(**score) for path in paths for score in runs.read_run_file(path)["frames"]]


def read_sweep(folder: Path) -> list[SweepJob]:
    """The jobs from best to worst, and then those without a score."""
    listed = runs.read_run_file(folder / runs.SWEEP_FILE)["jobs"]
    shared = set.intersection(*map(set, listed.values()))
    jobs = []
    for name, overrides in listed.items():
        label = " ".join(o.lstrip("+") for o in overrides if o not in shared) or name
        path = folder / name / runs.SUMMARY_FILE
        summary = runs.read_run_file(path) if path.exists() else {}
        status = "finished" if summary else runs.read_failure(folder / name)
        jobs.append(SweepJob(label, folder / name, status, summary))
    best, *rest = sorted(jobs, key=lambda job: -(job.measures[0].value or 0) if job.cv else 1)
    reference = _frame_scores(best)
    return [
        best,
        *(replace(job, from_best=paired_difference(_frame_scores(job), reference)) for job in rest),
    ]


def _columns(jobs: Sequence[SweepJob]) -> list[Measure]:
    """The measures of the best job, which head the table."""
    return jobs[0].measures if jobs and jobs[0].cv else [Measure("miou", "mIoU", None)]


def _mean_curve(job: SweepJob, column: str) -> Curve:
    """The mean over the folds, up to where the first of them stopped."""
    curves = [c for f in trained_folders(job.folder) if (c := read_curve(f, column))]
    return [
        (points[0][0], statistics.mean(v for _, v in points))
        for points in zip(*curves, strict=False)
    ]


def _with_interval(difference: PairedDifference | None) -> str:
    if difference is None:
        return ""
    return f"{difference.value:+.3f} ({difference.low:+.3f} to {difference.high:+.3f})"


def ranking_table(jobs: Sequence[SweepJob]) -> list[list[str]]:
    first, *rest = (measure.title for measure in _columns(jobs))
    table = [["Job", first, "From the best (95 %)", "Folds' mean ± sd", *rest, "Epoch"]]
    for job in jobs:
        if job.cv is None:
            table.append([job.label, job.status])
            continue
        first, *rest = (shown(measure.value) for measure in job.measures)
        spread = f"{shown(job.fold_mean)} ± {shown(job.fold_sd)}"
        epoch = shown(job.summary["epoch"], 0)
        table.append([job.label, first, _with_interval(job.from_best), spread, *rest, epoch])
    return table


def sweep_report(folder: str | PathLike[str]) -> Document:
    jobs = read_sweep(Path(folder))
    best = jobs[0].cv or {}
    ranked_by = task_of_scores(best).ranked_by
    words = [
        f"Jobs are ranked by {ranked_by}, pooled out of fold. Each difference from the best job "
        "has a 95 % interval, paired over frames. If the interval includes 0, the difference may "
        "be chance. The intervals do not include the variation between training seeds."
    ]
    sections = [Section("Ranking", words, ranking_table(jobs))]
    if scored := [job for job in jobs if job.cv]:
        leading = enumerate(_columns(jobs)[:4])
        panels = {measure.title: [job.by_fold(i) for job in scored] for i, measure in leading}
        title, column = validation_curve(best)
        curves = {f"{title}, mean of folds": {j.label: _mean_curve(j, column) for j in scored}}
        ranking = ranking_figure([job.label for job in scored], panels)
        sections.append(Section("Each fold, and their mean", figure=ranking))
        sections.append(Section("Learning curves", figure=curves_figure(curves)))
    return Document(f"Sweep: {Path(folder).resolve().name}", sections)


def write_sweep_report(folder: Path, jobs: Sequence[SweepJob], pdf: bool = False) -> Path:
    first, *rest = (measure.column for measure in _columns(jobs))
    columns = ["rank", "job", first, "fold_mean", "fold_sd", *rest, "epoch", "pixels", "status"]
    columns += ["from_best", "from_best_low", "from_best_high"]
    rows = []
    for rank, job in enumerate(jobs, start=1):
        cells: dict[str, Cell] = {"job": job.label, "status": job.status}
        if job.cv:
            cells |= {"rank": rank, "fold_mean": job.fold_mean, "fold_sd": job.fold_sd}
            cells |= {key: job.summary[key] for key in ("epoch", "pixels")}
            cells |= {measure.column: measure.value for measure in job.measures}
        if difference := job.from_best:
            cells["from_best"] = difference.value
            cells |= {"from_best_low": difference.low, "from_best_high": difference.high}
        rows.append([cells.get(column) for column in columns])
    write_text(folder / TABLE_FILE, format_table(columns, rows))
    return sweep_report(folder).save(folder / "report.html", pdf)
