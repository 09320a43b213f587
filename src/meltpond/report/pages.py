"""Self-contained HTML pages: figures are embedded, and users' text is escaped."""

import base64
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from meltpond.classes import NODATA, ClassScheme
from meltpond.io.files import whole_file, write_text
from meltpond.version import __version__


def _data_uri(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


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
    environment.filters.update(embedded=_data_uri, score=_score, legend=_legend)
    return environment.get_template(template).render(version=__version__, **values)


def write_page(path: Path, template: str, **values: Any) -> Path:
    write_text(path, render(template, **values))
    return path


def write_pdfs(page: Path, figures: Mapping[str, Figure | None]) -> None:
    """Save each figure beside the page, under the page's name and its own title."""
    for title, figure in figures.items():
        if figure is not None:
            name = f"{page.stem}_{re.sub(r'[^a-z0-9]+', '_', title.lower())}.pdf"
            with whole_file(page.with_name(name)) as partial:
                figure.savefig(partial, format="pdf")


def is_our_page(path: Path) -> bool:
    """A report can be made again at any time, so a new one may replace it."""
    return path.is_file() and b"<footer><p>meltpond " in path.read_bytes()[-200:]
