import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from builders import (
    photograph,
    read_rows,
    save_image,
    save_photograph,
    scenes,
    stretch,
    write_flight,
    write_raster,
)
from PIL import Image

import meltpond
from meltpond.analysis.frames.edges import edge_map
from meltpond.analysis.frames.selection import choose_frames
from meltpond.io.images.reader import read_image


def manifest(folder="set"):
    return read_rows(Path(folder, "manifest.csv"))


def test_the_doubtful_come_first_then_the_unlike_and_last_those_that_overlap():
    doubts = [0.1, 0.5, 0.45, 0.45, 0.1, None]
    kinds = np.array([[0.0], [0.05], [0.1], [3.0], [5.0], [9.0]])
    picks = choose_frames(doubts, kinds, lambda a, b: {a, b} == {1, 3}, 6)
    assert picks[:2] == [(1, None), (4, None)]
    assert picks[-1] == (3, 1)


def test_a_flights_frames_keep_their_kelvin_and_are_model_labelled(cli):
    frames = scenes(5)[0]
    frames[:, :3] = np.nan
    write_flight(Path("flight.nc"), frames, lat=80 + 0.01 * np.arange(5))
    names = cli("data", "extract", "flight.nc", "-o", "set", "--count", 3).out.split()
    assert [row["name"] for row in manifest()] == names
    assert len(names) == 3
    for row in manifest():
        frame, name = frames[int(row["frame"])], row["name"]
        assert (row["status"], row["group"], row["split"]) == ("model-labelled", "flight", "train")
        assert row["time"] == f"2022-07-18T14:29:{20 + int(row['frame'])}Z"
        np.testing.assert_array_equal(read_image(Path(f"set/images/{name}.tif"))[0], frame)
        mask = np.asarray(Image.open(f"set/masks/{name}.png"))
        np.testing.assert_array_equal(mask, meltpond.segment(frame))
        assert np.ptp(np.asarray(Image.open(f"set/previews/{name}.png"))) == 255
    assert cli("data", "check", "set").is_refusal("no frame is finished")
    assert "train: 3 frames" in cli("data", "check", "set", "--unfinished").out


def test_frames_that_overlap_by_their_places_are_not_taken_together(cli):
    write_flight(Path("flight.nc"), scenes(12)[0], lat=80 + 0.0015 * np.arange(12))  # 167 m apart
    cli("data", "extract", "flight.nc", "-o", "set", "--count", 3)
    assert np.diff(sorted(int(row["frame"]) for row in manifest())).min() >= 3
    assert "overlap others" in cli("data", "extract", "flight.nc", "-o", "set").err
    assert sorted(int(row["frame"]) for row in manifest()) == list(range(12))
    assert cli("data", "extract", "flight.nc", "-o", "set").is_refusal("already")


def test_images_without_places_overlap_by_their_pixels_and_copies_are_left_out(cli):
    (strip,), others = scenes(1, (300, 200))[0], scenes(2, (200, 200), first_seed=5)[0]
    for name, frame in zip("abcd", [strip[:200], strip[70:270], *others], strict=True):
        save_image(Path(f"in/{name}.png"), stretch(frame))
    shutil.copy("in/c.png", "in/copy.png")
    save_image(Path("in/blank.png"), np.zeros((200, 200), np.uint8))
    Path("in/broken.png").write_bytes(b"not an image")
    assert "broken.png" in cli("data", "extract", "in", "-o", "set").err
    *apart, last = manifest()
    assert [row["overlaps"] for row in apart] == ["", "", ""]
    assert {last["name"], last["overlaps"]} == {"a", "b"}
    assert Path("set/images/a.png").read_bytes() == Path("in/a.png").read_bytes()


def test_another_input_with_the_same_names_replaces_nothing_and_a_moved_one_adds_nothing(cli):
    for folder, frame in zip(("one", "two"), scenes(2)[0], strict=True):
        save_image(Path(folder, "f.png"), stretch(frame))
        cli("data", "extract", folder, "-o", "set")
    assert [(row["name"], row["group"]) for row in manifest()] == [("f", "one"), ("f_2", "two")]
    assert Path("set/images/f.png").read_bytes() == Path("one/f.png").read_bytes()
    assert cli("data", "extract", Path("one").rename("moved"), "-o", "set").is_refusal("already")
    save_photograph(Path("colour.png"), photograph()[0])
    assert cli("data", "extract", "colour.png", "-o", "set").is_refusal("3 band", "another folder")


def test_a_large_raster_gives_windows_with_their_place_depth_and_no_data(cli):
    image = np.zeros((4, 2100, 2100), np.uint16)
    image[:, 1300:1492, 1400:1656] = 1 + 8 * photograph()[0][[0, 1, 2, 0]].astype(np.uint16)
    write_raster(Path("scene.tif"), image, nodata=0, photometric="minisblack")
    assert cli("data", "extract", "scene.tif", "-o", "set").is_refusal("--start edges")
    done = cli("data", "extract", "scene.tif", "-o", "set", "--start", "edges")
    assert done.out.split() == ["scene_r1280_c1280"]
    with rasterio.open("set/images/scene_r1280_c1280.tif") as window:
        assert (window.crs, window.transform * (0, 0)) == ("EPSG:3413", (500_640, -800_640))
        assert window.dtypes[0] == "uint16"
    expected = np.where(image, image, np.nan)[:, 1280:, 1280:]
    np.testing.assert_array_equal(read_image(Path("set/images/scene_r1280_c1280.tif")), expected)
    assert manifest()[0]["status"] == "draft"
    assert Path("set/edges/scene_r1280_c1280.png").exists()
    assert not list(Path("set/masks").iterdir())


def test_a_stack_of_bytes_stays_bytes_and_a_set_inside_its_input_is_no_input(cli):
    frames = np.stack([stretch(frame) for frame in scenes(2)[0]])
    Path("in").mkdir()
    np.save("in/stack.npy", frames)
    cli("data", "extract", "in", "-o", "in/set", "--start", "nothing")
    np.testing.assert_array_equal(Image.open("in/set/images/stack_f0001.png"), frames[1])
    assert cli("data", "extract", "in", "-o", "in/set").is_refusal("already")


def test_the_edge_map_outlines_a_warm_disc():
    radius = np.hypot(*(np.indices((80, 80)) - 40))
    noise = np.random.default_rng(0).normal(0, 0.03, radius.shape)
    edges = edge_map((273 + (radius < 20) + noise).astype(np.float32)[None]).is_edge
    assert edges[np.abs(radius - 20) < 0.4].all()
    assert not edges[np.abs(radius - 20) > 2].any()


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["missing.nc"], "no such file"),
        (["flight.nc", "--start", "edge"], "Did you mean edges"),
        (["flight.nc", "--model", "tire"], "Did you mean tir"),
        (["flight.nc", "--frames", "50:"], "selects none"),
    ],
)
def test_a_mistake_is_refused_before_a_folder_is_made(cli, flight, arguments, phrase):
    assert cli("data", "extract", *arguments, "-o", "set").is_refusal(phrase)
    assert not Path("set").exists()
