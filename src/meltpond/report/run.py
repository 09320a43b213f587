"""A training run's `report.html`."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from meltpond.analysis.scores import FrameScore
from meltpond.inference.label_checks.mask_origins import origin_warning
from meltpond.io.files import natural_key
from meltpond.io.tables.csv_files import read_table
from meltpond.report.figures import (
    Curve,
    bars_figure,
    confusion_figure,
    curves_figure,
    frames_figure,
)
from meltpond.report.pages import write_page, write_pdfs
from meltpond.results import runs
from meltpond.results.example_pictures import read_example
from meltpond.tasks.lookup import task_of_scores

Rows = list[tuple[str, dict[str, Any]]]


def read_curve(folder: Path, column: str) -> Curve:
    path = folder / runs.METRICS_FILE
    rows = read_table(path, "epoch") if path.exists() else []  # a forest has no epochs
    return [(float(row["epoch"]), float(row[column])) for row in rows if row.get(column)]


def trained_folders(run: Path) -> list[Path]:
    """The folds in order, and then the refit."""
    return sorted((path.parent for path in run.glob("*/model")), key=natural_key)


def _frame_scores(folder: Path) -> list[FrameScore]:
    path = folder / runs.SCORES_FILE
    return [FrameScore(**s) for s in runs.read_run_file(path)["frames"]] if path.exists() else []


def _examples(folder: Path, scores: list[FrameScore]) -> Figure:
    paths = sorted((folder / runs.EXAMPLES_FOLDER).glob("[0-9]*.png"), key=natural_key)
    frames = [(s.name, read_example(path)) for s, path in zip(scores, paths, strict=False)]
    return frames_figure(frames, ("Image", "Truth", "Prediction"), scores[0].class_scheme)


def _forest_figures(scores: dict[str, Any] | None) -> dict[str, Figure | None]:
    if scores is None:
        return {"bag_confusion": None, "importance": None}
    return {
        "bag_confusion": confusion_figure({"Out of bag": scores["confusion"]}, [*scores["recall"]]),
        "importance": bars_figure(scores["importance"], "Share of the decrease in impurity"),
    }


def _score_rows(summary: dict[str, Any], pooled: dict[str, Any]) -> Rows:
    rows: Rows = [*pooled.items(), *((f"fold{i}", fold) for i, fold in enumerate(summary["folds"]))]
    for key, title in (("cv", "Out of fold"), ("test", "Test")):
        if before := (summary.get("before") or {}).get(key):
            rows.append((f"{title}, before training", before))
    return rows


def write_run_report(run: Path, pdf: bool = False) -> Path:
    summary = runs.read_run_file(run / runs.SUMMARY_FILE)
    task = task_of_scores(summary["cv"] or summary["test"] or {})
    folders = trained_folders(run)
    panels = {"Training loss": {f.name: read_curve(f, "train_loss") for f in folders}}
    if summary["cv"]:
        title, column = task.validation_curve
        panels[title] = {f.name: read_curve(f, column) for f in folders}

    pooled = {"Out of fold": summary["cv"], "Test": summary["test"]}
    pooled = {title: scores for title, scores in pooled.items() if scores}
    places = {**{folder.name: folder for folder in folders}, "test": run}
    scored = {name: scores for name, place in places.items() if (scores := _frame_scores(place))}
    matrices = {title: scores["confusion"] for title, scores in pooled.items()}
    classes = list(next(iter(pooled.values()))["iou"]) if pooled else []
    by_class: dict[str, dict[str, Any]] = {}
    for split, scores in pooled.items():
        for title, values in task.class_scores(scores).items():
            by_class.setdefault(title, {})[split] = values
    figures = {
        "curves": curves_figure(panels) if summary["epoch"] else None,
        "confusion": confusion_figure(matrices, classes) if matrices else None,
        **_forest_figures(summary.get("out_of_bag")),
    }
    page = write_page(
        run / "report.html",
        "run.html",
        summary=summary,
        rows=[
            (title, covered, measures)
            for title, scores in _score_rows(summary, pooled)
            for covered, measures in task.score_rows(scores).items()
        ],
        note=task.scores_note,
        warnings=[
            origin_warning(scores) for scores in (summary.get("before") or {}).values() if scores
        ],
        classes=classes,
        by_class=by_class,
        frames=[(name, s, task.frame_measures(s)) for name, each in scored.items() for s in each],
        examples={name: _examples(places[name], scores) for name, scores in scored.items()},
        config=(run / runs.CONFIG_FILE).read_text(encoding="utf-8"),
        **figures,
    )
    if pdf:
        write_pdfs(page, figures)
    return page
