"""A page of sections, each with words, a table and a figure. Notebooks show the same page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from meltpond.analysis.uncertainty import Estimate
from meltpond.io.files import whole_file, write_text
from meltpond.report.pages import render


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


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section] = field(repr=False)

    def _repr_html_(self) -> str:
        return render("sections.html", document=self)

    def pdf_figures(self, page: Path) -> dict[Path, Figure]:
        """Each figure, by the path beside the page at which it is saved."""
        return {
            page.with_name(
                f"{page.stem}_{re.sub(r'[^a-z0-9]+', '_', s.title.lower())}.pdf"
            ): s.figure
            for s in self.sections
            if s.figure
        }

    def save(self, page: Path, pdf: bool = False) -> Path:
        """Write one self-contained HTML file and, if asked, each figure as a PDF beside it."""
        write_text(page, render("document.html", document=self))
        for path, figure in self.pdf_figures(page).items() if pdf else ():
            with whole_file(path) as partial:
                figure.savefig(partial, format="pdf")
        return page


def shown(value: float | None, digits: int = 3) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def with_interval(estimate: Estimate) -> str:
    interval = "" if estimate.low is None else f" ({shown(estimate.low)} to {shown(estimate.high)})"
    return shown(estimate.value) + interval
