import numpy as np
import pytest
from scipy import stats

from meltpond.analysis.scores import FrameScore, pooled_scores
from meltpond.analysis.statistics.paired_scores import paired_difference


def frame(name, confusion, sample=None):
    return FrameScore(str(name), confusion, [1.0] * 3, [], sample=sample)


def with_accuracy(rights):
    matrices = [[[right, 100 - right], [0, 0]] for right in rights]
    return [frame(i, matrix, (matrix, 0.0)) for i, matrix in enumerate(matrices)]


def test_for_a_mean_over_frames_the_interval_is_that_of_the_paired_t_test():
    first, second = np.array([50, 71, 90, 62, 33]), np.array([48, 70, 84, 61, 30])
    found = paired_difference(with_accuracy(first), with_accuracy(second)[::-1])
    low, high = stats.ttest_rel(first / 100, second / 100).confidence_interval()
    assert (found.value, found.low, found.high) == pytest.approx((0.026, low, high))


def test_the_difference_in_miou_is_that_of_the_pooled_scores():
    rng = np.random.default_rng(0)
    first, second = ([frame(i, rng.integers(99, size=(3, 3))) for i in range(6)] for _ in "ab")
    found = paired_difference(first, second)
    assert found.value == pytest.approx(
        pooled_scores(first)["miou"] - pooled_scores(second)["miou"]
    )
    assert found.low < found.value < found.high


def test_models_that_were_scored_on_other_frames_or_on_one_are_not_compared():
    scores = with_accuracy([50, 60, 70])
    assert paired_difference(scores[:2], scores[1:]) is None
    assert paired_difference(scores[:1], scores[:1]) is None


def test_the_slope_shows_exaggerated_pond_fractions():
    # True MPFs of 0.1, 0.2 and 0.3 are predicted as 0.05, 0.2 and 0.35.
    ponds_and_ice = ([[5, 5, 0], [0, 90, 0]], [[20, 0, 0], [0, 80, 0]], [[30, 0, 0], [5, 65, 0]])
    frames = [frame(i, [*rows, [0, 0, 9]]) for i, rows in enumerate(ponds_and_ice)]
    assert pooled_scores(frames)["mpf_slope"] == pytest.approx(1.5)
    assert pooled_scores(frames[:2])["mpf_slope"] is None


def test_the_concentration_error_counts_ponds_as_ice():
    too_low = frame("a", [[0, 10, 0], [0, 66, 4], [0, 0, 20]])
    too_high = frame("b", [[10, 0, 0], [0, 70, 0], [2, 0, 18]])
    scores = pooled_scores([too_low, too_high])
    assert (scores["sic_mae"], scores["sic_bias"]) == pytest.approx((0.03, -0.01))
