import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = {
    path.name[0]: path for path in (Path(__file__).parents[1] / "notebooks").glob("*.ipynb")
}


def shown_by(number, folder, monkeypatch):
    for variable in ("TMPDIR", "IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(folder))
    notebook = nbformat.read(NOTEBOOKS[number], as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    return str([cell.get("outputs") for cell in notebook.cells])


@pytest.mark.slow
@pytest.mark.parametrize("number", ["1", "2", "4"])  # the others only take another labelled set
def test_without_data_a_notebook_runs_on_synthetic_scenes_and_says_so(
    number, tmp_path, monkeypatch
):
    monkeypatch.setenv("MELTPOND_DATA", str(tmp_path / "nothing"))
    shown = shown_by(number, tmp_path, monkeypatch)
    assert "data:image/png" in shown
    assert "ynthetic" in shown
    assert "Real data" not in shown


@pytest.mark.slow
def test_the_manual_builds_with_its_notebooks_on_real_data(real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("MELTPOND_DATA", str(real_data.resolve()))
    for variable in ("TMPDIR", "IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setenv("TUTORIAL_CACHE", os.environ.get("TUTORIAL_CACHE", str(tmp_path)))
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path / "site"]
    subprocess.run(build, cwd=NOTEBOOKS["1"].parents[1], check=True)
    pages = {path.stem: path.read_text("utf-8") for path in (tmp_path / "site").glob("*.html")}
    for number in "345":
        assert "Real data: the 16 published frames" in pages[NOTEBOOKS[number].stem]
    assert all("<img" in pages[path.stem] for path in NOTEBOOKS.values())
    assert "trainer.gradient_clip_val" in pages["config"]
    assert "Train a model under cross-validation" in pages["reference"]
    loaded = re.findall(r'<(?:script|img|link)[^>]* (?:src|href)="([^"]*)', "".join(pages.values()))
    assert loaded
    assert not [address for address in loaded if address.startswith(("http", "//"))]
