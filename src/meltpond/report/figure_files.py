"""Figures as files for a paper: a vector PDF at a journal's width, and its numbers as CSV."""

import copy
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.text import Text

from meltpond.errors import ConfigError
from meltpond.io.files import whole_file, write_text
from meltpond.io.tables.csv_files import Cell, format_table
from meltpond.report.figure_style import (
    MM_AN_INCH,
    TWO_COLUMNS,
    JournalFigure,
    Numbers,
    journal_style,
)

COLUMN_WIDTH_MM = 85.0
_WIDTHS_MM = (60, 400)
_PICTURE_DPI = 450


def check_width(width_mm: float) -> None:
    if not _WIDTHS_MM[0] <= width_mm <= _WIDTHS_MM[1]:
        raise ConfigError(
            f"--figure-width is in millimetres, from {_WIDTHS_MM[0]} to {_WIDTHS_MM[1]}. One "
            "column is about 85, and two are about 170."
        )


def at_width(figure: Figure, width: float) -> Figure:
    """The figure, so many inches wide. One that cannot be redrawn is scaled, to two columns."""
    if isinstance(figure, JournalFigure) and figure.redraw:
        return figure.redraw(width=width)
    scaled = copy.deepcopy(figure)
    scale = max(width, min(TWO_COLUMNS, figure.get_figwidth())) / figure.get_figwidth()
    scaled.set_size_inches(*figure.get_size_inches() * scale)
    for text in set(scaled.findobj(Text)):
        text.set_fontsize(float(text.get_fontsize()) * min(scale, 0.8))
    return scaled


def _points(axes: Axes) -> Iterator[tuple[str, object, object]]:
    """The series, x and y of each point of the lines, the dots and the ends of the bars."""
    drawn = [(line.get_label(), line.get_xydata()) for line in axes.lines]
    drawn += [(dots.get_label(), dots.get_offsets()) for dots in axes.collections]
    for bars in axes.containers:
        if isinstance(bars, BarContainer):
            places, values = np.transpose([bar.get_center() for bar in bars]), bars.datavalues
            ends = (values, places[1]) if bars.orientation == "horizontal" else (places[0], values)
            drawn.append((bars.get_label(), np.transpose(np.array(ends))))
    for number, (label, points) in enumerate(drawn, start=1):
        name = str(number) if str(label).startswith("_") else str(label).replace(r"\$", "$")
        yield from ((name, x, y) for x, y in np.asarray(points, float).reshape(-1, 2).tolist())


def numbers_of(figure: Figure) -> Numbers:
    """What a figure shows, as columns and rows."""
    if isinstance(figure, JournalFigure) and figure.numbers:
        return figure.numbers()
    rows: list[list[Cell]] = [
        [panel, series, axes.get_xlabel(), x, axes.get_ylabel(), y]  # type: ignore[list-item]
        for panel, axes in enumerate(figure.axes, start=1)
        for series, x, y in _points(axes)
    ]
    return ("panel", "series", "x_axis", "x", "y_axis", "y"), rows


def _cell(value: object) -> Cell:
    value = value.item() if isinstance(value, np.generic) else value
    return None if value != value else value  # type: ignore[return-value]


def save_figure(figure: Figure, path: Path, width_mm: float = COLUMN_WIDTH_MM) -> None:
    """Write a figure as a PDF with TrueType fonts, and its numbers as a CSV file beside it.

    Args:
        figure: A figure of a page, or any other.
        path: The PDF file.
        width_mm: The width of the journal's column.

    Raises:
        ConfigError: If the width is not from 60 to 400 mm.
    """
    check_width(width_mm)
    with journal_style(), whole_file(path) as partial:
        at_width(figure, width_mm / MM_AN_INCH).savefig(partial, format="pdf", dpi=_PICTURE_DPI)
    columns, rows = numbers_of(figure)
    write_text(path.with_suffix(".csv"), format_table(columns, ([*map(_cell, r)] for r in rows)))


def write_pdfs(
    page: Path, figures: Mapping[str, Figure | None], width_mm: float = COLUMN_WIDTH_MM
) -> None:
    """Save each figure and its numbers beside the page, under the page's name and its own title."""
    for title, figure in figures.items():
        if figure is not None:
            name = re.sub(r"[^a-z0-9]+", "_", title.lower())[:80]
            # A CSV file with such an ending would be taken for a result.
            name += "_figure" if name.endswith(("fraction", "fractions", "md")) else ""
            save_figure(figure, page.with_name(f"{page.stem}_{name}.pdf"), width_mm)
