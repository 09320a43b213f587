import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import cohen_kappa_score

from meltpond.analysis.fractions import PixelCounts
from meltpond.analysis.statistics.accuracy import corrected_fractions, measure_accuracy, wilson

MAP = PixelCounts(pond=2000, ice=7000, ocean=1000, nodata=555)


def test_a_known_confusion_gives_the_accuracy_and_fractions_worked_by_hand():
    predicted = [0] * 20 + [1] * 50 + [2] * 10
    truth = [0] * 15 + [2] * 5 + [0] * 5 + [1] * 45 + [2] * 10
    found = measure_accuracy(predicted, {"first": dict(enumerate(truth))}, MAP)
    assert found.confusion == [[15, 5, 0], [0, 45, 0], [5, 0, 10]]
    assert (found.pixels, found.accuracy.value) == (80, 70 / 80)
    # Pond: 0.2 * 15/20 + 0.7 * 5/50. Ice: 0.7 * 45/50. Ocean: 0.2 * 5/20 + 0.1.
    corrected = {name: each.corrected.value for name, each in found.fractions.items()}
    assert corrected == pytest.approx(
        {"pond": 0.22, "ice": 0.63, "ocean": 0.15, "mpf": 0.22 / 0.85, "sic": 0.85}
    )
    assert found.fractions["mpf"].mapped == pytest.approx(2 / 9)


@pytest.mark.parametrize(("right", "count"), [(96, 100), (100, 100), (0, 7), (13, 29)])
def test_the_interval_of_the_accuracy_is_wilsons(right, count):
    found, expected = wilson(right, count), binomtest(right, count).proportion_ci(method="wilson")
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=1e-6)


def test_people_share_a_pixels_vote_and_unsure_pixels_are_left_out():
    predicted = [0, 0, 1, 1, 2, 2, 1]
    first, second = [0, 0, 1, 1, 2, 255], [0, 2, 1, 0, 2, 255]
    answers = {"first": dict(enumerate(first)), "second": dict(enumerate(second))}
    found = measure_accuracy(predicted, answers, MAP)
    assert (found.pixels, found.accuracy.value) == (5, 4 / 5)
    assert found.confusion == [[1.5, 0.5, 0], [0, 1.5, 0], [0.5, 0, 1]]
    assert (found.people["second"].unsure, found.people["second"].accuracy.value) == (1, 3 / 5)
    (pair,) = found.agreement
    assert (pair.pixels, pair.share) == (5, 3 / 5)
    assert pair.kappa == pytest.approx(cohen_kappa_score(first[:5], second[:5]))


def test_without_answers_or_without_ice_there_is_no_figure():
    assert measure_accuracy([1], {"first": {0: 255}}, MAP).fractions["mpf"].corrected is None
    found = measure_accuracy([2, 2], {"a": {0: 2, 1: 2}, "b": {0: 2}}, PixelCounts(ocean=9))
    assert (found.fractions["mpf"].mapped, found.fractions["mpf"].corrected) == (None, None)
    assert found.fractions["ocean"].corrected.low < 0.9
    assert found.agreement[0].kappa is None


def test_the_interval_of_the_corrected_mpf_holds_the_truth_of_a_biased_map():
    joint = np.array([[0.12, 0.07, 0.01], [0.02, 0.63, 0], [0.06, 0, 0.09]])  # [true][mapped]
    truth, rng = 0.2 / 0.85, np.random.default_rng(0)
    samples = rng.multinomial(100, joint.ravel(), 150).reshape(-1, 3, 3)
    found = [corrected_fractions(sample, MAP)["mpf"].corrected for sample in samples]
    assert 0.9 <= np.mean([each.low <= truth <= each.high for each in found]) < 1
    assert np.mean([each.value for each in found]) == pytest.approx(truth, abs=0.008)
