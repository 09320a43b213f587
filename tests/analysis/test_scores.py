import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import confusion_matrix, jaccard_score

from meltpond.analysis.calibration import calibrate, calibration_errors, fit_calibration
from meltpond.analysis.fractions import PixelCounts, count_pixels, pool
from meltpond.analysis.scores import score_frame
from meltpond.tasks.lookup import summarise


def score(truth, probabilities):
    probabilities = np.asarray(probabilities, "f4")
    return score_frame(
        "", np.asarray(truth, "u1"), probabilities.argmax(0).astype("u1"), probabilities
    )


def test_fractions_follow_their_definitions():
    counts = count_pixels(np.array([0, 1, 1, 1, 2, 255], "u1"))
    assert counts == PixelCounts(1, 3, 1, 1)
    assert (counts.mpf, counts.sic) == (0.25, 0.8)


def test_open_water_has_no_mpf_rather_than_zero():
    assert (PixelCounts(ocean=5).mpf, PixelCounts(ocean=5).sic, PixelCounts().sic) == (
        None,
        0,
        None,
    )


def test_totals_pool_pixels():
    assert pool([PixelCounts(1, 0, 99), PixelCounts(9, 90, 1)]).mpf == 0.1


@given(seed=st.integers(0, 10_000))
def test_iou_is_pooled_over_frames_as_scikit_learn_does_it(seed):
    rng = np.random.default_rng(seed)
    truth, probabilities = rng.choice([0, 1, 2, 255], (3, 9, 9)), rng.random((3, 3, 9, 9))
    scores = summarise([score(*pair) for pair in zip(truth, probabilities, strict=True)])
    pair = truth[truth != 255], probabilities.argmax(axis=1)[truth != 255]
    assert scores["confusion"] == confusion_matrix(*pair).tolist()
    assert scores["miou"] == pytest.approx(jaccard_score(*pair, average="macro"))


def test_soft_iou_and_mpf_error_match_a_hand_calculation():
    scores = summarise([score([[0, 1]], [[[0.8, 0.6]], [[0.2, 0.4]], [[0, 0]]])])
    assert scores["soft_miou"] == pytest.approx((0.8 / 1.6 + 0.4 / 1.2 + 1) / 3)
    assert (scores["mpf_mae"], scores["mpf_bias"]) == (0.5, 0.5)
    assert scores["iou"] == {"pond": 0.5, "ice": 0, "ocean": None}


def test_calibration_learns_that_a_model_is_too_sure():
    rng = np.random.default_rng(0)
    sure = np.broadcast_to(np.reshape([0.02, 0.96, 0.02], (3, 1, 1)), (3, 100, 100))
    folds = [[score(rng.random((100, 100)) < 0.7, sure)] for _ in range(3)]
    assert calibrate(0.96, fit_calibration(folds[0])) == pytest.approx(0.7, abs=0.02)
    errors = calibration_errors(folds)
    assert errors["raw_ece"] == pytest.approx(0.26, abs=0.02)
    assert errors["ece"] < 0.02
