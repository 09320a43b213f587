"""Self-contained HTML pages: figures are embedded, and users' text is escaped."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from meltpond.io.files import write_text
from meltpond.version import __version__


def _data_uri(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def _score(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"


def write_page(path: Path, template: str, **values: Any) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("meltpond.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(embedded=_data_uri, score=_score)
    write_text(path, environment.get_template(template).render(version=__version__, **values))
    return path
