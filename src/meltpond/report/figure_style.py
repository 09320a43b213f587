"""Figures in a journal's style, which can be drawn again at the width of a column or a phone."""

import functools
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, ParamSpec

import matplotlib
from matplotlib.figure import Figure

from meltpond.io.tables.csv_files import Cell

MM_AN_INCH = 25.4
ONE_COLUMN, TWO_COLUMNS = 85 / MM_AN_INCH, 170 / MM_AN_INCH
# Okabe and Ito's colours.
LINE_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
BLUE, ORANGE, GREEN, _, _, RED, BLACK = LINE_COLOURS
GREY = "#6b7783"
MPF, SIC = "Melt pond fraction", "Ice concentration"
_SIDE_BY_SIDE = 4.7  # inches; in a narrower figure, panels are stacked
_STYLE: dict[Any, Any] = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize"), 7.5),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 7),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.5),
    **dict.fromkeys(("xtick.minor.width", "ytick.minor.width", "patch.linewidth"), 0.4),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5),
    "lines.linewidth": 1.0,
    "lines.markersize": 3.0,
    "figure.constrained_layout.w_pad": 0.07,
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.04,
    "legend.frameon": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,  # TrueType; many journals refuse the default, Type 3
    "text.usetex": False,
    "savefig.bbox": "standard",
}

Arguments = ParamSpec("Arguments")
Numbers = tuple[Sequence[str], Iterable[Sequence[Cell]]]


class JournalFigure(Figure):
    """A figure that knows how to draw itself again.

    Attributes:
        redraw: Draws the same figure at another `width`, in inches.
        numbers: Gives the columns and the rows that it shows. Without it, they are read off the
            lines, dots and bars.
    """

    redraw: Callable[..., Figure] | None = None
    numbers: Callable[[], Numbers] | None = None


def journal_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


def journal_figure(draw: Callable[Arguments, JournalFigure]) -> Callable[Arguments, JournalFigure]:
    """Give a function's figure the journal's style. The function must take the keyword `width`."""

    @functools.wraps(draw)
    def styled(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> JournalFigure:
        with journal_style():
            figure = draw(*arguments, **keywords)
        figure.redraw = functools.partial(styled, *arguments, **keywords)
        return figure

    return styled


def new_figure(width: float, height: float) -> JournalFigure:
    return JournalFigure(figsize=(width, height), dpi=110, layout="constrained")


def is_narrow(width: float) -> bool:
    return width < _SIDE_BY_SIDE


def panels(count: int, width: float, height: float = 2.2) -> tuple[JournalFigure, Any]:
    """A figure with panels of this height: side by side, or stacked if it is narrow."""
    rows = count if is_narrow(width) else 1
    figure = new_figure(width, height * rows)
    each = figure.subplots(rows, count // rows, squeeze=False).ravel()
    for axes in each:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, each


def literal(text: str, longest: int = 200) -> str:
    """A user's text, in which a dollar sign does not start a formula. A long one is shortened."""
    text = text.encode(errors="backslashreplace").decode()
    if len(text) > longest:
        text = f"{text[: longest // 3]}…{text[longest // 3 - longest + 1 :]}"
    return text.replace("$", r"\$")
