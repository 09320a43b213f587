"""Weights & Biases, in its offline mode."""

import shutil
from pathlib import Path

import pytest
import wandb
from builders import TINY

from meltpond.training.config.schema import LoggerConfig
from meltpond.training.loop import wandb_runs

COMMAND = ["train", *TINY, "logger=wandb", "hydra.run.dir=run"]


@pytest.fixture(autouse=True)
def _private(tmp_path, monkeypatch):
    for variable in ("WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setenv("WANDB_BASE_URL", "http://127.0.0.1:9")  # a fault must not reach the service
    yield
    wandb.teardown()


def logs():
    return sorted(Path().glob("run/**/offline-run-*/*.wandb"))


@pytest.mark.slow
def test_each_fold_and_the_summary_get_a_run_and_wandb_offline_is_respected(cli, tmp_path):
    (tmp_path / "settings").write_text(
        "[default]\nmode = offline\n"
    )  # as `wandb offline` writes it
    assert cli(*COMMAND).status == 0
    *folds, summary = logs()
    assert [log.parents[2].name for log in folds] == ["fold0", "fold1", "refit"]
    assert len({log.name for log in logs()}) == 4
    assert b"val/miou" in folds[1].read_bytes()
    keys = (b"cv/miou", b"test/miou", b"cv/confusion", b"cv/examples")
    assert all(key in summary.read_bytes() for key in keys)
    assert list(summary.parent.glob("files/media/images/mask/**/*.png"))


@pytest.mark.slow
def test_a_crashed_fold_is_marked_as_failed(cli, monkeypatch):
    codes, finish = [], wandb.Run.finish

    def recording(run, exit_code=None):
        codes.append(exit_code)
        finish(run, exit_code)

    monkeypatch.setattr(wandb.Run, "finish", recording)
    assert cli(*COMMAND, "logger.offline=true", "trainer.learning_rate=1e30").is_refusal("NaN")
    assert codes == [1]


def test_disabled_writes_no_run(cli, monkeypatch):
    monkeypatch.setenv("WANDB_MODE", "disabled")
    assert cli(*COMMAND, "logger.offline=true", "cv.folds=0").status == 0
    assert not list(Path("run").rglob("wandb*"))


def test_a_continued_fold_keeps_its_id_and_a_deleted_one_gets_another(tmp_path, monkeypatch):
    monkeypatch.setenv("WANDB_MODE", "offline")

    def run_id():
        return wandb_runs.wandb_part(LoggerConfig(wandb=True), tmp_path / "fold0", tmp_path)["id"]

    first, continued = run_id(), run_id()
    shutil.rmtree(tmp_path / "fold0")
    assert first == continued != run_id()
