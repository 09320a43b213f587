from dataclasses import replace

import numpy as np
import pytest
from builders import scenes
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import KFold

from meltpond.datasets.folds import make_folds
from meltpond.datasets.labelled import LabelledFrame
from meltpond.transforms.augmentation import AugmentationConfig, Augmenter
from meltpond.transforms.patches import PatchConfig, cut, grid_corners, random_crop

FRAMES = [
    LabelledFrame(str(i), image[None], mask, group=f"flight{i % 3}")
    for i, (image, mask) in enumerate(zip(*scenes(8), strict=True))
]
BLOCKS = np.kron(np.random.default_rng(0).integers(0, 3, (4, 4)), np.ones((32, 32))).astype("u1")


def test_folds_by_frame_are_those_of_the_thesis():
    expected = [list(v) for _, v in KFold(4, shuffle=True, random_state=14).split(range(8))]
    folds = make_folds(FRAMES, 4, "frame", 14)
    assert [[int(frame.name) for frame in fold.validation] for fold in folds] == expected
    assert all(
        {*fold.train, *fold.validation} == {*FRAMES} and len(fold.train) == 6 for fold in folds
    )


def test_a_group_is_never_on_both_sides():
    for fold in make_folds(FRAMES, 3, "group", 0):
        assert not {f.group for f in fold.train} & {f.group for f in fold.validation}


@given(seed=st.integers(0, 1000))
def test_copies_of_a_frame_stay_in_one_fold(seed):
    copy = replace(FRAMES[0], name="copy", image=FRAMES[0].image * 100)
    for fold in make_folds([*FRAMES, copy], 4, "frame", seed):
        assert (copy in fold.train) == (FRAMES[0] in fold.train)


@pytest.mark.parametrize(
    ("size", "stride", "count"),
    [(32, 32, 225), (64, 68, 49), (128, 160, 9), (256, 224, 4), (480, 480, 1)],
)
def test_the_grid_has_the_patch_counts_of_the_thesis(size, stride, count):
    assert len(grid_corners((480, 480), size, stride)) == count


def test_beyond_a_small_frame_there_is_no_data():
    _, mask = cut((np.ones((1, 20, 40), "f4"), np.ones((20, 40), "u1")), (0, 0), 32)
    assert (mask == 1).sum() == 20 * 32
    assert (mask == 255).sum() == 12 * 32


@given(seed=st.integers(0, 10_000), zoom=st.floats(1, 1.6))
def test_a_random_crop_moves_image_and_mask_together(seed, zoom):
    config = PatchConfig("random", 64, 1, zoom=zoom, turn=0.5)
    image, mask = random_crop(
        (BLOCKS[None].astype("f4"), BLOCKS), config, np.random.default_rng(seed)
    )
    assert (image[0].round() == mask).mean() > 0.93


@pytest.mark.parametrize("name", ["flip", "transpose", "rotate", "crop", "elastic"])
def test_geometric_augmentation_moves_image_and_mask_together(name):
    augment = Augmenter(AugmentationConfig(**{name: 1.0}), 128)
    image, mask = augment(BLOCKS[None].astype("f4"), BLOCKS, np.random.default_rng(0))
    assert not np.array_equal(mask, BLOCKS)
    assert (image[0].round() == mask).mean() > 0.93


@pytest.mark.parametrize("name", ["brightness_contrast", "shading", "sharpen_blur", "noise"])
@pytest.mark.parametrize("bands", [1, 5])
def test_other_augmentation_changes_the_image_alone_and_does_not_clip_it(name, bands):
    augment = Augmenter(AugmentationConfig(**{name: 1.0}), 128)
    original = np.stack([2 * BLOCKS.astype("f4") - 2] * bands)
    image, mask = augment(original, BLOCKS, np.random.default_rng(1))
    assert np.array_equal(mask, BLOCKS)
    assert np.abs(image - original).max() > 0.01
    assert np.corrcoef(image.ravel(), original.ravel())[0, 1] > 0.85
    assert np.array_equal(image, augment(original, BLOCKS, np.random.default_rng(1))[0])
