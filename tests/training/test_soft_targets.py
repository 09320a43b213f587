from dataclasses import replace

import numpy as np
import pytest
import torch
from builders import TINY

from meltpond.classes import FOREST, ICE, NODATA, OCEAN, POND, SURFACE
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.synthetic.thermal import thermal_scene
from meltpond.models.card import ModelCard, NetworkSpec
from meltpond.models.segmenter import to_probabilities
from meltpond.training.config.composition import plan_run
from meltpond.training.data.batches import Batches
from meltpond.training.data.soft_targets import as_layers
from meltpond.training.losses import distillation_loss
from meltpond.training.self_training import distillation_targets
from meltpond.transforms.patches import PatchConfig, random_crop
from meltpond.transforms.water_contrast import vary_water_contrast

FRAME = LabelledFrame("scene", *thermal_scene(0, (96, 96)))


@pytest.fixture(scope="module")
def config():
    turned = ["augmentation.rotate=1", "augmentation.elastic=1", "augmentation.water_contrast=1"]
    return plan_run(None, {}, [*TINY, *turned, "trainer.synthetic_share=0"]).config


def taught(frame):
    """A teacher that gives 0.8 to the true class."""
    return {frame: as_layers(0.1 + 0.7 * np.eye(3, dtype="f4")[:, frame.mask])}


def test_soft_targets_follow_their_patch_through_cropping_and_augmentation(config):
    plain = Batches([FRAME], config).batch(1)
    batch = Batches([FRAME], config, soft_targets=taught(FRAME)).batch(1)
    assert np.array_equal(batch.images, plain.images)
    assert np.array_equal(batch.masks, plain.masks)
    assert np.array_equal(batch.soft_targets.argmax(axis=1), batch.masks)
    assert np.allclose(batch.soft_targets.max(axis=1), 0.8, atol=0.01)


def test_a_model_labelled_frame_teaches_only_through_its_soft_targets(config):
    other = replace(FRAME, name="other")
    config = replace(config, self_training=replace(config.self_training, share=1.0))
    batch = Batches([FRAME], config, [other], SURFACE, taught(other)).batch(1)
    assert (batch.masks == NODATA).all()
    assert np.allclose(batch.soft_targets.sum(axis=1), 1)


def test_padding_has_no_soft_targets():
    config = plan_run(
        None,
        {},
        [
            *TINY,
            "augmentation=none",
            "patches=p128",
            "patches.size=128",
            "trainer.synthetic_share=0",
        ],
    )
    batch = Batches([FRAME], config.config, soft_targets=taught(FRAME)).batch(1)
    assert np.array_equal(batch.soft_targets.any(axis=1), batch.masks != NODATA)
    assert (batch.masks == NODATA).any()


def test_the_distillation_loss_is_the_divergence_over_pixels_with_targets():
    logits = torch.tensor([[0.25, 0.9], [0.75, 0.1]]).log().view(1, 2, 1, 2)
    targets = torch.tensor([[0.5, 0.0], [0.5, 0.0]]).view(1, 2, 1, 2)
    expected = 0.5 * np.log(0.5 / 0.25) + 0.5 * np.log(0.5 / 0.75)
    assert distillation_loss(logits, targets).item() == pytest.approx(expected)
    assert distillation_loss(logits, 0 * targets).item() == 0


class EvenTeacher:
    """It finds every class equally likely, before its pond odds."""

    def __init__(self, scheme, pond_odds):
        spec = NetworkSpec("small", "resnet18")
        self.card = ModelCard(spec, 1, "robust", pond_odds=pond_odds, scheme=scheme)
        self.odds = np.where(np.equal(scheme.surfaces, POND), pond_odds, 1).astype("f4")

    def __call__(self, images, scenes=()):
        return np.ones_like(images) * (self.odds / self.odds.sum())[:, None, None]


@pytest.mark.parametrize("scheme", [SURFACE, FOREST], ids=lambda scheme: scheme.name)
def test_soft_targets_have_the_students_classes_and_no_pond_odds(scheme):
    targets = distillation_targets(EvenTeacher(scheme, 3.0), [FRAME], [], [], tta=False)
    expected = np.bincount(scheme.surfaces) / len(scheme)
    assert np.allclose(targets.soft_targets[FRAME] / 255, expected, atol=0.003)


def test_water_contrast_scales_each_water_and_draws_no_outline_that_was_not_there():
    mask = np.full((64, 64), ICE, np.uint8)
    mask[8:24, 8:24], mask[40:, :] = POND, OCEAN
    image = (mask != ICE)[None].astype("f4")
    varied = np.array(
        [vary_water_contrast(image, mask, np.random.default_rng(i)) for i in range(40)]
    )
    pond, ocean = varied[:, 0, 16, 16], varied[:, 0, 55, 30]
    assert np.allclose(varied[:, 0, 16, 45], 0, atol=1e-5)
    assert 0.54 < np.abs([pond, ocean]).min() < np.abs([pond, ocean]).max() < 1.83
    assert (pond < 0).any()
    assert (ocean < 0).any()
    assert (np.maximum(pond, ocean) > 0).all()
    assert np.allclose(vary_water_contrast(0 * image, mask, np.random.default_rng(0)), 0)


def test_crops_are_reduced_and_magnified_within_their_own_limits():
    ramp = np.indices((400, 400), "f4")[1:], np.zeros((400, 400), np.uint8)
    config, rng = PatchConfig("random", 32, 1, zoom=1.25, zoom_out=3), np.random.default_rng(0)
    steps = [np.diff(random_crop(ramp, config, rng)[0][0, 16, 8:24]).mean() for _ in range(200)]
    assert (min(steps), max(steps)) == pytest.approx((0.8, 3), rel=0.05)


class DoubtingTeacher:
    """It is certain that warm pixels are ocean, and takes every frame for inverted."""

    card = ModelCard(NetworkSpec("small", "resnet18", polarity_head=True), 1, "robust")

    def __call__(self, images, scenes=()):
        logits = [0 * images - 30, -30 * np.sign(images), 30 * np.sign(images), 0 * images + 1]
        return to_probabilities(np.concatenate(logits, axis=1), self.card)


def test_doubt_about_the_polarity_does_not_flatten_the_soft_targets():
    targets = distillation_targets(DoubtingTeacher(), [FRAME], [], [], tta=False)
    assert targets.soft_targets[FRAME].max(axis=2).min() > 0.95 * 255
