import contextlib

import matplotlib.image
import numpy as np
import pytest
from builders import save_image
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from meltpond.errors import InputError
from meltpond.io.capture import time_from_name
from meltpond.io.images import read_image
from meltpond.io.sources import list_inputs
from meltpond.io.stacks import open_stack

GREY = np.random.default_rng(0).integers(0, 256, (20, 30), np.uint8)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P"])
@pytest.mark.parametrize("suffix", [".png", ".TIF"])
def test_grey_is_one_band_however_it_was_saved(tmp_path, mode, suffix):
    Image.fromarray(GREY).convert(mode).save(tmp_path / f"a{suffix}")
    assert np.array_equal(read_image(tmp_path / f"a{suffix}"), GREY[None])


@pytest.mark.parametrize(
    ("name", "values"), [("a.png", GREY * np.uint16(200)), ("a.tif", GREY / np.float32(7))]
)
def test_deep_images_keep_their_precision(tmp_path, name, values):
    assert np.array_equal(read_image(save_image(tmp_path / name, values))[0], values)


def test_exif_rotation_is_applied(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # to be turned a quarter clockwise
    path = save_image(tmp_path / "a.png", np.rot90(GREY), exif=exif)
    assert np.array_equal(read_image(path)[0], GREY)


def test_transparent_pixels_are_no_data(tmp_path):
    alpha = np.where(GREY > 200, 0, 255).astype(np.uint8)
    image = read_image(save_image(tmp_path / "a.png", np.dstack([GREY] * 3 + [alpha])))
    assert np.array_equal(np.isnan(image[0]), alpha == 0)


def test_a_false_colour_picture_is_its_grey_levels(tmp_path):
    matplotlib.image.imsave(tmp_path / "a.png", GREY, cmap="cividis", vmin=0, vmax=255)
    image = read_image(tmp_path / "a.png")
    assert image.shape == (1, 20, 30)
    assert np.abs(image[0] - GREY).max() <= 1


def test_an_image_past_the_size_limit_is_refused(tmp_path):
    Image.new("1", (11_000, 10_000)).save(tmp_path / "a.png")
    with pytest.raises(InputError, match="100 megapixels"):
        read_image(tmp_path / "a.png")


@given(
    suffix=st.sampled_from([".png", ".jpg", ".tif"]), cut=st.floats(0, 1), byte=st.integers(0, 255)
)
def test_a_damaged_image_is_read_or_refused_but_never_crashes(tmp_path_factory, suffix, cut, byte):
    path = save_image(tmp_path_factory.mktemp("i") / f"a{suffix}", GREY)
    data = path.read_bytes()
    place = int(cut * (len(data) - 1))
    for damaged in (data[:place], data[:place] + bytes([byte]) + data[place + 1 :]):
        path.write_bytes(damaged)
        with contextlib.suppress(InputError):
            assert read_image(path).ndim == 3


def test_the_time_comes_from_the_name():
    assert (
        time_from_name("IR_20220718_150322_427").isoformat() == "2022-07-18T15:03:22.427000+00:00"
    )
    assert time_from_name("20221399_150322") is None


def test_a_folder_lists_in_natural_order_without_clutter(tmp_path):
    for name in ("frame10.png", "frame2.PNG", "._frame2.png", "Thumbs.db", "frame2_classified.png"):
        (tmp_path / name).touch()
    assert [path.name for path in list_inputs(tmp_path)] == ["frame2.PNG", "frame10.png"]


@pytest.mark.parametrize(
    ("shape", "frames"),
    [
        ((20, 30), (1, 1, 20, 30)),
        ((5, 20, 30), (5, 1, 20, 30)),
        ((5, 20, 30, 2), (5, 2, 20, 30)),
        ((5, 6, 20, 30), (5, 6, 20, 30)),
    ],
)
def test_stacks_are_read_as_frames_of_bands(tmp_path, shape, frames):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).random(shape))
    stack = open_stack(tmp_path / "a.npy")
    assert stack.read(range(len(stack))).shape == frames


def test_a_pickled_stack_is_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[{}]], object))
    with pytest.raises(InputError, match="never loaded"):
        open_stack(tmp_path / "a.npy")
