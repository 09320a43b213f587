import json
from pathlib import Path

import numpy as np
import pytest
from builders import (
    photograph,
    predict_codes,
    read_rows,
    save_image,
    stretch,
    write_flight,
    write_labelled_folder,
    write_raster,
    write_result,
)

import meltpond
from meltpond.classes import ICE, OCEAN, POND
from meltpond.datasets.loading import DataConfig, load_dataset
from meltpond.products.studies.coarsening import coarsen


def ponded(percent, rim=0):
    """100 x 100 pixels of which `percent` are pond, in a rim of more pond."""
    mask = np.full((100, 100), ICE, np.uint8)
    mask[:percent] = POND
    return np.pad(mask, rim, constant_values=POND)


def summary():
    return json.loads(Path("c/comparison.json").read_text())


def write_track(path, day, rows):
    lines = [f"{day},{lat},8.25,{mpf},{1 - sic},{sic},0.9" for lat, mpf, sic in rows]
    Path(path).write_text(
        "\n".join(["flight_date,lat,lon,mpf,ocf,sif,mean_probability_per_img", *lines])
    )
    return path


def test_results_pair_by_name_and_their_masks_are_compared(cli):
    first = write_result(
        "a", {f"{n}.png": ponded(p) for n, p in zip("wxyz", (10, 20, 30, 5), strict=True)}, "A"
    )
    second = write_result(
        "b", {f"{n}.tif": ponded(p) for n, p in zip("wxy", (11, 50, 20), strict=True)}, "B"
    )
    done = cli("compare", first, second, "-o", "c", "--pdf")
    found = summary()
    assert (found["by"], found["a"]["mpf"]["value"], found["b"]["mpf"]["value"]) == (
        "name",
        0.2,
        0.27,
    )
    assert (found["bias"]["value"], found["mae"]) == pytest.approx((-0.07, 0.41 / 3))
    assert found["confusion"] == [[5000, 3100, 0], [1000, 20_900, 0], [0, 0, 0]]
    assert "1 of A, no partner by name" in done.out
    assert [row["frame"] for row in read_rows(Path("c/unpaired.csv"))] == ["z.png"]
    assert len(list(Path("c").glob("*.pdf"))) == 4
    assert cli("compare", first, second, "-o", "c").is_refusal("--overwrite")


def test_a_wider_camera_with_a_clock_ahead_matches_once_both_are_given(cli):
    percents = [10, 20, 20, 40]  # the third thermal frame is frozen
    flight = write_flight(Path("f.nc"), np.stack([ponded(p) + 1.0 for p in percents]))
    photos = {
        f"20220718_1429{30 + i}_200.png": ponded(p + i % 2, rim=50) for i, p in enumerate(percents)
    }
    first, second = predict_codes(flight, "A"), write_result("photos", photos, "B")
    assert cli("compare", first, second, "-o", "c").is_refusal("by time", "--offset")
    done = cli("compare", first, second, "-o", "c", "--offset", -10, "--crop", 0.5)
    pairs = read_rows(Path("c/pairs.csv"))
    assert [(p["mpf_a"], p["mpf_b"], p["gap"]) for p in pairs] == [
        ("0.1", "0.1", "0.2"),
        ("0.2", "0.21", "0.2"),
        ("0.4", "0.41", "0.2"),
    ]
    assert "flagged frozen" in done.out
    assert summary()["confusion"] is None


def test_a_published_track_pairs_by_position(cli):
    frames = np.stack([ponded(p) + 1.0 for p in (10, 20, 30)])
    result = predict_codes(write_flight(Path("f.nc"), frames, lat=[80.5, 80.501, 80.502]), "A")
    track = write_track("t.csv", "2022-07-18", [(80.5021, 0.1, 1), (80.5, 0.4, 0.5), (81, 0.9, 1)])
    cli("compare", result, track, "-o", "c")
    assert [(p["a"], p["b"]) for p in read_rows(Path("c/pairs.csv"))] == [
        ("f.nc [0]", "t.csv [1]"),
        ("f.nc [2]", "t.csv [0]"),
    ]
    assert summary()["b"]["mpf"]["value"] == pytest.approx((0.1 + 0.4 * 0.5) / 1.5)
    assert cli("compare", result, track, "-o", "d", "--by", "time").is_refusal("no times")
    assert cli("compare", result, track, "-o", "d", "--crop", 0.5).is_refusal("no mask")


def test_against_a_labelled_set_it_equals_evaluate(cli):
    labelled = write_labelled_folder(Path("set"))
    cli("predict", labelled / "images", "-o", "out")
    cli("compare", "out", labelled, "-o", "c", "--include-flagged")
    scores = meltpond.evaluate(labelled)
    assert summary()["confusion"] == scores["confusion"]
    assert summary()["bias"]["value"] == pytest.approx(scores["mpf_bias"], abs=1e-5)


