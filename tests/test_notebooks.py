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
@pytest.mark.parametrize("number", sorted(NOTEBOOKS))
def test_without_data_a_notebook_runs_on_synthetic_scenes_and_says_so(
    number, tmp_path, monkeypatch
):
    monkeypatch.setenv("MELTPOND_DATA", str(tmp_path / "nothing"))
    shown = shown_by(number, tmp_path, monkeypatch)
    assert "data:image/png" in shown
    assert "ynthetic" in shown
    assert "Real data" not in shown


@pytest.mark.slow
@pytest.mark.parametrize("number", ["2", "3", "4"])
def test_a_notebook_takes_real_data_where_it_is_present(number, real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("MELTPOND_DATA", str(real_data.resolve()))
    assert "Real data: the 16 published frames" in shown_by(number, tmp_path, monkeypatch)
