"""A page of sections, each with words, a table and a figure. Notebooks show the same page."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.classes import SURFACE, ClassScheme
from meltpond.report.pages import render, write_page, write_pdfs


@dataclass(frozen=True)
class Picture:
    """A frame and its classes as data URIs, the second to be laid over the first."""

    caption: str
    image: str | None
    overlay: str


@dataclass(frozen=True)
class Section:
    """The first row of the `table` is its header."""

    title: str
    words: Sequence[str] = ()
    table: Sequence[Sequence[object]] = ()
    figure: Figure | None = None
    gallery: Sequence[Picture] = ()
    scheme: ClassScheme = SURFACE


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section] = field(repr=False)

    def _repr_html_(self) -> str:
        return render("sections.html", document=self)

    def save(self, page: str | PathLike[str], pdf: bool = False) -> Path:
        """Write one self-contained HTML file and, if asked, each figure as a PDF beside it."""
        path = write_page(Path(page), "document.html", document=self)
        if pdf:
            write_pdfs(path, {section.title: section.figure for section in self.sections})
        return path


def shown(value: float | None, digits: int = 3) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def with_interval(estimate: Estimate) -> str:
    interval = "" if estimate.low is None else f" ({shown(estimate.low)} to {shown(estimate.high)})"
    return shown(estimate.value) + interval
