import pickle

import numpy as np
import pytest
from builders import TINY, scenes
from hypothesis import given
from hypothesis import strategies as st

from meltpond.datasets import lazy_frames
from meltpond.datasets.labelled import LabelledFrame
from meltpond.models.card import read_card
from meltpond.training.config.composition import plan_run
from meltpond.training.data.batches import Batches
from meltpond.transforms.augmentation import AugmentationConfig, Augmenter
from meltpond.transforms.random_fields import broad_noise, smooth_noise

FRAMES = [LabelledFrame("", image[None], mask) for image, mask in zip(*scenes(4), strict=True)]


def batches_of(**settings):
    values = {f"patches.{key}": value for key, value in settings.items()}
    return Batches(FRAMES, plan_run("demo", {"patches.size": 64} | values).config)


@pytest.mark.parametrize(("batch_size", "devices"), [(1, 1), (2, 2)])
def test_a_device_with_one_patch_also_gets_inverted_ones(batch_size, devices):
    batches = batches_of(batch_size=batch_size)
    inverted = [b for step in range(12) if (b := batches.batch(step, 0, devices)).inverted]
    assert inverted
    assert all(np.array_equal(batch.images[0], -batch.images[1]) for batch in inverted)


def test_batches_do_not_depend_on_the_cache_or_the_process(monkeypatch):
    batches = batches_of()
    expected = [batches.batch(step).images for step in range(3)]
    monkeypatch.setattr(lazy_frames, "CACHE_BYTES", 1)
    elsewhere = pickle.loads(pickle.dumps(batches))
    assert np.array_equal([elsewhere.batch(step).images for step in (2, 1, 0)], expected[::-1])
    assert len(elsewhere._own._cache._held) == 1


def test_worker_processes_give_the_same_weights_as_a_thread(cli, tiny_run, tmp_path):
    assert cli("train", *TINY, "cv.folds=0", "trainer.workers=2", "hydra.run.dir=run").status == 0
    cards = [read_card(folder / "model") for folder in (tiny_run, tmp_path / "run")]
    assert cards[0].weights_sha256 == cards[1].weights_sha256


@pytest.mark.parametrize(("independent", "orientations"), [(False, 2), (True, 8)])
def test_independent_flips_give_every_orientation(independent, orientations):
    augment = Augmenter(AugmentationConfig(flip=0.5, transpose=0.5, independent=independent), 2)
    image, mask = np.zeros((1, 2, 2), "f4"), np.arange(4, dtype="u1").reshape(2, 2)
    masks = {augment(image, mask, np.random.default_rng(seed))[1].tobytes() for seed in range(80)}
    assert len(masks) == orientations


@given(st.integers(1, 200), st.integers(1, 200), st.floats(20, 260))
def test_broad_noise_is_smooth_noise(rows, columns, size):
    fields = [
        f(np.random.default_rng(0), (rows, columns), size) for f in (broad_noise, smooth_noise)
    ]
    assert np.allclose(*fields, atol=1e-4)
