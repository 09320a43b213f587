import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from builders import predict_codes, write_result
from hypothesis import given
from hypothesis import strategies as st
from known_ground import degrees, write_survey
from scipy.stats import t

import meltpond
from meltpond.analysis.ground.weights import overlap_weights
from meltpond.analysis.statistics.uncertainty import pooled_ratio
from meltpond.errors import MeltpondError
from meltpond.products.maps import MapOptions
from meltpond.results.filters import FrameFilter
from meltpond.results.ground.poses import Camera
from meltpond.results.summary import summarise_result

# 40 frames along 780 m, and 40 more over one spot with large ponds.
HOVERING = np.sort(np.r_[np.arange(40) * 20.0, np.full(40, 700.0)])
SQUARE = np.array([[0, 0], [100, 0], [100, 100], [0, 100.0]])


@pytest.fixture(scope="module")
def hover(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hover")
    altitude = np.where(np.arange(80) < 10, 120, 100)
    return predict_codes(write_survey(folder / "f.nc", HOVERING, altitude=altitude), folder / "out")


def test_a_hovering_flight_has_the_mpf_of_its_map(hover, tmp_path):
    summary = json.loads((hover / "f_summary.json").read_text())
    made = meltpond.make_map(hover, tmp_path / "map.tif")
    assert summary["weighting"] == "ground"
    assert summary["mpf"]["value"] == pytest.approx(made.counts.mpf, abs=0.01)
    assert summary["mpf"]["low"] < made.counts.mpf < summary["mpf"]["high"]
    assert summary["area_km2"] == pytest.approx(made.area_m2 / 1e6, rel=0.04)
    pooled = meltpond.totals(meltpond.read_result(hover)).mpf.value
    assert summary["pooled"]["mpf"]["value"] == pooled > made.counts.mpf + 0.1


def test_a_flight_is_worth_no_more_frames_than_would_cover_its_ground(cli):
    result = predict_codes(write_survey("f.nc", 560 + 8 * np.arange(20)), "out")
    found = summarise_result(result).mpf
    assert found.effective_frames == pytest.approx(1 + 19 * 8 / 86.6, rel=0.03)


def test_positions_alone_weight_a_hover_too(cli):
    flight = write_survey("f.nc", HOVERING, has_pixel_positions=False)
    result = predict_codes(flight, "out")
    truth = meltpond.make_map(result, "m.tif", MapOptions(camera=Camera(60)))
    assert summarise_result(result).footprints == {"assumed size": 80}
    assert summarise_result(result).mpf.value == pytest.approx(truth.counts.mpf, abs=0.01)


def test_the_season_counts_ground_once(hover):
    assert meltpond.study_season([hover]).column("mpf") == [summarise_result(hover).mpf.value]


def test_without_positions_pixels_are_pooled_and_a_users_file_is_kept(cli):
    masks = {"a.png": np.zeros((9, 9), np.uint8), "b.png": np.ones((9, 27), np.uint8)}
    summary = json.loads((write_result("in", masks) / "in_summary.json").read_text())
    assert (summary["weighting"], summary["mpf"]["value"]) == ("pooled", 0.25)
    Path("out/in_summary.json").write_text('{"mine": 1}')
    write_result("in", masks)
    assert Path("out/in_summary.json").read_text() == '{"mine": 1}'


def box(south_m, north_m):
    return (*degrees(-50, south_m), *degrees(50, north_m))


@pytest.mark.parametrize(
    ("limits", "frames"),
    [
        ({"start": "2022-07-18T14:29:30", "end": "2022-07-18 14:29:39"}, 10),
        ({"start": "2022-07-18T16:30+02:00", "end": "2022-07-18"}, 40),
        ({"min_altitude_m": 110}, 10),
        ({"max_altitude_m": 110, "area": box(-10, 290)}, 5),
    ],
)
def test_filters_keep_the_frames_within_them(hover, limits, frames):
    summary = summarise_result(hover, only=FrameFilter(**limits))
    assert (summary.pooled.frames, summary.filtered_out) == (frames, 80 - frames)


def test_an_area_can_be_a_file_of_polygons(hover, tmp_path):
    (tmp_path / "area.geojson").write_text(shapely.to_geojson(shapely.box(*box(690, 710))))
    summary = summarise_result(hover, only=FrameFilter(area=tmp_path / "area.geojson"))
    assert summary.pooled.frames == 41
    assert summary.area_km2 == pytest.approx(115.5 * 86.6 / 1e6, rel=0.01)  # one frame


@pytest.mark.parametrize(
    ("limits", "words"),
    [({"start": "noon"}, "--start"), ({"area": "1,2,3"}, "WEST"), ({"end": "2020-01-01"}, "Widen")],
)
def test_a_wrong_filter_is_refused(hover, limits, words):
    with pytest.raises(MeltpondError, match=words):
        summarise_result(hover, only=FrameFilter(**limits))


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 30)), min_size=1, max_size=12))
def test_the_added_ground_sums_to_the_union_of_the_frames(places):
    corners = SQUARE + np.array(places)[:, None]
    union = shapely.union_all(shapely.polygons(corners)).area
    assert overlap_weights(corners).sum() * 100**2 == pytest.approx(union, rel=0.05)


def test_the_interval_of_unrelated_frames_is_students():
    values = np.random.default_rng(1).uniform(0, 0.3, 16)
    found = pooled_ratio(values, np.ones(16))
    assert found.effective_frames == pytest.approx(16)
    assert found.high - found.value == pytest.approx(2.1314 * values.std(ddof=1) / 4, rel=1e-4)


def test_the_effective_frames_give_the_interval():
    values = np.random.default_rng(0).uniform(0.3, 0.7, 30).repeat(6)
    found = pooled_ratio(values, np.ones(180))
    count = found.effective_frames
    assert count < 60
    margin = t.ppf(0.975, count - 1) * values.std(ddof=1) / count**0.5
    assert found.high - found.value == pytest.approx(margin)