def test_the_labels_that_a_model_learnt_from_are_named(cli, tiny_run):
    for frame in load_dataset(DataConfig("synthetic", scenes=4, scene_size=96)).frames:
        save_image(Path(f"set/images/{frame.split}_{frame.name}.png"), stretch(frame.image[0]))
        save_image(Path(f"set/masks/{frame.split}_{frame.name}.png"), frame.mask)
    cli("predict", "set/images", "-o", "out", "--model", tiny_run)
    done = cli("compare", "out", "set", "-o", "c", "--include-flagged")
    assert "trained on 3 of these 4" in done.err
    assert summary()["seen_in_training"] == [f"train_scene_{number}" for number in range(3)]


def test_a_shipped_model_is_known_to_have_learnt_the_published_frames(cli, real_data):
    frame = load_dataset(DataConfig("published")).split("train")[0]
    save_image(Path(f"images/{frame.name}.png"), stretch(frame.image[0]))
    cli("predict", "images", "-o", "out")
    assert meltpond.compare("published", "out").seen_in_training == [frame.name]


def test_our_masks_equal_their_copies_in_ossps_codes(cli):
    write_raster("a.tif", photograph()[0])
    cli("predict", "a.tif", "-o", "out", "--model", "ossp-spring", "--ossp-files")
    cli("compare", "out", "out/ossp", "-o", "c")
    assert np.trace(summary()["confusion"]) == np.sum(summary()["confusion"]) == 192 * 256


@pytest.mark.parametrize(
    ("name", "content", "phrase"),
    [
        ("a.csv", "x,y\n1,2", "no column called 'mpf'"),
        ("a.csv", "mpf,sif\n12,80", "from 0 to 1"),
        ("a_fractions.csv", "frame,mpf\nx,1", "not a table of fractions"),
        ("a.doc", "words", "holds no result"),
    ],
)
def test_what_is_no_result_is_refused(cli, name, content, phrase):
    Path(name).write_text(content)
    assert cli("compare", name, name, "-o", "c").is_refusal(name, phrase)


def test_an_input_is_not_taken_for_a_result(cli, flight):
    for path in (flight, write_raster("a.tif", photograph()[0])):
        assert cli("report", path).is_refusal("not a mask")


def test_a_season_pools_each_day_of_many_results(cli):
    masks = {"2022_06_01_a.png": ponded(10), "2022_06_01_b.png": ponded(30), "c.png": ponded(9)}
    track = write_track("t.csv", "2022-07-18", [(80, 0.5, 1), (81, 0.2, 0.5)])
    done = cli("study", "season", track, write_result("in", masks), "-o", "s")
    rows = [(row["day"], row["frames"], row["mpf"]) for row in read_rows(Path("s/season.csv"))]
    assert rows == [("2022-06-01", "2", "0.2"), ("2022-07-18", "2", "0.4")]
    assert "1 frames have no date" in done.out


def test_the_aggregate_scale_of_a_pattern_is_its_period(cli):
    tile = np.full((64, 64), ICE, np.uint8)
    tile[:32, :32], tile[32:, 32:] = POND, OCEAN
    done = cli("study", "scale", write_result("a.tif", np.tile(tile, (4, 4))), "-o", "s")
    assert done.out.count("squares of 33 m") == 2  # 64 pixels of 0.513 m on the ground


def test_alternating_frames_need_two_in_a_row_or_many_at_random(cli):
    track = write_track("t.csv", "2022-07-18", [(80, 0.1, 1), (80, 0.3, 1)] * 500)
    done = cli("study", "sampling", track, "-o", "s", "--margin", 0.04)
    assert "takes 24 random frames or 2 consecutive ones" in done.out  # (1.96 * 0.1 / 0.04)²


def test_coarsening_averages_whole_squares():
    image = np.float32([[[1, 3, 5, np.nan, 9], [1, 3, 5, 7, 9]]])
    np.testing.assert_array_equal(coarsen(image, 2), [[[2, np.nan]]])


def test_coarsening_starts_at_the_models_score_and_loses_the_ponds(cli):
    labelled = write_labelled_folder(Path("set"), shape=(192, 192))
    cli("study", "coarsen", labelled, "-o", "s", "--factors", "1,8", "--pixel-size", 0.5)
    fine, coarse = read_rows(Path("s/coarsening.csv"))
    assert float(fine["iou_pond"]) == pytest.approx(
        meltpond.evaluate(labelled)["iou"]["pond"], abs=1e-5
    )
    assert (coarse["pixel_size_m"], float(coarse["iou_pond"]) < 0.3) == ("4.0", True)
    cli("study", "coarsen", labelled / "images", "-o", "bare", "--factors", "1,2")
    assert read_rows(Path("bare/coarsening.csv"))[0]["agreement"] == "1.0"
    assert cli("study", "coarsen", labelled, "-o", "t", "--factors", "64").is_refusal("--factors")
