"""What every study gives: a table, its findings in words, and a page."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from meltpond.io.files import require_new, write_text
from meltpond.io.tables.csv_files import Cell, format_table
from meltpond.report.document import Document, Section

_MOST_SHOWN = 40  # rows on the page


@dataclass(frozen=True)
class Study:
    """A study's table, what it found in words, and its page."""

    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]] = field(repr=False)
    findings: Sequence[str]
    document: Document = field(repr=False)

    def column(self, name: str) -> list[Cell]:
        return [row[self.columns.index(name)] for row in self.rows]

    def _repr_html_(self) -> str:
        return self.document._repr_html_()

    def save(
        self,
        folder: Path,
        pdf: bool = False,
        overwrite: bool = False,
        figure_width_mm: float | None = None,
    ) -> Path:
        table, page = folder / f"{self.name}.csv", folder / f"{self.name}.html"
        require_new((table, page), overwrite)
        write_text(table, format_table(self.columns, self.rows))
        return self.document.save(page, pdf, figure_width_mm)


def make_study(
    name: str,
    title: str,
    columns: Sequence[str],
    rows: Sequence[Sequence[Cell]],
    findings: Sequence[str],
    figure: Figure,
) -> Study:
    table = [
        [f"{c:.4g}" if isinstance(c, float) else "" if c is None else c for c in row]
        for row in rows
    ]
    sections = [Section("Findings", findings, figure=figure)]
    sections += [Section("Table", table=[columns, *table])] if len(rows) <= _MOST_SHOWN else []
    return Study(name, columns, rows, findings, Document(title, sections))
