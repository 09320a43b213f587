import os
from dataclasses import dataclass

import pytest
from builders import TINY, scenes, write_flight
from hypothesis import settings

from meltpond.cli.app import main
from meltpond.datasets.published import data_folder, is_fetched

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    def is_refusal(self, *phrases):
        """A user's mistake: status 2, and a message of a line or two with these phrases."""
        message = self.err[self.err.index("error: ") :]
        assert self.status == 2
        assert len(message.strip().splitlines()) <= 2
        assert all(phrase in message for phrase in phrases), message
        return True


def run_main(arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code or 0


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the real command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return Finished(run_main(arguments), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def tiny_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny") / "run"
    assert run_main(["train", *TINY, f"hydra.run.dir={folder}"]) == 0
    return folder


@pytest.fixture
def flight(tmp_path):
    return write_flight(tmp_path / "flight.nc", scenes(10)[0])


@pytest.fixture(scope="session")
def real_data():
    if not (is_fetched("published") and is_fetched("ossp")):
        reason = "the published frames and tables are absent: run `meltpond data fetch`"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return data_folder()


@pytest.fixture(scope="session")
def ossp_reference():
    """OSSP's own output for four photographs, which may not be published and so not fetched.

    Only a machine that says it has them fails without them.
    """
    folder = data_folder() / "ossp_reference"
    if not folder.is_dir():
        is_promised = os.environ.get("MELTPOND_HAS_REFERENCE")
        (pytest.fail if is_promised else pytest.skip)(f"{folder} is absent")
    return folder
