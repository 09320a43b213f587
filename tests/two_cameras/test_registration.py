import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meltpond.analysis.registration.flight import FlightRegistration
from meltpond.analysis.registration.transform import Transform, fit_transform, grid_points
from meltpond.analysis.registration.water_map import WaterMap
from meltpond.classes import ICE, POND
from meltpond.datasets.synthetic.pairs import View
from meltpond.datasets.synthetic.thermal import blur, draw_mask

small = st.floats(-0.08, 0.08)


@st.composite
def transforms(draw):
    angle, scale = draw(st.floats(0, 6.3)), draw(st.floats(0.5, 8))
    cosine, sine = scale * np.cos(angle), scale * np.sin(angle)
    tilt = np.array([[1, 0, -320], [0, 1, -240], [draw(small) / 400, draw(small) / 400, 1]])
    turn = np.array([[cosine, -sine, 400 * scale], [sine, cosine, 400 * scale], [0, 0, 1]])
    return Transform(turn @ tilt, (480, 640), (round(800 * scale),) * 2, draw(small), draw(small))


@given(transforms())
def test_to_thermal_undoes_to_visible(transform):
    points = grid_points((480, 640), 5)
    assert transform.to_thermal(transform.to_visible(points)) == pytest.approx(points, abs=1e-3)


@given(transforms())
def test_a_fit_finds_the_transform_despite_a_tenth_of_wrong_points(transform):
    points = grid_points((480, 640), 10)
    true = transform.to_visible(points)
    matched = true + (np.arange(100) % 10 == 3)[:, None] * 40 * transform.scale
    fitted = transform.shifted(np.array([2.0, -3.0]))
    for tolerance_px in (4, 1):
        fitted = fit_transform(fitted, points, matched, tolerance_px)
    assert np.abs(fitted.to_visible(points) - true).max() < 0.5 * transform.scale


def test_confident_pairs_carry_a_pair_with_two_ponds_but_not_one_of_another_place():
    def maps(ground, shift=0):
        water = blur(ground != ICE, 1)[None]
        views = View((160, 200), (150, 150)), View((200, 260), (155 + shift, 150), 0.8, 40)
        return [WaterMap(view.picture(water)[0]) for view in views]

    flight = FlightRegistration()
    for place in range(3):
        assert flight.register(place, *maps(draw_mask(np.random.default_rng(place), (300, 300))))
    plain = np.full((300, 300), ICE, np.uint8)
    plain[120:132, 110:125] = plain[170:178, 180:190] = POND
    assert flight.register(3, *maps(plain)) is None
    carried = flight.retry(3, *maps(plain))
    centre = carried.transform.to_visible(np.array([99.5 + 5, 79.5]))
    assert (carried.tiles, centre) == (0, pytest.approx([129.5, 99.5], abs=1))
    assert flight.retry(3, *maps(plain, shift=30)) is None
