from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from skimage.segmentation import watershed as reference_watershed
from sklearn.ensemble import RandomForestClassifier

from meltpond.analysis.frames.sharpness import quality_score
from meltpond.io.images.reader import read_image
from meltpond.models.forest import attributes
from meltpond.models.forest.fitting import majority_classes
from meltpond.models.forest.segments import find_segments
from meltpond.models.forest.statistics import SegmentedImage
from meltpond.models.forest.stretch import Stretch, apply_stretch, find_stretch
from meltpond.models.forest.trees import from_scikit_learn
from meltpond.models.forest.watershed import watershed
from meltpond.transforms.normalisation import measure_scene

SEEDS = st.integers(0, 2**31)


@pytest.mark.parametrize(
    ("name", "limits", "white"),
    [
        ("ponds.png", (7, 185), (179, 185, 185)),
        ("floes.tiff", (12, 206), (197, 206, 205)),
        ("open_water.jpg", (15, 254), (254, 254, 254)),
        ("black_border.png", (20, 204), (157, 173, 183)),
    ],
)
def test_the_stretch_is_the_one_that_ossp_found(ossp_reference, name, limits, white):
    scene = measure_scene(read_image(ossp_reference.parent / "optical" / name), "levels")
    stretch = find_stretch(scene.histograms)
    assert ((stretch.low, stretch.high), stretch.white) == (limits, white)


def test_the_limits_become_1_and_255_and_no_data_stays_0():
    levels = np.float32([[[0, 5, 20, 70, 120, 250]]] * 2)
    stretched = apply_stretch(levels, Stretch(20, 120, (120, 60), (20, 20)), balance=True)
    assert stretched[:, 0].tolist() == [[0, 1, 1, 128, 255, 255], [0, 2, 2, 255, 255, 255]]


@given(seed=SEEDS, levels=st.sampled_from([256, 2048]), share=st.floats(0, 1))
def test_any_histogram_has_a_stretch_even_without_a_peak(seed, levels, share):
    rng = np.random.default_rng(seed)
    histogram = rng.integers(0, 50, levels) * (rng.random(levels) < share)
    stretch = find_stretch(histogram[None])
    assert 1 <= stretch.low < stretch.high < levels


@given(seed=SEEDS)
def test_the_watershed_equals_scikit_image_where_no_heights_tie(seed):
    rng = np.random.default_rng(seed)
    relief = rng.permutation(256).reshape(16, 16).astype(np.uint8)
    markers = np.where(relief < 6, relief + 1, 0).astype(np.int32)
    assert np.array_equal(watershed(relief, markers), reference_watershed(relief, markers))


@pytest.mark.parametrize("method", ["canny", "sobel"])
def test_segments_follow_the_surfaces(method):
    image, mask = np.full((3, 90, 120), 220, np.uint8), np.ones((90, 120), np.uint8)
    image[:, 20:50, 20:60], mask[20:50, 20:60] = 100, 0
    image[:, :, 85:], mask[:, 85:] = 15, 2
    segments = find_segments(image, "srgb", method)
    assert np.mean(majority_classes(segments, mask, 3)[segments] == mask) > 0.97


def test_attributes_equal_ossps_away_from_the_edge(ossp_reference):
    known = np.load(ossp_reference / "attributes.npz")
    segments = known["segments"].astype(np.int32)
    is_edge = np.pad(np.zeros(np.subtract(segments.shape, 8), bool), 4, constant_values=True)
    inner = np.setdiff1d(segments, segments[is_edge])
    srgb = attributes.srgb_attributes(SegmentedImage(known["srgb_image"], segments + 1))
    multispectral = attributes.multispectral_attributes(
        SegmentedImage(known["ms_image"], segments + 1), known["ms_white"], known["ms_black"]
    )
    assert len(inner) > 400
    for ours, theirs in ((srgb, "srgb_attributes"), (multispectral, "ms_attributes")):
        # OSSP's float32 running means leave a few millionths in ratios that are nearly 0.
        np.testing.assert_allclose(
            attributes.as_matrix(ours)[inner + 1], known[theirs][inner], rtol=1e-3, atol=5e-6
        )


@given(seed=SEEDS)
def test_panchromatic_attributes_equal_plain_numpy(seed):
    rng = np.random.default_rng(seed)
    band = rng.integers(1, 256, (12, 15), np.uint8)
    segments = np.kron(rng.integers(0, 5, (4, 5)), np.ones((3, 3))).astype(np.int32)
    ours = attributes.as_matrix(attributes.pan_attributes(SegmentedImage(band[None], segments), 99))
    for segment in np.unique(segments[segments > 0]):
        own = band[segments == segment]
        around = [
            band[r, c]
            for row, column in np.argwhere(segments == segment)
            for step in (-4, -3, 3, 4)
            for r, c in ((row + step, column), (row, column + step))
            if 0 <= r < 12 and 0 <= c < 15 and segments[r, c] not in (0, segment)
        ]
        expected = [own.mean(), np.median(own), own.min(), own.max(), own.std(), own.size]
        expected += [stats.entropy(np.bincount(own), base=2), np.mean(around), np.std(around)]
        expected += [max(around), stats.entropy(np.bincount(around), base=2), 99]
        np.testing.assert_allclose(ours[segment], expected, rtol=1e-5)


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(300, 4)).round(1).astype(np.float32)
    return rows, RandomForestClassifier(10, random_state=0).fit(rows, rng.choice([0, 1, 4], 300))


def test_stored_trees_vote_as_scikit_learn_does(fitted):
    rows, forest = fitted
    asked = np.vstack([rows, (rows[1:] + rows[:-1]) / 2])  # many lie on a threshold
    votes = from_scikit_learn(forest, 5).probabilities(asked)
    np.testing.assert_allclose(votes[:, [0, 1, 4]], forest.predict_proba(asked), atol=1e-6)


def test_trees_that_loop_or_point_outside_are_unsound(fitted):
    trees = from_scikit_learn(fitted[1], 5)
    assert trees.is_sound(4, 5)
    assert not trees.is_sound(3, 5)
    assert not replace(trees, link=trees.link * 0).is_sound(4, 5)
    assert not replace(trees, link=trees.link + 10**6).is_sound(4, 5)


@given(seed=SEEDS, rows=st.integers(40, 70), columns=st.integers(40, 70))
def test_the_quality_score_follows_its_definition(seed, rows, columns):
    red = 200 + np.random.default_rng(seed).normal(0, 0.2, (rows, columns)).astype(np.float32)
    spectrum = np.fft.fft2(red.astype(float))
    expected = np.mean(spectrum.real > np.abs(spectrum).max() / 1e5)
    assert quality_score(red) == pytest.approx(expected, abs=0.004)


def test_a_window_scores_like_the_scene_it_is_from():
    red = np.random.default_rng(0).normal(200, 1, (640, 640)).astype(np.float32)
    quarters = [red[r : r + 320, c : c + 320] for r in (0, 320) for c in (0, 320)]
    mean = np.mean([quality_score(quarter, red.size) for quarter in quarters])
    assert mean == pytest.approx(quality_score(red), abs=0.003)
    assert quality_score(quarters[0]) > 3 * mean
