import json
import signal
from pathlib import Path

import numpy as np
import pytest
import torch
from builders import (
    TINY,
    read_rows,
    save_image,
    scenes,
    start,
    stretch,
    wait_until,
    write_flight,
    write_labelled_folder,
    write_table,
)
from safetensors.torch import load_file

import meltpond.conf
from meltpond.datasets.synthetic.ice_charts import write_synthetic_charts
from meltpond.datasets.synthetic.optical import render_optical
from meltpond.models.card import read_card
from meltpond.training import cross_validation
from meltpond.training.cross_validation import choose_epoch

EXPERIMENTS = Path(meltpond.conf.__file__).parent / "experiment"
ONE_MODEL = [*TINY, "cv.folds=0"]


def read(path):
    return json.loads(path.read_text())


def weights(folder):
    return read_card(folder / "model").weights_sha256


def test_a_run_leaves_its_files_and_scores(cli, tiny_run):
    summary, folds = read(tiny_run / "summary.json"), read(tiny_run / "folds.json")["folds"]
    assert (summary["cv"]["frames"], summary["test"]["frames"], summary["steps"]) == (4, 1, 6)
    assert summary["starting_weights"] == "none"
    assert np.array_equal(
        sum(np.array(f["confusion"]) for f in summary["folds"]), summary["cv"]["confusion"]
    )
    assert list(read_card(tiny_run / "fold1/model").seen_frames) == folds[1]["train"]
    assert len(read_card(tiny_run / "model").seen_frames) == 4
    assert [row["epoch"] for row in read_rows(tiny_run / "fold0/metrics.csv")] == ["1", "2"]
    assert (tiny_run / "report.html").read_text().count("<img") == 5
    folder = write_labelled_folder(Path("set"), count=5)
    (folder / "manifest.csv").write_text("name,split\nf0\nf1\nf2\nf3\nf4,test\n")
    scores = json.loads(cli("evaluate", folder, "--model", tiny_run, "--json").out)
    assert scores["miou"] == pytest.approx(summary["test"]["miou"], abs=0.02)


def test_training_learns(cli, tmp_path):
    budget = ["trainer.epochs=3", "trainer.pixels_per_epoch=500000", "data.scenes=8"]
    assert cli("train", *ONE_MODEL, *budget, "hydra.run.dir=run").status == 0
    losses = [float(row["train_loss"]) for row in read_rows(tmp_path / "run/refit/metrics.csv")]
    assert losses[-1] < 0.8 * losses[0]
    assert read(tmp_path / "run/summary.json")["test"]["iou"]["ice"] > 0.8


def test_the_same_seed_gives_the_same_weights_and_another_does_not(cli, tiny_run, tmp_path):
    for seed in (0, 1):
        cli("train", *ONE_MODEL, f"seed={seed}", f"hydra.run.dir=seed{seed}")
    assert weights(tmp_path / "seed0") == weights(tiny_run) != weights(tmp_path / "seed1")


@pytest.mark.parametrize(
    "stop", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)]
)
def test_a_stopped_run_continues_to_the_same_weights(cli, tmp_path, stop):
    arguments = ["train", *ONE_MODEL, "trainer.epochs=12", "model.dropout=0.2"]
    process = start(*arguments, "hydra.run.dir=stopped")
    wait_until((tmp_path / "stopped/refit/last.ckpt").exists, process)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert not (tmp_path / "stopped/model").exists()
    checkpoint = torch.load(tmp_path / "stopped/refit/last.ckpt", weights_only=True)
    checkpoint["history"][0]["train_loss"] = 99.0  # shows that this epoch is not trained again
    torch.save(checkpoint, tmp_path / "stopped/refit/last.ckpt")
    assert cli(*arguments, "hydra.run.dir=stopped").status == 0
    cli(*arguments, "hydra.run.dir=whole")
    assert weights(tmp_path / "stopped") == weights(tmp_path / "whole")
    assert read_rows(tmp_path / "stopped/refit/metrics.csv")[0]["train_loss"] == "99.0"


def test_a_folder_continues_its_own_run_and_refuses_another(cli, tiny_run):
    place = f"hydra.run.dir={tiny_run}"
    assert "already finished" in cli("train", *TINY, place, "trainer.threads=null").err
    assert cli("train", *TINY, place, "seed=5").is_refusal("seed was 0, now 5")


def test_own_labels_train_from_any_path_and_may_not_change(cli, tmp_path):
    folder = write_labelled_folder(tmp_path / "été (2022), [a]")
    for kind in ("images", "masks"):
        (folder / kind / "f0.png").rename(folder / kind / "<script>$^$.png")
    arguments = ["train", *TINY, f"data.path={folder}", "hydra.run.dir=my run, 1"]
    assert cli(*arguments).status == 0
    assert read(tmp_path / "my run, 1/summary.json")["test"] is None
    assert "<script>" not in (tmp_path / "my run, 1/report.html").read_text()
    save_image(folder / "masks/f1.png", np.ones((96, 96), np.uint8))
    assert cli(*arguments).is_refusal("data changed")
    (folder / "masks/f1.png").unlink()
    assert cli(*arguments).is_refusal("unpaired")


