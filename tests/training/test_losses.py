import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils.class_weight import compute_class_weight
from torch.nn import functional

from meltpond.training.losses import LossConfig, balanced_weights, polarity_loss, segmentation_loss

WEIGHTS = torch.tensor([3.0, 0.5, 1.5])
# Two pixels: a pond given 0.5, and ice given 0.8.
LOGITS = torch.tensor([[0.5, 0.1], [0.25, 0.8], [0.25, 0.1]]).log().view(1, 3, 1, 2)
MASKS = torch.tensor([[[0, 1]]], dtype=torch.uint8)


def random_batch(seed):
    rng = np.random.default_rng(seed)
    logits = torch.tensor(rng.normal(0, 3, (2, 3, 5, 5)), dtype=torch.float32, requires_grad=True)
    return logits, torch.tensor(rng.choice([0, 1, 2, 255], (2, 5, 5)), dtype=torch.uint8)


@given(seed=st.integers(0, 1000), balanced=st.booleans())
def test_cross_entropy_is_that_of_torch(seed, balanced):
    logits, masks = random_batch(seed)
    config = LossConfig(cross_entropy=1, balance="all" if balanced else "none")
    expected = functional.cross_entropy(
        logits, masks.long(), WEIGHTS if balanced else None, ignore_index=255
    )
    assert segmentation_loss(logits, masks, config, WEIGHTS).item() == pytest.approx(
        expected.item()
    )


def test_focal_dice_weights_the_dice_part_only():
    focal = -0.25 * (0.5**2 * math.log(0.5) + 0.2**2 * math.log(0.8)) / 2
    dice = np.array([(1.0 + 1) / (1.6 + 1), (1.6 + 1) / (2.05 + 1), 1 / (0.35 + 1)])
    loss = segmentation_loss(LOGITS, MASKS, LossConfig(focal=1, dice=1, balance="dice"), WEIGHTS)
    assert loss.item() == pytest.approx(focal + np.average(1 - dice, weights=WEIGHTS.numpy()))


@given(seed=st.integers(0, 1000), term=st.sampled_from(["cross_entropy", "focal", "dice"]))
def test_pixels_without_data_have_no_gradient(seed, term):
    logits, masks = random_batch(seed)
    segmentation_loss(logits, masks, LossConfig(**{term: 1}, balance="all"), WEIGHTS).backward()
    assert torch.equal(logits.grad.abs().sum(dim=1) == 0, masks == 255)


def test_a_batch_without_labels_costs_nothing():
    config = LossConfig(1, 1, 1)
    assert segmentation_loss(LOGITS, torch.full_like(MASKS, 255), config, WEIGHTS) == 0


def test_balanced_weights_are_those_of_scikit_learn():
    labels = np.array([0, 1, 1, 1, 1, 2, 2], "u1")
    expected = compute_class_weight("balanced", classes=np.arange(3), y=labels)
    assert np.allclose(balanced_weights([labels, np.full(9, 255, "u1")], 3), expected)
    assert balanced_weights([labels[:5]], 3)[2] == 0


def test_one_inverted_patch_weighs_as_much_as_many_upright_ones():
    loss = polarity_loss(torch.zeros(7, 1, 2, 2), torch.full((1, 1, 2, 2), math.log(3)))
    assert loss.item() == pytest.approx(-math.log(0.5) - math.log(0.75))
