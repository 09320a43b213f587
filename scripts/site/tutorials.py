"""The notebooks as pages with their outputs. Each runs once, and again only when it changes."""

import hashlib
import json
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

import meltpond
from meltpond.products.examples import labelled_set


def _executed(path: Path, cache: Path) -> nbformat.NotebookNode:
    inputs = json.dumps([path.read_text("utf-8"), meltpond.__version__, labelled_set().source])
    kept = cache / f"{path.stem}-{hashlib.sha256(inputs.encode()).hexdigest()[:12]}.ipynb"
    if not kept.exists():
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            NotebookClient(
                notebook, timeout=1800, resources={"metadata": {"path": folder}}
            ).execute()
        cache.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, kept)
    return nbformat.read(kept, as_version=4)


def tutorial_files(path: Path, cache: Path) -> dict[str, str | bytes]:
    """The page of a notebook and its pictures, by their names."""
    notebook = _executed(path, cache)
    for cell in notebook.cells:
        if "outputs" in cell:  # warnings of libraries hold the paths of this machine
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    page, resources = MarkdownExporter().from_notebook_node(notebook, {"unique_key": path.stem})
    return {f"{path.stem}.md": page, **resources["outputs"]}
