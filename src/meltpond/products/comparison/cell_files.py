"""A comparison with a gridded product as a page, a table and a summary."""

from dataclasses import asdict
from pathlib import Path

from meltpond.io.files import require_new, write_json, write_text
from meltpond.io.tables.csv_files import format_table
from meltpond.products.comparison.cells import CellComparison
from meltpond.products.comparison.files import COMPARISON_VERSION, agreement_rows
from meltpond.report.comparison_figures import cell_maps_figure, cell_scatter_figure
from meltpond.report.document import Document, Section, shown

CELL_FILES = ("comparison.html", "cells.csv", "comparison.json")
_TITLES = {"mpf": "MPF", "sic": "ice concentration"}


def cell_summary_rows(comparison: CellComparison) -> list[tuple[str, str]]:
    cells, title = comparison.cells, _TITLES[comparison.quantity]
    return [
        ("Cells", str(len(cells["a"]))),
        (f"Mean {title} of A, {comparison.names[0]}", shown(cells["a"].mean())),
        (f"Mean {title} of B, {comparison.names[1]}", shown(cells["b"].mean())),
        *agreement_rows(comparison.agreement),
        ("Mean share of a cell that A shows", shown(cells["coverage"].mean())),
    ]


def describe_left_out(comparison: CellComparison) -> str:
    parts = [f"{count} {reason}" for reason, count in comparison.left_out.items()]
    return f"Cells left out: {'; '.join(parts)}." if parts else "No cell under the map is left out."


def cell_report(comparison: CellComparison) -> Document:
    """Make the page of a comparison with a gridded product.

    Args:
        comparison: What `compare_cells` returned.

    Returns:
        The page. A notebook shows it, and `.save(FILE)` writes it.
    """
    cells, title = comparison.cells, _TITLES[comparison.quantity]
    words = [
        f"Each cell counts alike, if the map shows at least {comparison.least_coverage:.3g} of it. "
        "The ice drifts between the flight and the satellite's pass, which is not corrected.",
        describe_left_out(comparison),
    ]
    sections = [
        Section("Summary", words, cell_summary_rows(comparison)),
        Section("Cells", figure=cell_maps_figure(cells, title)),
        Section("Agreement", figure=cell_scatter_figure(cells, title)),
    ]
    return Document(" against ".join(comparison.names), sections)


def save_cells(
    comparison: CellComparison,
    folder: Path,
    pdf: bool = False,
    overwrite: bool = False,
    figure_width_mm: float | None = None,
) -> Path:
    page, table, summary = paths = [folder / name for name in CELL_FILES]
    require_new(paths, overwrite)
    cells, quantity = comparison.cells, comparison.quantity
    columns = {name: cells[name].astype(int) for name in ("row", "column")}
    columns |= {name: cells[name] for name in ("lat", "lon", "coverage")}
    columns |= {f"{quantity}_{side}": cells[side] for side in "ab"}
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    cell_report(comparison).save(page, pdf, figure_width_mm)
    write_text(table, format_table(list(columns), rows))
    content = {
        side: {"name": name, quantity: {"value": float(cells[side].mean())}}
        for side, name in zip("ab", comparison.names, strict=True)
    } | {"by": "cell", "pairs": len(cells["a"]), "left_out": comparison.left_out}
    write_json(summary, COMPARISON_VERSION, content | asdict(comparison.agreement))
    return page
