"""A comparison as a page, two tables and a summary."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from meltpond.analysis.scores import class_iou
from meltpond.analysis.statistics.pairing import Agreement
from meltpond.classes import SURFACE
from meltpond.io.files import require_new, write_json, write_text
from meltpond.io.tables.csv_files import format_table
from meltpond.products.comparison.frames import Comparison
from meltpond.products.comparison.pond_files import (
    POND_FILES,
    pond_section,
    pond_summary,
    save_ponds,
)
from meltpond.report import result_figures
from meltpond.report.comparison_figures import difference_figure
from meltpond.report.document import Document, Section, shown, with_interval
from meltpond.report.figures import confusion_figure

COMPARISON_VERSION = 1
FILES = ("comparison.html", "pairs.csv", "unpaired.csv", "comparison.json")


def describe_unpaired(comparison: Comparison) -> str:
    counts = Counter((side, reason) for side, _, reason in comparison.unpaired)
    parts = [f"{count} of {side}, {reason}" for (side, reason), count in counts.items()]
    return f"Left out: {'; '.join(parts)}." if parts else "Every frame is paired."


def agreement_rows(scores: Agreement) -> list[tuple[str, str]]:
    return [
        ("Bias, A minus B", with_interval(scores.bias)),
        ("Mean absolute difference", shown(scores.mae)),
        ("Root mean square difference", shown(scores.rmse)),
        ("Correlation", shown(scores.correlation) or "none"),
    ]


def summary_rows(comparison: Comparison) -> list[tuple[str, str]]:
    offset = [("Clock offset, added to B", f"{comparison.offset_s:+g} s")]
    return [
        (f"Pairs, by {comparison.by}", str(len(comparison.pairs))),
        *(offset if comparison.offset_s else ()),
        (f"MPF of A, {comparison.names[0]}", with_interval(comparison.mpf[0])),
        (f"MPF of B, {comparison.names[1]}", with_interval(comparison.mpf[1])),
        *agreement_rows(comparison.agreement),
    ]


def _mask_sections(comparison: Comparison) -> list[Section]:
    if comparison.confusion is None:
        return []
    ious = zip(SURFACE.classes, class_iou(comparison.confusion), strict=True)
    scores = ", ".join(f"{name} {shown(iou) or 'none'}" for name, iou in ious)
    matrix = {"Pixels": comparison.confusion.tolist()}
    return [
        Section(
            "Confusion",
            [f"{len(comparison.on_one_grid)} pairs share a grid. IoU: {scores}."],
            figure=confusion_figure(matrix, axes_titles=("B", "A")),
        ),
        Section(
            "Differences",
            ["The pairs with the least, the median and the greatest difference in MPF."],
            figure=difference_figure(comparison.examples),
        ),
    ]


def comparison_report(comparison: Comparison) -> Document:
    """Make the page of a comparison.

    Args:
        comparison: What `compare` returned.

    Returns:
        The page. A notebook shows it, and `.save(FILE)` writes it.
    """
    rows, (first, second) = [a.row for a, _, _ in comparison.pairs], comparison.names
    ours, theirs = np.array([(a.row.mpf, b.row.mpf) for a, b, _ in comparison.pairs]).T
    words = [
        "The MPFs pool the pixels of the pairs, and the other figures weigh each pair alike. In "
        "brackets are 95 % intervals that allow for the autocorrelation along the track.",
        describe_unpaired(comparison),
    ]
    if comparison.ponds:
        words.append("Only the ground that both cameras show is counted.")
    if seen := comparison.seen_in_training:
        words.append(f"The model was trained on {len(seen)} of these frames, which flatters it.")
    along = result_figures.along_track_figure(rows, {f"A, {first}": ours, f"B, {second}": theirs})
    sections = [
        Section("Summary", words, summary_rows(comparison)),
        Section(
            "Agreement", figure=result_figures.agreement_figure(ours, theirs, comparison.names)
        ),
        Section("Along the track", figure=along),
    ]
    if comparison.ponds:
        sections.insert(1, pond_section(comparison.ponds))
    return Document(f"{first} against {second}", sections + _mask_sections(comparison))


def _summary(comparison: Comparison) -> dict[str, Any]:
    confusion = comparison.confusion
    return {
        "a": {"name": comparison.names[0], "mpf": asdict(comparison.mpf[0])},
        "b": {"name": comparison.names[1], "mpf": asdict(comparison.mpf[1])},
        "by": comparison.by,
        "pairs": len(comparison.pairs),
        "unpaired": {s: sum(side == s.upper() for side, _, _ in comparison.unpaired) for s in "ab"},
        **asdict(comparison.agreement),
        "confusion": None if confusion is None else confusion.tolist(),
        "offset_s": comparison.offset_s,
        "seen_in_training": list(comparison.seen_in_training),
        "ponds": comparison.ponds and pond_summary(comparison.ponds),
    }


def save_comparison(
    comparison: Comparison,
    folder: Path,
    pdf: bool = False,
    overwrite: bool = False,
    figure_width_mm: float | None = None,
) -> Path:
    page, pairs, unpaired, summary = paths = [folder / name for name in FILES]
    require_new(paths + [folder / name for name in POND_FILES if comparison.ponds], overwrite)
    columns = ["a", "b", "time", "lat", "lon", "gap", "mpf_a", "mpf_b", "sic_a", "sic_b"]
    rows = [
        [a.label, b.label, a.row.time, a.row.lat, a.row.lon, gap]
        + [getattr(frame.row, name) for name in ("mpf", "sic") for frame in (a, b)]
        for a, b, gap in comparison.pairs
    ]
    comparison_report(comparison).save(page, pdf, figure_width_mm)
    write_text(pairs, format_table(columns, rows))
    write_text(unpaired, format_table(["side", "frame", "reason"], comparison.unpaired))
    if comparison.ponds:
        save_ponds(comparison.ponds, folder)
    write_json(summary, COMPARISON_VERSION, _summary(comparison))
    return page
