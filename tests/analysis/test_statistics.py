import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meltpond.analysis.statistics import sampling
from meltpond.analysis.statistics.pairing import (
    agreement,
    pair_by_name,
    pair_nearest,
    points_on_earth,
)
from meltpond.analysis.statistics.uncertainty import pooled_ratio

COVERAGE = runpy.run_path(Path(__file__).parents[2] / "scripts/interval_coverage.py")["coverage"]


@pytest.mark.parametrize(("frames", "likeness"), [(100, 0.0), (1400, 0.9)])
def test_the_interval_covers_the_truth_95_times_in_100(frames, likeness):
    ours, naive, _ = COVERAGE(frames, likeness, flights=400)
    assert 0.92 <= ours <= 0.98
    assert naive < 0.7


def test_frames_that_repeat_ten_times_are_worth_a_tenth():
    values = np.random.default_rng(0).uniform(0, 1, 2000).repeat(10)
    assert pooled_ratio(values, np.ones(20_000)).effective_frames == pytest.approx(2000, rel=0.3)


def test_the_ratio_pools_and_is_no_mean_of_ratios():
    assert pooled_ratio([1, 0], [1, 99]).value == 0.01


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=40))
def test_an_interval_holds_its_value_and_stays_a_fraction(frames):
    pond, ice = np.reshape(frames, (-1, 2)).T
    found = pooled_ratio(pond, pond + ice)
    assert (found.value is None) == (not np.sum(frames))
    assert found.low is None or 0 <= found.low <= found.value <= found.high <= 1


def test_the_closest_frames_pair_first_and_each_only_once():
    first, second = np.array([[0.0], [1.0], [np.nan], [9.0]]), np.array([[0.9], [0.6], [5.0]])
    assert [(p.first, p.second) for p in pair_nearest(first, second, 0.7)] == [(0, 1), (1, 0)]


def test_a_name_that_occurs_twice_pairs_with_nothing():
    assert [(p.first, p.second) for p in pair_by_name(["a", "b", "a"], ["b", "a"])] == [(1, 0)]


def test_distances_hold_across_the_date_line():
    west, east = points_on_earth([60, 60], [179.999, -179.999])
    assert np.linalg.norm(west - east) == pytest.approx(111.2, abs=0.1)


def test_agreement_equals_a_hand_calculation():
    found = agreement([0.1, 0.2, 0.3], [0.1, 0.5, 0.2])
    assert (found.bias.value, found.mae) == pytest.approx((-0.2 / 3, 0.4 / 3))
    assert (found.rmse, found.correlation) == pytest.approx(((0.1 / 3) ** 0.5, 0.24019), abs=1e-5)


def test_the_margin_of_independent_pixels_falls_with_the_side_of_a_square():
    mask = (np.random.default_rng(0).random((1024, 1024)) > 0.2).astype(np.uint8)
    spreads = sampling.spread_by_area([sampling.cell_counts(mask, 8)], 8)
    for step in spreads[1:4]:
        assert step.margin == pytest.approx(1.96 * 0.4 / step.size, rel=0.12)
    assert sampling.sufficient_size(spreads, 0.03) == 32


def test_likeness_needs_more_consecutive_frames_but_no_more_random_ones():
    def frames(repeats):
        pond = np.random.default_rng(0).normal(0.5, 0.1, 40_000 // repeats).repeat(repeats)
        return np.stack([pond, 1 - pond, pond * 0])

    for repeats in (1, 10):
        expected = (1.96 * 0.1 / 0.02) ** 2
        assert sampling.random_frames_needed(frames(repeats), 0.02) == pytest.approx(expected, 0.06)
        needed = sampling.sufficient_size(sampling.spread_by_run(frames(repeats)), 0.02)
        assert needed == pytest.approx(expected * repeats, rel=0.35)
