"""meltpond as a library: `train`, and the pieces for a user's own training loop."""

import json

import albumentations
import lightning
import numpy as np
import pytest
import torch
import xarray
from builders import TINY, scenes
from lightning.pytorch.callbacks import EarlyStopping
from torch import nn
from torch.nn import functional

import meltpond
from meltpond import components
from meltpond.errors import ConfigError, ModelError, OutputError

BRIEF = {"patches.size": 64, "patches.batch_size": 2, "trainer.pixels_per_epoch": 16384}
BRIEF |= {"trainer.epochs": 1, "trainer.device": "cpu", "trainer.threads": 1}


@pytest.fixture
def frames():
    pairs = zip(*scenes(5), ["train"] * 4 + ["test"], strict=True)
    return [
        meltpond.LabelledFrame(f"scene_{i}", image[None], mask, split=split)
        for i, (image, mask, split) in enumerate(pairs)
    ]


def test_every_public_name_can_be_imported():
    assert all(hasattr(meltpond, name) for name in meltpond.__all__)


def test_train_returns_the_run_that_the_command_made(tiny_run):
    run = meltpond.train("demo", output=tiny_run, overrides=TINY[1:])
    assert run.summary["cv"] == json.loads((tiny_run / "summary.json").read_text())["cv"]
    assert run.model.network(torch.zeros(1, 1, 32, 32)).shape == (1, 4, 32, 32)
    with pytest.raises(OutputError, match="different config"):
        meltpond.train("demo", output=tiny_run, overrides={"seed": 1})


def test_objects_of_a_notebook_train_and_the_model_outlives_them(tmp_path, frames, monkeypatch):
    class Net(nn.Conv2d):
        def __init__(self, in_channels, classes):
            super().__init__(in_channels, classes, 3, padding=1)

    def loss(logits, masks):
        return functional.cross_entropy(logits, masks, ignore_index=255) + 100

    run = meltpond.train("demo", tmp_path / "é 1", BRIEF, network=Net, loss=loss, dataset=frames)
    assert (run.summary["cv"]["frames"], run.summary["test"]["frames"]) == (4, 1)
    assert isinstance(run.model.network, Net)
    assert ",10" in (run.folder / "fold0/metrics.csv").read_text()
    mask = meltpond.segment(frames[0].image[0], run.model)

    monkeypatch.setattr(components, "_LIVE_OBJECTS", {})  # as in a new process
    assert np.mean(meltpond.segment(frames[0].image[0], run.folder) == mask) > 0.999
    with pytest.raises(ModelError, match="network="):
        meltpond.load_model(run.folder, backend="torch")
    assert isinstance(meltpond.load_model(run.folder, backend="torch", network=Net).network, Net)


def test_each_fold_trains_a_copy_of_a_module(tmp_path, frames):
    network = nn.Conv2d(1, 3, 1)
    before = network.weight.clone()
    settings = BRIEF | {"cv.final": "none", "loss": "focal"}
    run = meltpond.train("demo", tmp_path, settings, network=network, dataset=frames)
    assert torch.equal(network.weight, before)
    assert run.config.loss.focal > 0
    assert not torch.equal(meltpond.load_model(tmp_path / "fold1").network.weight, before)


def test_an_edited_function_is_another_part():
    def scaled(factor):
        return lambda logits, masks: factor * logits.sum()

    targets = [components.part_of(scaled(factor))["_target_"] for factor in (1, 1, 2)]
    assert targets[0] == targets[1] != targets[2]


def test_a_wrong_key_is_refused_with_the_nearest_one():
    with pytest.raises(ConfigError, match=r"trainer\.epochs"):
        meltpond.train("demo", overrides={"trainer.epoch": 1})


def test_patches_are_cut_from_normalised_training_frames(frames):
    patches = meltpond.PatchDataset(frames, size=32)
    assert len(patches) == len(list(patches)) == 4 * 3 * 4
    image, mask = patches[1]
    assert np.array_equal(image, meltpond.normalise_frame(frames[0].image)[:, :32, 32:64])
    assert np.array_equal(mask, frames[0].mask[:32, 32:64])
    assert (image.dtype, mask.dtype) == (torch.float32, torch.int64)
    flipped = meltpond.PatchDataset(frames, 32, transform=albumentations.HorizontalFlip(p=1))[1]
    assert torch.allclose(flipped[0], image.flip(-1), atol=1e-4)
    assert torch.equal(flipped[1], mask.flip(-1))


def test_random_patches_follow_the_seed_of_torch(frames):
    patches, drawn = meltpond.PatchDataset(frames, size=32, random_patches=7), []
    for seed in (0, 0, 1):
        torch.manual_seed(seed)
        drawn.append(torch.stack([image for image, _ in patches]))
    assert len(drawn[0]) == 7
    assert torch.equal(drawn[0], drawn[1])
    assert not torch.equal(drawn[0], drawn[2])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stock_trainer_learns_on_the_folds_of_train(frames, tiny_run):
    torch.manual_seed(0)
    data = meltpond.PatchDataModule(frames, size=32, fold=1, folds=2)
    folds = json.loads((tiny_run / "folds.json").read_text())["folds"]
    assert [frame.name for frame in data.fold.validation] == folds[1]["validation"]
    module = meltpond.NetworkModule(
        nn.Conv2d(1, 3, 1), meltpond.DiceLoss(), lambda weights: torch.optim.Adam(weights, 0.2)
    )
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    stop = EarlyStopping("val/miou", mode="max")
    trainer = lightning.Trainer(max_epochs=5, accelerator="cpu", callbacks=[stop], **quiet)
    (before,) = trainer.validate(module, data, verbose=False)
    trainer.fit(module, data)
    assert trainer.callback_metrics["val/loss"] < before["val/loss"]
    assert set(trainer.test(module, data, verbose=False)[0]) == {"test/loss", "test/miou"}


def test_the_stitcher_gives_what_a_pixelwise_module_gives_on_the_whole_image():
    module, image = nn.Conv2d(1, 3, 1), torch.randn(1, 70, 45)
    whole = module(image).detach()
    assert torch.allclose(meltpond.stitch(module, image, tile=32), whole, atol=1e-5)
    assert torch.allclose(meltpond.stitch(lambda x: module(x), image, 50), whole, atol=1e-5)
    assert np.allclose(meltpond.stitch(module, image[0].numpy(), 32, tta=True), whole, atol=1e-5)


def test_probabilities_have_the_classes_first_and_agree_with_the_mask():
    frames = scenes(2)[0].copy()
    frames[0, :4] = np.nan
    masks, probabilities = meltpond.segment(frames), meltpond.segment(frames, probabilities=True)
    assert probabilities.shape == (2, 3, 96, 128)
    assert np.isnan(probabilities[0, :, :4]).all()
    assert np.allclose(probabilities[1].sum(axis=0), 1, atol=1e-3)
    assert np.array_equal(probabilities[1].argmax(axis=0), masks[1])
    lazy = xarray.DataArray(frames, dims=("time", "y", "x")).chunk(time=1)
    labelled = meltpond.segment(lazy, probabilities=True)
    assert np.array_equal(labelled.sel({"class": "ice"}), probabilities[:, 1], equal_nan=True)
