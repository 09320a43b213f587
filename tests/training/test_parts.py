"""A user's own network, loss, transform, optimizer, callback, logger, reader and classes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import TINY, read_mask, read_rows, save_image, scenes, stretch, write_labelled_folder
from conftest import run_main
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from meltpond.models.card import read_card

OWN = "training.own_parts"
BRIEF = [each for each in TINY if not each.startswith(("+experiment", "model."))]
ONE_FOLD = [*TINY, "cv.hold_out=flight0", "cv.final=ensemble", "hydra.run.dir=run"]
EXPERIMENT = f"""# @package _global_
defaults: [demo, override /logger: tensorboard, _self_]
model:
  network: {{_target_: {OWN}.Net, width: 5}}
loss: {{_target_: {OWN}.shifted_loss, shift: 100}}
optimizer: {{_target_: torch.optim.SGD, lr: 0.04}}
scheduler: {{_target_: torch.optim.lr_scheduler.StepLR, step_size: 1, gamma: 0.5}}
callbacks:
  watch: {{_target_: {OWN}.Watch}}
  best: {{_target_: lightning.pytorch.callbacks.ModelCheckpoint, monitor: val/miou, mode: max}}
trainer: {{gradient_clip_val: 0.5, accumulate_grad_batches: 3}}
"""


@pytest.fixture(scope="module")
def own_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "experiment").mkdir()
    (folder / "experiment/mine.yaml").write_text(EXPERIMENT)
    arguments = ["--config-dir", folder, "+experiment=mine", f"hydra.run.dir={folder}/run"]
    assert run_main(["train", *arguments, *BRIEF]) == 0
    return folder / "run"


@pytest.fixture
def picture(tmp_path):
    return save_image(tmp_path / "a.png", stretch(scenes(1)[0][0]).astype(np.uint8))


def test_every_part_of_an_own_experiment_is_used(own_run):
    assert read_card(own_run / "model").network.part == {"_target_": f"{OWN}.Net", "width": 5}
    assert 100 < float(read_rows(own_run / "fold0/metrics.csv")[0]["train_loss"]) < 103
    optimizer, rate, updates, clip, *logged = (own_run / "fold0/watched.txt").read_text().split()
    assert (optimizer, updates, clip) == ("SGD", "2", "0.5")  # two epochs of three batches
    assert float(rate) in (0.02, 0.01)  # before or after the second halving
    assert {"train/loss", "val/loss", "val/miou"} <= set(logged)
    assert len(list((own_run / "fold0").rglob("epoch*.ckpt"))) == 1


def test_tensorboard_gets_the_curves_and_the_final_scores(own_run):
    def scalars(pattern):
        (path,) = own_run.glob(pattern)
        return EventAccumulator(str(path)).Reload()

    curve = [event.value for event in scalars("fold0/**/events.*").Scalars("val/miou")]
    rows = read_rows(own_run / "fold0/metrics.csv")
    assert curve == pytest.approx([float(row["val_miou"]) for row in rows], abs=1e-4)
    (final,) = scalars("tensorboard/**/events.*").Scalars("cv/miou")
    assert final.value == pytest.approx(
        json.loads((own_run / "summary.json").read_text())["cv"]["miou"]
    )


def test_every_command_that_loads_a_custom_network_needs_trust(cli, own_run, picture):
    run, labelled = shutil.copytree(own_run, "run"), write_labelled_folder(Path("set"), count=2)
    commands = [
        ["predict", picture, "-o", "out", "--model", run],
        ["evaluate", labelled, "--model", run],
        ["data", "check", labelled, "--model", run],
        ["data", "extract", picture, "-o", "extracted", "--model", run],
        ["export", run],
    ]
    for command in commands:
        assert cli(*command).is_refusal(f"{OWN}.Net", "--trust-code")
    assert cli("label", picture, "-o", "labels", "--model", run).is_refusal("--trust-code")
    for command in commands:
        assert cli(*command, "--trust-code").status == 0
    assert cli("predict", picture, "-o", "exported", "--model", run).status == 0
    masks = [read_mask(Path(folder, "a_classified.png")) for folder in ("out", "exported")]
    assert np.mean(masks[0] == masks[1]) > 0.999


@pytest.mark.parametrize(
    "part",
    [
        {"_target_": "pathlib.Path.touch"},
        {"_target_": "segmentation_models_pytorch.base.hub_mixin.Path"},
        {"_target_": "segmentation_models_pytorch.FPN", "aux_params": {"_target_": "os.getcwd"}},
    ],
)
def test_a_card_cannot_reach_other_code_through_a_trusted_package(cli, own_run, picture, part):
    path = shutil.copytree(own_run / "model", Path("model")) / "model.json"
    card = json.loads(path.read_text())
    card["network"]["part"] = part
    path.write_text(json.dumps(card))
    assert cli("predict", picture, "-o", "out", "--model", "model").is_refusal("--trust-code")


def test_a_network_registered_by_an_entry_point_has_a_name_and_needs_no_trust(
    cli, picture, tmp_path, monkeypatch
):
    info = tmp_path / "site/mine-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[meltpond.networks]\nmine = {OWN}:Net\n")
    monkeypatch.syspath_prepend(info.parent)
    assert cli("train", *ONE_FOLD, "model.architecture=mine").status == 0
    assert read_card(Path("run/model")).network.title == f"{OWN}.Net"
    assert cli("predict", picture, "-o", "out", "--model", "run").status == 0


def test_a_transform_changes_the_training_patches(cli):
    transforms = f"augmentation.transforms=[{{_target_:{OWN}.Unlabel,p:1}}]"
    assert cli("train", *ONE_FOLD, transforms).status == 0
    rows = read_rows(Path("run/fold0/metrics.csv"))
    assert [float(row["train_loss"]) for row in rows] == [0, 0]
    assert float(rows[0]["val_loss"]) > 0


def test_stock_early_stopping_ends_the_folds_and_the_refit(cli):
    target = "lightning.pytorch.callbacks.EarlyStopping"
    stop = f"{{_target_:{target},monitor:val/loss,min_delta:99,patience:1}}"
    overrides = [f"+callbacks.stop={stop}", "trainer.epochs=9", "hydra.run.dir=run"]
    assert cli("train", *TINY, *overrides).status == 0
    assert [len(read_rows(Path("run", f, "metrics.csv"))) for f in ("fold0", "refit")] == [2, 2]


@pytest.mark.parametrize("experiment", ["network", "forest"])
def test_a_reader_and_a_fourth_class_train_and_predict(cli, picture, experiment):
    model = TINY if experiment == "network" else ["+experiment=ossp/thermal", "model.trees=5"]
    classes = "classes=[pond,ice,ocean,{name:cloud,counts_as:nothing,codes:[7]}]"
    reader = f"+data.reader={{_target_:{OWN}.four_classes}}"
    assert cli("train", *model, classes, reader, "cv.folds=2", "hydra.run.dir=run").status == 0
    scores = json.loads(Path("run/summary.json").read_text())["cv"]
    assert list(scores["iou"]) == ["pond", "ice", "ocean", "cloud"]
    assert sum(scores["confusion"][3]) == 4 * 16 * 64
    assert "<th>Cloud</th>" in Path("run/report.html").read_text()
    assert cli("predict", picture, "-o", "out", "--model", "run").status == 0


@pytest.mark.parametrize(
    ("override", "phrase"),
    [
        ("+model.network={_target_:nowhere.Net}", "cannot import nowhere.Net"),
        (f"+model.network={{_target_:{OWN}.Net,depth:3}}", "depth"),
        (f"+model.network={{_target_:{OWN}.HalfSizeNet}}", "same rows and columns"),
        ("+optimizer={_target_:builtins.list}", "torch.optim.Optimizer"),
        ("+callbacks.mine={_target_:builtins.dict}", "lightning.Callback"),
        ("+optimizer={lr:0.1}", "needs a _target_"),
        ("classes=[pond,{name:ridge,counts_as:rock}]", "cannot count as 'rock'"),
        ("--config-dir=nowhere", "no such folder"),
    ],
)
def test_a_wrong_part_is_refused_before_anything_is_written(cli, override, phrase):
    assert cli("train", *ONE_FOLD, override).is_refusal(phrase)
    assert not Path("run").exists()
