import os
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import rasterio
from builders import read_rows, save_image, stretch
from PIL import Image, ImageOps

import meltpond
from meltpond.alignment import registering
from meltpond.alignment.table import aligned_photographs, read_alignment
from meltpond.analysis.registration.transform import grid_points, is_inside
from meltpond.classes import ICE


def median_error_px(transform, thermal_view, visible_view):
    points = grid_points(thermal_view.shape)
    found = transform.to_visible(points)
    inside = is_inside(found, visible_view.shape)
    apart = np.subtract(thermal_view.on_ground(*points.T), visible_view.on_ground(*found.T))
    return np.median(np.hypot(*apart)[inside])


def single_pair(cameras, frame=2, photograph=2):
    save_image(Path("t/frame.png"), stretch(meltpond.open_flight(cameras.flight)[frame][0]))
    Path("v").mkdir(exist_ok=True)
    shutil.copy(sorted(cameras.photographs.iterdir())[photograph], "v/photo.jpg")
    return "t/frame.png", "v/photo.jpg"


def test_a_flight_is_aligned_although_a_clock_is_a_minute_off(cameras, aligned):
    assert aligned.clock_offset_s == pytest.approx(-67, abs=0.1)
    pairs = read_alignment(aligned.folder)
    assert [pair.name for pair in pairs] == [f"flight_f{n:04d}" for n in range(14)]
    assert [pair.photograph for pair in pairs] == sorted(
        p.name for p in cameras.photographs.iterdir()
    )
    for pair in pairs[:12]:
        views = cameras.thermal_views[pair.frame], cameras.visible_views[pair.frame]
        assert median_error_px(pair.transform, *views) < 1
        assert pair.gap_s == pytest.approx(0.2, abs=0.1)
        assert pair.transform.scale == pytest.approx(1 / 0.7, rel=0.03)


def test_open_water_is_reported_and_gets_no_picture(aligned):
    last = read_rows(aligned.folder / "alignment.csv")[-1]
    assert (last["status"], last["h11"], last["score"]) == ("failed", "", "")
    assert "open water" in last["reason"]
    assert sorted(aligned_photographs(aligned.folder).values()) == sorted(
        (aligned.folder / "visible").iterdir()
    )
    assert "flight_f0013" not in aligned_photographs(aligned.folder)
    assert "flight_f0013" in aligned.page.read_text()


def test_the_photograph_lies_on_the_frames_grid_and_is_transparent_elsewhere(cameras, aligned):
    pair = aligned.pairs[3]
    rgba = np.asarray(Image.open(aligned.folder / "visible/flight_f0003.png"))
    truth, has_data = cameras.thermal_views[3].mask(cameras.ground), rgba[..., 3] == 255
    assert rgba.shape == (192, 256, 4)
    assert 0.7 < has_data.mean() < 0.99
    assert pair.overlap == pytest.approx(has_data.mean(), abs=1e-3)
    assert np.mean((rgba[..., 0] > 140)[has_data] == (truth == ICE)[has_data]) > 0.95
    with rasterio.open(aligned.folder / "four_band/flight_f0003.tif") as raster:
        bands = raster.read()
        assert np.array_equal(raster.dataset_mask() > 0, has_data)
    assert np.abs(bands[0].astype(int) - rgba[..., 0])[has_data].max() <= 1  # from rounding
    assert np.corrcoef(bands[3][has_data], truth[has_data] != ICE)[0, 1] > 0.85


def test_two_images_are_one_pair_even_if_the_photograph_is_grey_and_mirrored(cli, cameras, aligned):
    frame, photograph = single_pair(cameras)
    ImageOps.mirror(Image.open(photograph).convert("L")).save("grey.png")
    done = cli("align", frame, "grey.png", "-o", "out")
    assert (done.status, done.out.splitlines()[0]) == (0, "Aligned 1 of 1 pairs, paired by order.")
    (pair,) = read_alignment("out")
    points = grid_points((192, 256), 4)
    expected = aligned.pairs[2].transform.to_visible(points) * (-1, 1) + (399, 0)
    assert np.median(np.abs(pair.transform.to_visible(points) - expected)) < 1
    assert read_rows(Path("out/alignment.csv"))[0]["mirrored"] == "true"
    assert cli("align", frame, photograph, "-o", "out").is_refusal("--overwrite")


def test_two_different_places_are_never_guessed(cli, cameras):
    done = cli("align", *single_pair(cameras, 1, 8), "-o", "out")
    assert (done.status, "no match" in done.out) == (1, True)
    assert not Path("out/visible").exists()


def test_a_stopped_run_continues_and_a_damaged_photograph_is_named(cli, cameras):
    shutil.copytree(cameras.photographs, "photos")
    damaged = sorted(Path("photos").iterdir())[3]
    damaged.write_bytes(damaged.read_bytes()[:3000])
    command = ["align", cameras.flight, "photos", "-o", "out", "--offset", -67, "--frames", ":4"]
    warp = mock.Mock(wraps=registering.photograph_on_thermal)
    with mock.patch.object(registering, "photograph_on_thermal", warp):
        warp.side_effect = [mock.DEFAULT, mock.DEFAULT, KeyboardInterrupt, mock.DEFAULT]
        assert cli(*command).status == 130
        assert cli(*command[:-1], ":3").is_refusal("unfinished", "--overwrite")
        done = cli(*command)
    assert (done.status, warp.call_count, damaged.name in done.out) == (1, 4, True)
    assert [pair.status for pair in read_alignment("out")] == ["aligned"] * 3 + ["failed"]


def test_mistakes_are_refused_before_anything_is_written(cli, cameras):
    frame, photograph = single_pair(cameras)
    flight, photos = cameras.flight, cameras.photographs
    assert cli("align", photograph, frame, "-o", "out").is_refusal("thermal input first")
    assert cli("align", flight, flight, "-o", "out").is_refusal("no photographs")
    assert cli("align", flight, "v", "-o", "out").is_refusal("neither times nor names")
    assert cli("align", flight, photos, "-o", "out", "--offset", 0).is_refusal(
        "14:29:20", "--offset"
    )
    assert cli("align", flight, photos, "-o", "out", "--offset", "soon").is_refusal("auto")
    assert cli("align", frame, photograph, "-o", "out", "--visible-model", "tir").is_refusal(
        "optical"
    )
    assert not Path("out").exists()
    Path("v").rename("visible")
    assert cli("align", "t", "visible", "-o", ".", "--overwrite").is_refusal("mix with the input")


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [(",1\n", ",2\n", "newer release"), ("h13", "h14", "h13"), ("flight_f0002", "../x", "../x")],
)
def test_a_table_that_is_newer_or_damaged_is_refused(aligned, tmp_path, old, new, phrase):
    text = (aligned.folder / "alignment.csv").read_text()
    (tmp_path / "alignment.csv").write_text(text.replace(old, new))
    with pytest.raises(meltpond.MeltpondError, match=phrase):
        read_alignment(tmp_path)


@pytest.mark.slow
def test_the_slider_uncovers_the_frame_and_the_buttons_change_the_pair(aligned):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(aligned.page.as_uri())
        page.get_by_role("button", name="Next").click()
        page.locator("#slider").fill("80")
        assert page.locator("#photograph").get_attribute("src") == "visible/flight_f0001.png"
        assert "80%" in page.locator("#photograph").get_attribute("style")
        page.wait_for_function("[...document.images].every((each) => each.naturalWidth == 256)")
