"""Self-contained HTML pages: figures are embedded, and users' text is escaped."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure
from PIL import Image

from meltpond.classes import NODATA, ClassScheme
from meltpond.io.files import write_text
from meltpond.report.figure_files import write_pdfs as write_pdfs
from meltpond.report.figure_style import (
    ONE_COLUMN,
    TWO_COLUMNS,
    JournalFigure,
    is_narrow,
    journal_style,
)
from meltpond.version import __version__

_PAGE_PX = 992
_PIXELS_ACROSS = 1600  # of a figure as wide as the page, which is then sharp on dense screens too


def data_uri(picture: Image.Image, kind: str, **options: object) -> str:
    packed = io.BytesIO()
    picture.save(packed, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(packed.getvalue()).decode()}"


def _embedded(figure: Figure) -> str:
    pixels, dpi = io.BytesIO(), _PIXELS_ACROSS / max(figure.get_figwidth(), TWO_COLUMNS)
    with journal_style():
        figure.savefig(pixels, format="png", dpi=dpi, pil_kwargs={"compress_level": 0})
    # A palette makes the page a third as large.
    colours = Image.open(pixels).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    return data_uri(colours, "png")


def _is_narrow(figure: Figure) -> bool:
    return is_narrow(figure.get_figwidth())


def _picture(figure: Figure, name: str) -> Markup:
    """The figure as an image, with a narrow form for phones if it can be redrawn."""
    shown_px = round(_PAGE_PX * min(1, figure.get_figwidth() / TWO_COLUMNS))
    image = Markup('<img alt="{}" width="{}" src="{}">').format(name, shown_px, _embedded(figure))
    if _is_narrow(figure) or not (isinstance(figure, JournalFigure) and figure.redraw):
        return image
    choice = Markup('<picture><source media="(max-width: 700px)" srcset="{}">{}</picture>')
    return choice.format(_embedded(figure.redraw(width=ONE_COLUMN)), image)


def _score(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"


def _legend(scheme: ClassScheme) -> list[tuple[str, tuple[int, int, int]]]:
    return [*zip(scheme.classes, scheme.colours, strict=True), ("no data", scheme.palette[NODATA])]


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("meltpond.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(embedded=_embedded, picture=_picture, score=_score, legend=_legend)
    environment.tests["narrow"] = _is_narrow
    return environment.get_template(template).render(version=__version__, **values)


def write_page(path: Path, template: str, **values: Any) -> Path:
    write_text(path, render(template, **values))
    return path


def is_our_page(path: Path) -> bool:
    """A report can be made again at any time, so a new one may replace it."""
    return path.is_file() and b"<footer><p>meltpond " in path.read_bytes()[-200:]
