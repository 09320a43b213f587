from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from skimage.feature import graycomatrix, graycoprops

from meltpond.io.frames import FrameInfo
from meltpond.transforms.extra_bands import Features
from meltpond.transforms.normalisation import measure_scene, normalise
from meltpond.transforms.texture import glcm_texture

PROPERTIES = ("entropy", "ASM", "contrast", "homogeneity", "dissimilarity")


@given(
    st.sampled_from([1, 5, 63]).flatmap(
        lambda top: arrays(
            np.uint8,
            array_shapes(min_dims=2, max_dims=2, max_side=7),
            elements=st.integers(0, top),
            fill=st.nothing(),
        )
    )
)
def test_texture_equals_scikit_image_up_to_the_edges(levels):
    texture, padded = glcm_texture(levels), np.pad(levels, 2, mode="reflect")
    for row, column in np.ndindex(levels.shape):
        window = padded[row : row + 5, column : column + 5]
        pooled = graycomatrix(window, [1], np.arange(8) * np.pi / 4, 64).sum(3, keepdims=True)
        expected = [graycoprops(pooled, name)[0, 0] for name in PROPERTIES]
        assert texture[:, row, column] == pytest.approx(expected, rel=1e-6, abs=1e-5)


def test_a_flat_patch_has_no_texture_however_far_the_window_has_slid():
    levels = np.random.default_rng(0).integers(64, size=(5, 3000))
    levels[:, -9:] = 7
    assert glcm_texture(levels)[:, 2, -3].tolist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize("levels", [np.full((3, 3), 64), np.full((3, 3), -1), np.zeros((3, 3))])
def test_other_values_than_six_bits_are_refused(levels):
    with pytest.raises(ValueError, match="0 to 63"):
        glcm_texture(levels)


@pytest.mark.parametrize(("gain", "full_scale"), [(1, None), (257, None), (10_000 / 255, 10_000)])
def test_extra_bands_are_each_measure_of_every_band_and_then_the_facts(gain, full_scale):
    values = np.random.default_rng(0).integers(256, size=(3, 9, 11))
    image = (gain * values).astype(np.float32)
    info = FrameInfo(datetime(2016, 2, 3, 18, tzinfo=UTC), patch=4)
    scene = measure_scene(image, "absolute", info, full_scale)
    features = Features(True, ("day", "hour", "patch_y", "column"), ((4, 1.5, 2.5),))
    extended = features.add_to(normalise(image, "absolute", scene), "absolute", scene)
    texture = np.stack([glcm_texture(band // 4) for band in values], axis=1)
    assert np.array_equal(extended[3:18], texture.reshape(15, 9, 11))
    assert extended[18:, 2, 7].tolist() == [34, 18, 2.5, 7]
