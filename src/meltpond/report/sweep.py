"""A sweep's jobs, ranked by their out-of-fold mIoU. Test scores take no part."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from meltpond.classes import SURFACE
from meltpond.io import runs
from meltpond.io.files import write_text
from meltpond.io.tables import Cell, format_table
from meltpond.report.document import Document, Section, shown
from meltpond.report.figures import Curve, curves_figure, ranking_figure
from meltpond.report.run import read_curve, trained_folders

TABLE_FILE = "sweep.csv"


@dataclass(frozen=True)
class SweepJob:
    """`label` is the overrides in which a job differs from the others."""

    label: str
    folder: Path
    status: str
    summary: dict[str, Any]

    @property
    def cv(self) -> dict[str, Any] | None:
        return self.summary.get("cv")

    def by_fold(self, surface: str | None = None) -> list[float]:
        """Each fold's mIoU, or its IoU for one class."""
        folds = self.summary.get("folds", [])
        scores = [fold["iou"][surface] if surface else fold["miou"] for fold in folds]
        return [score for score in scores if score is not None]

    @property
    def fold_mean(self) -> float | None:
        return statistics.mean(self.by_fold()) if self.by_fold() else None

    @property
    def fold_sd(self) -> float | None:
        return statistics.stdev(self.by_fold()) if len(self.by_fold()) > 1 else None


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
    return sorted(jobs, key=lambda job: -job.cv["miou"] if job.cv else 1)


def _row(rank: int, job: SweepJob) -> list[Cell]:
    if job.cv is None:
        return [None, job.label, *[None] * (len(SURFACE) + 7), job.status]
    scores = [job.cv["miou"], job.fold_mean, job.fold_sd, *job.cv["iou"].values()]
    scores += [job.cv["soft_miou"], job.cv["mpf_mae"]]
    return [rank, job.label, *scores, job.summary["epoch"], job.summary["pixels"], job.status]


def _mean_curve(job: SweepJob) -> Curve:
    curves = [c for f in trained_folders(job.folder) if (c := read_curve(f, "val_miou"))]
    return [(epoch, score) for epoch, score in np.mean(curves, axis=0)] if curves else []


def sweep_report(folder: str | PathLike[str]) -> Document:
    jobs = read_sweep(Path(folder))
    header = ["Job", "mIoU", "Folds' mean ± sd", "Pond", "Ice", "Ocean", "Soft mIoU", "MPF error"]
    table = [[*header, "Epoch"]]
    for job in jobs:
        if job.cv is None:
            table.append([job.label, job.status])
            continue
        spread = f"{shown(job.fold_mean)} ± {shown(job.fold_sd)}"
        rest = [*job.cv["iou"].values(), job.cv["soft_miou"], job.cv["mpf_mae"]]
        epoch = shown(job.summary["epoch"], 0)
        table.append([job.label, shown(job.cv["miou"]), spread, *map(shown, rest), epoch])
    words = [
        "Jobs are ranked by mIoU pooled over all out-of-fold frames. A difference smaller than "
        "the spread over folds may be chance."
    ]
    sections = [Section("Ranking", words, table)]
    if scored := [job for job in jobs if job.cv]:
        panels = {"mIoU": [job.by_fold() for job in scored]}
        panels |= {f"IoU, {name}": [j.by_fold(name) for j in scored] for name in SURFACE.classes}
        curves = {"Validation mIoU, mean of folds": {j.label: _mean_curve(j) for j in scored}}
        ranking = ranking_figure([job.label for job in scored], panels)
        sections.append(Section("Each fold, and their mean", figure=ranking))
        sections.append(Section("Learning curves", figure=curves_figure(curves)))
    return Document(f"Sweep: {Path(folder).resolve().name}", sections)


def write_sweep_report(folder: Path, jobs: Sequence[SweepJob], pdf: bool = False) -> Path:
    columns = ["rank", "job", "miou", "fold_mean", "fold_sd"]
    columns += [f"iou_{name}" for name in SURFACE.classes]
    columns += ["soft_miou", "mpf_mae", "epoch", "pixels", "status"]
    rows = [_row(rank, job) for rank, job in enumerate(jobs, start=1)]
    write_text(folder / TABLE_FILE, format_table(columns, rows))
    return sweep_report(folder).save(folder / "report.html", pdf)
