import cv2
import matplotlib.image
import numpy as np
import pytest
from builders import save_image
from PIL import Image, ImageOps

from meltpond.errors import InputError
from meltpond.io.folders import list_inputs
from meltpond.io.images import pictures
from meltpond.io.images.metadata import time_from_name
from meltpond.io.images.reader import read_bands, read_header, read_image
from meltpond.io.stacks import open_stack
from meltpond.io.windows import Window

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


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_rotation_is_applied_as_a_viewer_does(tmp_path, name, orientation):
    picture = Image.fromarray(GREY)
    picture.getexif()[0x0112] = orientation
    path = save_image(tmp_path / name, GREY, exif=picture.getexif())
    shown = np.asarray(ImageOps.exif_transpose(picture))
    assert np.array_equal(read_image(path)[0], shown)
    assert read_header(path).shape == shown.shape


@pytest.mark.parametrize("bands", [3, 4])
def test_sixteen_bit_grey_saved_as_colour_keeps_its_precision(tmp_path, bands):
    hundredths = 27_300 + GREY.astype(np.uint16)
    cv2.imwrite(tmp_path / "a.png", np.dstack([hundredths] * bands))
    assert np.array_equal(read_image(tmp_path / "a.png"), hundredths[None])


def test_grey_whose_bands_a_lossy_format_has_parted_is_one_band(tmp_path):
    tinted = np.dstack([GREY // 2, GREY // 2 + GREY % 2, GREY // 2])
    assert len(read_image(save_image(tmp_path / "a.png", tinted))) == 1


@pytest.mark.parametrize("fill", [-9999, 0, -3.4e38])
def test_an_undeclared_fill_in_a_float_image_or_stack_is_no_data(tmp_path, fill):
    kelvin = np.where(GREY > 200, fill, 273 + GREY / 100).astype(np.float32)
    np.save(tmp_path / "a.npy", kelvin)
    stacked = open_stack(tmp_path / "a.npy").read([0])[0]
    for image in (read_image(save_image(tmp_path / "a.tif", kelvin)), stacked):
        assert np.array_equal(np.isnan(image[0]), GREY > 200)


def test_the_later_pages_of_a_tiff_are_not_dropped_unless_they_are_previews(tmp_path):
    pages = {"save_all": True, "append_images": [Image.fromarray(GREY[::2, ::2])]}
    assert np.array_equal(read_image(save_image(tmp_path / "a.tif", GREY, **pages))[0], GREY)
    pages["append_images"] = [Image.fromarray(GREY)] * 2
    with pytest.raises(InputError, match="3 pages"):
        read_image(save_image(tmp_path / "a.tif", GREY, **pages))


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


def test_a_stack_of_grey_saved_as_rgba_has_one_band(tmp_path):
    np.save(tmp_path / "a.npy", np.dstack([GREY, GREY, GREY, np.full_like(GREY, 255)]))
    assert np.array_equal(open_stack(tmp_path / "a.npy").read([0]), GREY[None, None])


@pytest.mark.parametrize("shape", [(96, 128, 8), (240, 320, 200)])
def test_a_stack_whose_frames_may_come_last_is_refused(tmp_path, shape):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.uint8, shape)
    with pytest.raises(InputError, match="last axis"):
        open_stack(tmp_path / "a.npy")


def test_a_folder_follows_links_once_and_leaves_out_labels(tmp_path):
    names = "set/images/a.png set/masks/a.png set/b.png set/b_mask.png set/@eaDir/b.png disk/c.png"
    for name in names.split():
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).touch()
    for link, target in (("set/more", "disk"), ("set/again", "set/images"), ("disk/up", ".")):
        (tmp_path / link).symlink_to(tmp_path / target)
    found = [
        path.relative_to(tmp_path / "set").as_posix() for path in list_inputs(tmp_path / "set")
    ]
    assert found == ["b.png", "images/a.png", "more/c.png"]


def test_a_picture_is_decoded_once_for_its_windows_and_again_when_it_changes(tmp_path, monkeypatch):
    decoded, decode = [], pictures.open_picture
    monkeypatch.setattr(pictures, "open_picture", lambda path: decoded.append(path) or decode(path))
    for count, values in enumerate((GREY, 255 - GREY), start=1):
        path = save_image(tmp_path / "a.png", values)
        for top in (0, 10):
            (window,) = read_bands(path, [Window(top, 0, 10, 30)])
            assert np.array_equal(window[0], values[top : top + 10])
        assert len(decoded) == count
