import re
import sys

import meltpond
from meltpond.cli.app import app


def test_doctor_shows_versions_backends_and_the_data_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MELTPOND_DATA", str(tmp_path / "data"))
    done = cli("doctor")
    assert done.status == 0
    assert re.search(rf"meltpond +{meltpond.__version__}\n", done.out)
    assert re.search("Backend torch +works", done.out)
    assert f"{tmp_path / 'data'}, with no sets" in done.out
    assert "meltpond data fetch" in done.out
    assert not list(tmp_path.iterdir())


def test_a_library_that_fails_to_import_is_named_with_the_remedy(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    done = cli("doctor")
    assert done.status == 1
    assert "pip install --upgrade shapely" in done.out


def test_help_lists_every_command_under_a_task(cli):
    listed = re.findall(r"^  ([a-z]+) ", cli("--help").out.partition("Commands")[2], re.MULTILINE)
    names = [command.name or command.callback.__name__ for command in app.registered_commands]
    assert sorted(listed) == sorted([*names, *(group.name for group in app.registered_groups)])
