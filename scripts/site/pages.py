"""MkDocs hooks that add the generated pages, and the pages that lie outside `docs/`."""

import os
import re
from pathlib import Path
from typing import Any

from config_keys import config_page
from mkdocs.structure.files import File, Files
from tutorials import tutorial_files

import meltpond

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
# The name in the site of each page that the repository keeps elsewhere.
OUTSIDE = {
    ROOT / "README.md": "index.md",
    ROOT / "CONTRIBUTING.md": "contributing.md",
    ROOT / "data/README.md": "data.md",
    ROOT / "examples/README.md": "example.md",
}
_PLACES = OUTSIDE | {path: f"{path.stem}.md" for path in NOTEBOOKS}
_PLACES[ROOT / "notebooks"] = _PLACES[NOTEBOOKS[0]]
_LINK = re.compile(r"(!?\[([^\]]*)\])\((?!\w+:)([^)#\s]+)(#[^)]*)?\)")


def _reference_page() -> str:
    names = sorted(set(meltpond.__all__) - {"__version__"}, key=str.lower)
    objects = [f"::: {getattr(meltpond, name).__module__}.{name}" for name in names]
    introduction = (
        "Import each of these from the package itself, as in `from meltpond import train`."
    )
    return "\n\n".join(["# Python reference", introduction, *objects])


def on_files(files: Files, config: Any) -> Files:
    added: dict[str, str | bytes] = {name: path.read_bytes() for path, name in OUTSIDE.items()}
    added |= {"reference.md": _reference_page(), "config.md": config_page()}
    for path in NOTEBOOKS:
        added |= tutorial_files(path, Path(os.environ.get("TUTORIAL_CACHE", ROOT / ".site_cache")))
    for name, content in added.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Point the links of the repository at the site. A link to source code becomes plain text."""
    origins = {name: path for path, name in OUTSIDE.items()}
    folder = origins.get(page.file.src_uri, ROOT / "docs" / page.file.src_uri).parent

    def relink(link: re.Match[str]) -> str:
        target = (folder / link[3]).resolve()
        if target.is_relative_to(ROOT / "docs") and target.suffix:
            return f"{link[1]}({target.relative_to(ROOT / 'docs').as_posix()}{link[4] or ''})"
        if target in _PLACES:
            return f"{link[1]}({_PLACES[target]}{link[4] or ''})"
        return link[2] if target.exists() else link[0]  # MkDocs reports a broken one

    return _LINK.sub(relink, markdown)