def test_stacks_of_several_bands_train_an_ensemble_that_averages_its_folds(cli, tmp_path):
    frames, masks = scenes(4)
    images = np.stack([frames, -frames, frames**2, frames + 1], axis=1)
    np.save("x.npy", images), np.save("y.npy", masks)
    own = ["data=stacks", "data.path=x.npy", "data.masks=y.npy", "model.cold_ice=false"]
    plain = [a for a in TINY if not a.startswith("data.")] + ["trainer.inverted_weight=0"]
    assert cli("train", *plain, *own, "cv.final=ensemble", "hydra.run.dir=run").status == 0
    batch = images[:1] - images[:1].mean(axis=(2, 3), keepdims=True)
    folds = [meltpond.load_model(f"run/fold{i}")(batch) for i in range(2)]
    assert np.allclose(meltpond.load_model("run")(batch), np.mean(folds, axis=0), atol=1e-5)
    assert meltpond.segment(images, "run").shape == masks.shape


def test_fine_tuning_scores_its_starting_model_on_the_same_held_out_frames(cli, tmp_path):
    folder = write_labelled_folder(tmp_path / "set", count=4)
    (folder / "manifest.csv").write_text("name,status\nf0,finished\nf1,\nf2,Finished\nf3,draft\n")
    brief = ["trainer.epochs=1", "trainer.pixels_per_epoch=1", "trainer.synthetic_share=0"]
    done = cli("train", "+experiment=finetune", "data.path=set", *brief, "hydra.run.dir=run")
    summary = read(tmp_path / "run/summary.json")
    shipped = json.loads(cli("evaluate", "set", "--backend", "torch", "--json").out)
    assert summary["before"]["cv"]["confusion"] == shipped["confusion"]
    assert summary["cv"]["frames"] == 3
    assert summary["cv"]["miou"] == pytest.approx(shipped["miou"], abs=0.1)
    assert f"before training: mIoU {shipped['miou']:.3f}" in done.out
    assert f"after: mIoU {summary['cv']['miou']:.3f}" in done.out
    assert "1 draft frame(s) are left out" in done.err
    assert json.loads(cli("evaluate", "set", "--unfinished", "--json").out)["frames"] == 4


def test_the_best_epoch_is_sought_after_the_first_ones_in_the_mean_over_folds():
    curves = [[0.9, 0.2, 0.8, 0.5], [0.9, 0.2, 0.1, 0.6]]
    assert [choose_epoch(curves, after) for after in (0, 1, 20)] == [1, 4, 4]


def test_the_models_and_scores_are_those_of_the_chosen_epoch(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cross_validation, "choose_epoch", lambda *_: 2)
    cli("train", *TINY, "trainer.epochs=4", "cv.select=best", "hydra.run.dir=run")
    summary, curve = (
        read(tmp_path / "run/summary.json"),
        read_rows(tmp_path / "run/fold1/metrics.csv"),
    )
    assert (summary["epoch"], len(curve)) == (2, 4)
    assert summary["folds"][1]["soft_miou"] == pytest.approx(
        float(curve[1]["val_soft_miou"]), abs=1e-5
    )
    assert read_card(tmp_path / "run/model").trained_on["steps"] == 6


def test_a_frozen_encoder_keeps_the_weights_of_an_earlier_model(cli, tiny_run, tmp_path):
    overrides = [f"model.weights={tiny_run / 'model'}", "model.freeze_encoder=true"]
    done = cli("train", *ONE_MODEL, *overrides, "hydra.run.dir=run")
    assert "starting model has seen 4" in done.err
    before, after = (
        load_file(run / "model/weights.safetensors") for run in (tiny_run, tmp_path / "run")
    )
    for key in (key for key in before if "num_batches" not in key):
        assert torch.equal(before[key], after[key]) == key.startswith("encoder.")


def test_self_training_labels_new_frames_with_a_teacher_blind_to_validation(
    cli, tiny_run, tmp_path
):
    write_flight(tmp_path / "f.nc", scenes(8, (96, 96))[0])  # the first five are the labelled set's
    arguments = [
        "train",
        *TINY,
        "data.unlabelled=f.nc",
        "self_training.threshold=0",
        "cv.final=none",
    ]
    assert cli(*arguments, "hydra.run.dir=own").status == 0
    assert (
        weights(tmp_path / "own/fold0/teacher")
        == weights(tiny_run / "fold0")
        != weights(tmp_path / "own/fold0")
    )
    assert read_card(tmp_path / "own/fold0/model").trained_on["model_labelled_frames"] == 3
    cli("train", *TINY, "cv.final=none", "hydra.run.dir=only_folds")
    cli(*arguments, "self_training.teacher=only_folds", "hydra.run.dir=given")
    assert weights(tmp_path / "given/fold1") == weights(tmp_path / "own/fold1")
    leaky = cli(*arguments, f"self_training.teacher={tiny_run / 'model'}", "hydra.run.dir=leaky")
    assert leaky.is_refusal("which its student is scored on")


