"""A few odd pixels must not change the rest of a frame, and a clean frame must stay as it is."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from builders import (
    photograph,
    read_mask,
    read_rows,
    save_image,
    scenes,
    stretch,
    write_flight,
    write_raster,
)
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont

import meltpond
from meltpond.analysis.screening.screen import Rules, screen_optical, screen_thermal
from meltpond.classes import NODATA
from meltpond.io import windows
from meltpond.io.frames import FrameInfo
from meltpond.io.images import reader as images
from meltpond.io.images.reader import read_image

KELVIN = scenes(1, (192, 256))[0][0]
GREY = stretch(KELVIN)
PHOTO = photograph()[0].clip(12, 240)
ROWS, COLUMNS = np.indices(KELVIN.shape)
CORNERS = np.abs(ROWS / 192 - 0.5) + np.abs(COLUMNS / 256 - 0.5) > 0.75
RAGGED = 25 + 12 * np.sin(ROWS / 7) > COLUMNS
RANDOM = np.random.default_rng(0).random((2, *KELVIN.shape)).astype(np.float32)
FAULTS = {
    "stuck column": (COLUMNS == 100, 400),
    "stuck block of columns": ((COLUMNS >= 90) & (COLUMNS < 102), 100),
    "row stuck within the range": (ROWS == 50, KELVIN.max()),
    "telemetry": (ROWS >= 187, 600 * RANDOM[1] + 1),
    "bad pixels": (RANDOM[0] < 0.05, KELVIN + 60 * RANDOM[1] - 30),
    "ship": ((abs(ROWS - 90) < 16) & (abs(COLUMNS - 120) < 36), 288 + RANDOM[1]),
}


def spoiled_by(image, bits=None, screen=screen_thermal):
    image = np.asarray(image, np.float32)
    return screen(image.reshape(-1, *image.shape[-2:]), FrameInfo(bits=bits), Rules()).spoiled


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("unit", ["kelvin", "counts"])
def test_the_other_pixels_of_a_thermal_frame_keep_their_class(fault, unit):
    where, values = FAULTS[fault]
    frames = np.stack([KELVIN, np.where(where, values, KELVIN)])
    frames = frames if unit == "kelvin" else (frames * 40).round().astype(np.uint16)
    clean, mask = meltpond.segment(frames, "tir-0.1")
    assert np.mean((mask == clean)[~where]) >= 0.97


@pytest.mark.parametrize("model", ["optical-0.1", "ossp-summer"])
@pytest.mark.parametrize(
    ("scale", "value"), [(np.uint16(39), 65_535), (np.uint16(39), 20_000), (np.float32(0.004), 2.1)]
)
def test_one_bright_pixel_does_not_darken_a_scene(model, scale, value):
    scene = PHOTO * scale
    clean = meltpond.segment(scene, model)
    scene[:, 10, 10] = value
    assert np.mean(meltpond.segment(scene, model) == clean) > 0.99


@pytest.mark.parametrize("where", [RANDOM[0] < 0.03, np.hypot(ROWS - 90, COLUMNS - 90) < 25])
def test_glint_does_not_darken_a_dull_photograph(where):
    dull = (PHOTO * 0.7).astype(np.uint8)
    clean, mask = meltpond.segment(np.stack([dull, np.where(where, 255, dull)]), "optical-0.1")
    assert np.mean((mask == clean)[~where]) >= 0.97


def test_telemetry_within_the_range_of_a_picture_is_found():
    spoiled = spoiled_by(np.where(ROWS < 4, (255 * RANDOM[0]).round(), GREY), 8)
    assert np.array_equal(spoiled["bad line"], ROWS < 4)


def test_the_corners_of_a_jpeg_are_no_data(tmp_path):
    path = save_image(tmp_path / "a.jpg", np.where(CORNERS, 0, GREY // 2 + 60), quality=85)
    assert np.mean(spoiled_by(read_image(path), 8)["empty border"] == CORNERS) > 0.97


@given(seed=st.integers(0, 10**6))
def test_a_clean_frame_is_not_touched(seed):
    assert not spoiled_by(scenes(1, (64, 96), seed)[0][0])


def test_real_frames_and_photographs_are_not_touched(ossp_reference):
    for path in (ossp_reference.parent / "tir_folder/images").iterdir():
        assert not spoiled_by(read_image(path), 8), path
    for path in (ossp_reference.parent / "optical").iterdir():
        overexposed = (read_image(path)[:, :500, :500] * 1.6).clip(0, 255).round()
        assert not spoiled_by(overexposed, 8, screen_optical), path


def test_a_little_water_in_much_ice_is_surface():
    ice = np.random.default_rng(0).normal(0, 0.05, KELVIN.shape)
    lead = np.abs(ROWS - COLUMNS) < 4
    assert not spoiled_by(ice + 15 * lead)
    assert not spoiled_by(np.where(lead, 271.4 + ice, KELVIN - 20))


def test_a_few_floes_in_the_sea_are_surface():
    rng = np.random.default_rng(0)
    floe = cv2.GaussianBlur(np.float32(np.hypot(ROWS - 90, COLUMNS - 90) < 20), (0, 0), 1)
    scene = rng.normal(400, 20, PHOTO.shape) + floe * rng.normal(7000, 100, PHOTO.shape)
    assert not spoiled_by(scene.round(), 16, screen_optical)


@pytest.mark.parametrize("empty", [CORNERS, RAGGED])
@pytest.mark.parametrize(
    ("image", "fill", "model"),
    [
        (PHOTO, 255, "optical-0.1"),
        (PHOTO * np.int16(39), -9999, "optical-0.1"),
        (GREY // 2 + 60, 0, "tir-0.1"),
        (GREY.clip(0, 200), 255, "tir-0.1"),
        (KELVIN - np.median(KELVIN) - np.float32(0.4), 0, "tir-0.1"),
    ],
)
def test_an_empty_border_is_no_data(empty, image, fill, model):
    mask = meltpond.segment(np.where(empty, fill, image).astype(image.dtype), model)
    assert np.mean((mask == NODATA) != empty) < 0.001


def test_a_white_border_is_no_data_in_every_window_of_a_large_image(cli, monkeypatch):
    monkeypatch.setattr(windows, "SIDE", 128)
    monkeypatch.setattr(images, "LARGEST_WHOLE_PIXELS", 128**2)
    mosaic = np.pad(PHOTO[:, :128], [(0, 0), (0, 0), (0, 384)], constant_values=255)
    cli("predict", write_raster("a.tif", mosaic), "-o", "out")
    assert np.array_equal(read_mask("out/a_classified.tif") == NODATA, mosaic[0] == 255)


def stamped(pixels, colour):
    picture = Image.fromarray(pixels)
    font = ImageFont.load_default(16)
    ImageDraw.Draw(picture).text((8, 4), "2022-07-18 15:03:22", fill=colour, font=font)
    changed = np.asarray(picture) != pixels
    return np.asarray(picture).copy(), changed.reshape(*pixels.shape[:2], -1).any(axis=-1)


@pytest.mark.parametrize(
    ("pixels", "colour"),
    [(GREY // 2, 255), (GREY // 2 + 127, 0), (np.dstack([GREY] * 3), "lime")],
)
@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
def test_burnt_in_text_is_no_data(cli, pixels, colour, name):
    picture, text = stamped(pixels, colour)
    done = cli("predict", save_image(Path(name), picture, quality=92), "-o", "out")
    assert "Model: tir" in done.err
    is_left_out = read_mask("out/a_classified.png") == NODATA
    assert is_left_out[text].mean() > 0.95
    assert is_left_out.mean() < 0.1


def test_a_scale_bar_is_no_data():
    frame = GREY.copy()
    frame[30:160, 230:242] = np.linspace(255, 0, 130)[:, None]
    (box,) = spoiled_by(frame, 8).values()
    assert box[30:160, 230:242].mean() > 0.9
    assert not box[:, :220].any()


def test_what_was_repaired_is_counted_and_can_be_kept(cli):
    write_flight(Path("f.nc"), np.stack([KELVIN, np.where(COLUMNS == 100, 400, KELVIN)]))
    assert "in 1 frame(s), in pixels: 192 bad line" in cli("predict", "f.nc", "-o", "out").out
    assert [row["spoiled"] for row in read_rows(Path("out/f_fractions.csv"))] == ["0", "192"]
    assert "Repaired" not in cli("predict", "f.nc", "-o", "raw", "--no-repair").out


def test_swapped_bytes_are_put_back():
    counts = 13_000 + 2 * GREY.astype(np.uint16)
    assert np.array_equal(*meltpond.segment(np.stack([counts, counts.byteswap()])))
    assert not spoiled_by(GREY * np.uint16(200), 16)


def test_an_equalised_frame_is_flagged_and_its_fractions_are_still_shown(cli):
    done = cli("predict", save_image(Path("a.jpg"), cv2.equalizeHist(GREY)), "-o", "out")
    (row,) = read_rows(Path("out/a_fractions.csv"))
    assert "equalised" in row["flags"]
    assert "automatic gain" in done.out
    assert f"not to be trusted: MPF {float(row['mpf']):.3f}" in done.out
