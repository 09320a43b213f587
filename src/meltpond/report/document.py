"""A page of sections, each with words, a table and figures. Notebooks show the same page."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.classes import SURFACE, ClassScheme
from meltpond.report.figure_files import COLUMN_WIDTH_MM, check_width, write_pdfs
from meltpond.report.figures import pairs_figure
from meltpond.report.pages import render, write_page


@dataclass(frozen=True)
class Picture:
    """A frame and its classes, as data URIs. The `image` is None if the input has gone."""

    caption: str
    image: str | None
    overlay: str


@dataclass(frozen=True)
class NamedFigure:
    """A figure with its caption. The `name` is that of its files."""

    name: str
    figure: Figure
    caption: str = ""


@dataclass(frozen=True)
class KeyNumber:
    """A number that a page opens with."""

    title: str
    value: str
    note: str = ""


def _decoded(uri: str | None) -> np.ndarray | None:
    if uri is None:
        return None
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(uri.split(",")[1]))).convert("RGB"))


@dataclass(frozen=True)
class Section:
    """One part of a page.

    Attributes:
        title: Its heading.
        words: Its paragraphs.
        table: Its rows, of which the first is the header.
        figure: A figure without a caption, which is named after the section.
        gallery: Frames beside their masks.
        scheme: The classes of those masks.
        figures: Figures with captions.
        code: Text to be copied as it is, such as BibTeX.
        is_folded: Whether the reader must open the section to see it.
    """

    title: str
    words: Sequence[str] = ()
    table: Sequence[Sequence[object]] = ()
    figure: Figure | None = None
    gallery: Sequence[Picture] = ()
    scheme: ClassScheme = SURFACE
    figures: Sequence[NamedFigure] = ()
    code: str = ""
    is_folded: bool = False

    @property
    def all_figures(self) -> list[NamedFigure]:
        return [*([NamedFigure(self.title, self.figure)] if self.figure else []), *self.figures]


@dataclass(frozen=True)
class Document:
    """A page, which a notebook shows and `save` writes.

    Attributes:
        title: Its heading.
        sections: Its parts.
        key_numbers: The numbers that it opens with.
        opening: The paragraphs under those numbers.
    """

    title: str
    sections: Sequence[Section] = field(repr=False)
    key_numbers: Sequence[KeyNumber] = field(default=(), repr=False)
    opening: Sequence[str] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        return render("sections.html", document=self)

    @property
    def figures(self) -> dict[str, Figure]:
        """All matplotlib figures of the page by name, with one for each gallery."""
        figures: dict[str, Figure] = {}
        for section in self.sections:
            figures |= {each.name: each.figure for each in section.all_figures}
            if section.gallery:
                pairs = [
                    (p.caption, _decoded(p.image), _decoded(p.overlay)) for p in section.gallery
                ]
                figures[section.title] = pairs_figure(pairs, section.scheme)
        return figures

    def only(self, *titles: str) -> "Document":
        """The page with only the sections of these titles, to show in a notebook."""
        return Document(self.title, [each for each in self.sections if each.title in titles])

    def save(
        self, page: str | PathLike[str], pdf: bool = False, figure_width_mm: float | None = None
    ) -> Path:
        """Write the page as one HTML file that needs no network.

        Args:
            page: The file.
            pdf: Also write each figure as a PDF, and its numbers as CSV, beside the page.
            figure_width_mm: The width of those PDFs; by default 85. Giving it turns `pdf` on.

        Returns:
            The path of the page.

        Raises:
            ConfigError: If the width is not from 60 to 400 mm.
        """
        width_mm = COLUMN_WIDTH_MM if figure_width_mm is None else figure_width_mm
        check_width(width_mm)
        path = write_page(Path(page), "document.html", document=self)
        if pdf or figure_width_mm:
            write_pdfs(path, self.figures, width_mm)
        return path


def shown(value: float | None, digits: int = 3) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def with_interval(estimate: Estimate) -> str:
    interval = "" if estimate.low is None else f" ({shown(estimate.low)} to {shown(estimate.high)})"
    return shown(estimate.value) + interval


def counted(count: int, noun: str) -> str:
    """Such as `1 frame` or `5,000 frames`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))
