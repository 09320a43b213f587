import numpy as np
import pytest
from builders import scenes, stretch
from hypothesis import given
from hypothesis import strategies as st

from meltpond.datasets.fingerprint import fingerprint, same_frame
from meltpond.transforms.normalisation import normalise, pixel_noise

METHODS = ["zscore", "robust"]
FRAME, OTHER = scenes(2, (240, 320))[0][:, None]


@given(
    gain=st.floats(0.5, 100),
    offset=st.floats(-273, 1000),
    method=st.sampled_from(METHODS),
)
def test_units_do_not_matter(gain, offset, method):
    converted = ((FRAME.astype(float) + offset) * gain).astype("f4")
    assert np.allclose(normalise(converted, method), normalise(FRAME, method), atol=5e-3)


def test_a_zscore_ignores_missing_pixels():
    frame = np.array([[[1, 3, np.nan, np.inf]]], "f4")
    assert normalise(frame, "zscore").tolist() == [[[-1, 1, 0, 0]]]


@pytest.mark.parametrize("value", [5.0, np.nan])
def test_an_empty_frame_becomes_zero(value):
    assert not normalise(np.full((1, 8, 8), value, "f4"), "robust").any()


def test_a_hot_spot_leaves_the_rest_of_the_frame_alone():
    hot = FRAME.copy()
    hot[0, :4, :4] = 400
    kept = {m: normalise(hot, m)[0, 4:].std() / normalise(FRAME, m)[0, 4:].std() for m in METHODS}
    assert kept["robust"] == pytest.approx(1, abs=0.02)
    assert kept["zscore"] < 0.5


def test_noise_is_measured_and_not_stretched():
    noise = np.random.default_rng(0).normal(271, 0.05, (1, 200, 200)).astype("f4")
    assert pixel_noise(noise[0]) == pytest.approx(0.05, rel=0.03)
    assert normalise(noise, "robust").std() == pytest.approx(0.25, rel=0.05)


def test_a_frame_is_recognised_as_its_stretched_centre_and_its_negative():
    known = fingerprint(FRAME)
    assert same_frame(known, fingerprint(stretch(FRAME[..., 40:280]).astype("f4")))
    assert same_frame(known, fingerprint(-FRAME))
    assert not same_frame(known, fingerprint(OTHER))