def test_one_flight_can_be_held_out(cli, tmp_path):
    cli("train", *TINY, "cv.hold_out=flight2", "cv.final=none", "hydra.run.dir=run")
    assert [f["validation"] for f in read(tmp_path / "run/folds.json")["folds"]] == [["scene_2"]]


@pytest.mark.parametrize(
    ("override", "phrase"),
    [
        ("trainer.epoch=3", "Did you mean trainer.epochs?"),
        ("+trainer.epoch=3", "Did you mean trainer.epochs?"),
        ("trainer.epochs=many", "trainer.epochs=many"),
        ("loss=focaldice", "Did you mean focal_dice?"),
        ("+experiment=quik", "Did you mean quick?"),
        ("model.architecture=unnet", "Did you mean unet?"),
        ("model.weights=imagnet", "Did you mean imagenet?"),
        ("patches.size=100", "multiple of 32"),
        ("cv.folds=9", "more than the 4 frames"),
        ("data.path=nowhere", "nowhere: no such file"),
        ("trainer.device=cuda:63", "not available"),
        ("seed=1,2", "Add -m"),
        ("--epochs", "no option --epochs"),
        ("epochs", "KEY=VALUE"),
    ],
)
def test_a_mistake_fails_before_anything_is_written(cli, tmp_path, override, phrase):
    arguments = [a for a in TINY if a.partition("=")[0] != override.partition("=")[0]]
    assert cli("train", *arguments, override).is_refusal(phrase)
    assert not list(tmp_path.iterdir())


def test_mixed_precision_follows_the_float32_curve(cli, tiny_run, tmp_path):
    cli("train", *ONE_MODEL, "trainer.precision=bf16-mixed", "hydra.run.dir=run")
    mixed, plain = (read_rows(run / "refit/metrics.csv")[0] for run in (tmp_path / "run", tiny_run))
    assert 0 < abs(float(mixed["train_loss"]) - float(plain["train_loss"])) < 0.05


def test_a_loss_that_turns_nan_stops_the_run(cli):
    assert cli("train", *ONE_MODEL, "trainer.learning_rate=1e30").is_refusal("NaN", "learning_rate")


@pytest.mark.parametrize(
    "name",
    sorted(
        p.relative_to(EXPERIMENTS).with_suffix("").as_posix()
        for p in EXPERIMENTS.rglob("*.yaml")
        if p.parent.name != "tir"  # they build on each other: see test_teachers.py
    ),
)
def test_every_experiment_trains(cli, tmp_path, name):
    """Each with its own patches, loss and augmentation, but narrow, briefly and offline."""
    for number, (frame, mask) in enumerate(zip(*scenes(2, (64, 64)), strict=True)):
        image = stretch(frame)
        if name.startswith("optical/"):
            image = np.moveaxis(render_optical(np.random.default_rng(0), mask), 0, -1)
        save_image(tmp_path / f"set/images/{number}.png", image.astype(np.uint8))
        save_image(tmp_path / f"set/masks/{number}.png", mask)
    brief = [
        "data.path=set",
        "model.weights=none",
        "trainer.epochs=1",
        "trainer.pixels_per_epoch=1",
    ]
    brief += ["cv.folds=0", "cv.final=refit", "hydra.run.dir=run"]
    if name.startswith("concentration/"):
        write_synthetic_charts(tmp_path / "charts", 4, 48)
        brief[0] = "data.path=charts"
    if name == "optical/model_labelled":
        brief[0] = "data.path=set/images"
    if name.startswith("ossp/") and name != "ossp/thermal":
        brief[0] = f"data.table={write_table(tmp_path / 'a.h5', srgb=[1, 3, 4] * 20)}"
    is_unet = name.startswith(("thesis/", "optical/")) or name.endswith(("unet", "regression"))
    if is_unet and name != "thesis/final":
        brief += ["model=swift", "model.widths=[8,8]", "model.decoder_widths=[8]"]
    assert cli("train", f"+experiment={name}", *brief).status == 0
    assert read(tmp_path / "run/summary.json")["name"] == name


@pytest.mark.slow
def test_two_processes_share_each_batch(tmp_path):
    overrides = ["trainer.devices=2", "cv.hold_out=flight0", "cv.final=ensemble"]
    process = start("train", *TINY, *overrides, f"hydra.run.dir={tmp_path}")
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    curve = read_rows(tmp_path / "fold0/metrics.csv")
    assert [row["step"] for row in curve] == ["3", "6"]
    saved = read(tmp_path / "summary.json")["cv"]["soft_miou"]
    assert saved == pytest.approx(float(curve[-1]["val_soft_miou"]), abs=1e-5)
