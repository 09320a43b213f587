"""A run continues after another release, another device or another download."""

import json
import shutil
from pathlib import Path

import pytest
import torch
import torchvision
from builders import TINY, read_rows
from safetensors.torch import load_file

from meltpond.errors import ModelError
from meltpond.models.networks import starting_weights
from meltpond.training import run_folder

STORED = Path(__file__).parents[1] / "stored"
RELEASED = [
    *("+experiment=demo", "data=folder", "data.path=labels", "cv.folds=2", "cv.final=ensemble"),
    *("model.widths=[8,8]", "model.decoder_widths=[8]", "patches.size=32", "patches.batch_size=8"),
    *("trainer.epochs=3", "trainer.pixels_per_epoch=40960", "trainer.device=cpu"),
    *("trainer.precision=32-true", "trainer.threads=1"),
]


def unfinished(name):
    shutil.copytree(STORED / "v1/labels", "labels", dirs_exist_ok=True)
    return Path(shutil.copytree(STORED / "unfinished/run", name))


def test_a_run_that_release_0_1_left_unfinished_ends_as_it_would_have(cli):
    unfinished("run")
    assert cli("train", *RELEASED, "hydra.run.dir=run").status == 0
    now, then = (
        [float(row["train_loss"]) for row in read_rows(path)]
        for path in (Path("run/fold1/metrics.csv"), STORED / "unfinished/finished_fold1.csv")
    )
    assert now == pytest.approx(then, abs=2e-3)


def test_the_optimizer_continues_from_another_memory_layout(cli):
    unfinished("same")
    path = unfinished("moved") / "fold1/last.ckpt"
    checkpoint = torch.load(path, weights_only=True)
    for state in checkpoint["optimizer_states"][0]["state"].values():
        state.update({name: value.contiguous() for name, value in state.items()})  # as on MPS
    torch.save(checkpoint, path)
    for name in ("same", "moved"):
        cli("train", *RELEASED, f"hydra.run.dir={name}")
    same, moved = (
        load_file(f"{name}/fold1/model/weights.safetensors") for name in ("same", "moved")
    )
    assert all(torch.equal(same[key], moved[key]) for key in same)


def test_a_run_that_fell_back_to_grown_weights_continues_when_resnet34_downloads(cli, monkeypatch):
    networks = {"resnet18": torchvision.models.resnet18}

    def download(repository, revision=None):
        for name, network in networks.items():
            if name in repository:
                return network().state_dict()
        raise ModelError(f"{repository}: could not be had")

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(starting_weights, "_download", download)
    monkeypatch.setattr("meltpond.training.learner.fit", interrupt)
    command = ["train", "data=synthetic", "data.scenes=4", "data.scene_size=32", "patches=p64"]
    assert cli(*command).status == 130
    networks["resnet34"] = torchvision.models.resnet34
    again = cli(*command)
    assert again.status == 130  # it reached training, and was not refused
    assert "Starting weights: grown" in again.err


def test_a_large_set_is_recognised_by_its_frames_and_an_earlier_run_by_its_pixels(
    cli, tiny_run, monkeypatch
):
    monkeypatch.setattr(run_folder, "_MOST_FRAMES_READ", 2)
    assert "already finished" in cli("train", *TINY, f"hydra.run.dir={tiny_run}").err
    command = ["train", *TINY, "cv.folds=0", "trainer.epochs=1", "hydra.run.dir=run"]
    cli(*command)
    assert json.loads(Path("run/folds.json").read_text())["data"].startswith("frames:")
    assert "already finished" in cli(*command).err
