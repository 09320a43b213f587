"""Each file goes to the model for its kind of imagery, or the user is told why not."""

import struct
from pathlib import Path

import numpy as np
import pytest
from builders import (
    photograph,
    read_mask,
    read_rows,
    save_image,
    save_photograph,
    scenes,
    stretch,
    write_raster,
)
from PIL import Image

import meltpond
from meltpond.errors import InputError
from meltpond.io.images.reader import open_image, read_header, read_image

KELVIN = scenes(1)[0][0]
GREY = stretch(KELVIN)
PHOTO = photograph()[0]
IRON = ("000010", "20008c", "9000a0", "d0306a", "ec6400", "faa000", "ffdc30", "fffff0")
SEPIA = ("000000", "4a2c14", "9a6a3a", "dcb484", "fff4dc")
PALE_BLUE = ("101820", "506878", "a0b8c8", "f0f8ff")


def coloured(levels, stops):
    table = np.array([list(bytes.fromhex(stop)) for stop in stops], float)
    steps = np.linspace(0, 255, len(stops))
    return np.dstack([np.interp(levels, steps, band) for band in table.T]).round().astype("u1")


def with_segments(path, marker, parts):
    segments = (bytes([255, marker]) + struct.pack(">H", len(part) + 2) + part for part in parts)
    jpeg = path.read_bytes()
    path.write_bytes(jpeg[:20] + b"".join(segments) + jpeg[20:])  # after the JFIF segment
    return path


def write_flir(path, kelvin):
    """FLIR's layout: an index of records, of which one has the counts and one the constants."""
    r1, b, f, offset, r2 = 21_000, 1500, 1, -7000, 0.0125
    counts = (r1 / (r2 * (np.exp(b / kelvin.astype(float)) - f)) - offset).round()
    size = struct.pack("<3H", 2, *kelvin.shape[::-1])
    image, camera = size.ljust(32, b"\0") + counts.astype("<u2").tobytes(), bytearray(1200)
    camera[:6] = size
    struct.pack_into("<3f", camera, 88, r1, b, f)
    struct.pack_into("<if", camera, 776, offset, r2)
    whole = (b"FFF".ljust(20, b"\0") + struct.pack(">3I", 100, 64, 2)).ljust(64, b"\0")
    for kind, start, record in ((1, 128, image), (32, 128 + len(image), camera)):
        whole += struct.pack(">2H4I", kind, 2, 100, 1, start, len(record)).ljust(32, b"\0")
    save_image(path, coloured(stretch(kelvin), IRON), format="JPEG")
    return with_segments(path, 0xE1, [b"FLIR\0\1\0\0" + whole + image + camera])


def made_by(maker):
    exif = Image.Exif()
    exif[0x010F] = maker
    return exif


def test_a_flir_jpeg_is_read_from_its_counts_in_kelvin(cli):
    assert np.abs(read_image(write_flir(Path("a.RJPG"), KELVIN))[0] - KELVIN).max() < 0.01
    assert "radiometric JPEG" in cli("predict", ".", "-o", "out").err
    (row,) = read_rows(next(Path("out").glob("*_fractions.csv")))
    assert KELVIN.min() < float(row["ice_temperature_k"]) < KELVIN.max()


def test_a_dji_jpeg_is_read_from_its_counts_whatever_the_size_of_its_picture(tmp_path):
    counts = np.random.default_rng(0).integers(15_000, 15_100, (512, 640)).astype("<u2")
    path = save_image(tmp_path / "a.jpg", coloured(GREY, IRON), exif=made_by("DJI"))
    data = counts.tobytes()
    with_segments(path, 0xE3, [data[at : at + 65_532] for at in range(0, len(data), 65_532)])
    assert np.array_equal(read_image(path)[0], counts)


@pytest.mark.parametrize("share", [0.3, 0.99])
def test_a_truncated_radiometric_jpeg_is_refused_by_name(tmp_path, share):
    data = (path := write_flir(tmp_path / "cut.jpg", KELVIN)).read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match=r"cut\.jpg"):
        read_image(path)


def test_real_radiometric_files_are_thermal(ossp_reference):
    paths = list((ossp_reference.parent / "radiometric").glob("*.[jJ]*"))
    assert len(paths) == 7
    for path in paths:
        header, (band,) = read_header(path), read_image(path)
        assert (header.info.imagery, header.shape) == ("thermal", band.shape)
        assert np.abs(np.diff(band)).mean() < 0.05 * np.ptp(band), path
    # The camera has written 20.9 degrees Celsius beside the cross in the middle of its picture.
    (kelvin,) = read_image(ossp_reference.parent / "radiometric/FLIR_E40.jpg")
    assert kelvin[58:62, 78:82].mean() == pytest.approx(294.05, abs=0.2)


@pytest.mark.parametrize(
    ("name", "pixels"),
    [
        ("a.jpg", coloured(GREY / 3, IRON)),
        ("a.jpg", coloured(GREY, SEPIA)),
        ("a.png", coloured(GREY, PALE_BLUE)),
        ("DJI_0001_T.jpg", coloured(GREY, PALE_BLUE)),
        (
            "a.jpg",
            np.where(
                GREY[..., None] > np.percentile(GREY, 95), np.uint8([255, 0, 0]), GREY[..., None]
            ),
        ),
    ],
)
def test_a_picture_in_an_unknown_palette_is_refused(cli, name, pixels):
    path = save_image(Path(name), pixels, quality=92)
    assert cli("predict", path, "-o", "out").is_refusal(name, "false-colour")


def test_land_in_near_infrared_is_no_palette(ossp_reference):
    for path in (ossp_reference.parent / "hudson_bay/images").iterdir():
        assert open_image(path).identified().bands == 3


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.bmp"])
def test_the_indices_of_a_false_colour_table_are_the_levels(tmp_path, name):
    picture = Image.fromarray(GREY)
    picture.putpalette(coloured(np.arange(256)[None], SEPIA).ravel().tolist())
    picture.save(tmp_path / name)
    assert read_header(tmp_path / name).bands == 1
    assert np.array_equal(read_image(tmp_path / name)[0], GREY)


@pytest.mark.parametrize("unit", ["kelvin", "centikelvin", "celsius"])
def test_temperatures_in_three_bands_are_no_photograph(cli, unit):
    frames = scenes(3)[0]
    stored = {"centikelvin": (100 * frames).astype("u2"), "celsius": frames - np.float32(274.5)}
    write_raster("a.tif", stored.get(unit, frames))
    assert cli("predict", "a.tif", "-o", "out").is_refusal("temperatures", "--bands 1")


@pytest.mark.parametrize(
    ("name", "options", "phrases"),
    [
        ("a.jpg", {"exif": made_by("NIKON")}, ["Model: ossp-pan", "NIKON"]),
        ("WV02_20140621230155-P1BS.tif", {}, ["Model: ossp-pan"]),
        ("a.jpg", {"exif": made_by("FLIR Systems AB")}, ["Model: tir", "thermal camera"]),
        ("pancake.png", {}, ["Model: tir", "a guess", "--model ossp-pan"]),
    ],
)
def test_metadata_chooses_the_model_for_one_band(cli, name, options, phrases):
    done = cli("predict", save_image(Path(name), PHOTO[1, :64, :64], **options), "-o", "out")
    assert all(phrase in done.err for phrase in phrases), done.err


def test_a_named_model_for_the_other_kind_is_announced(cli):
    save_image(Path("a.jpg"), GREY, exif=made_by("Canon"))
    assert "is optical imagery" in cli("predict", "a.jpg", "-o", "out", "--model", "tir").err


def test_a_mixed_folder_gets_a_table_for_each_kind_and_a_count_of_the_rest(cli):
    save_photograph(Path("in/1.jpg"), PHOTO)
    for name in ("in/2.jpg", "in/preview/2.jpg"):
        save_image(Path(name), np.dstack([GREY] * 3))
    Path("in/video.mp4").write_text("x")
    Path("in/log.csv").write_text("time,lat\n1,2\n")
    done = cli("predict", "in", "-o", "out")
    assert done.status == 0
    assert "Passed over 3 file(s)" in done.out
    for kind, source in (("optical", "1.jpg"), ("thermal", "2.jpg")):
        assert [r["source"] for r in read_rows(Path(f"out/in_{kind}_fractions.csv"))] == [source]
    assert cli("predict", "in", "-o", "out").out.count("Already finished") == 2


def test_a_table_keeps_its_name_when_another_kind_joins_its_folder(cli):
    save_image(Path("in/a.png"), GREY)
    cli("predict", "in", "-o", "out")
    save_photograph(Path("in/b.png"), PHOTO)
    assert cli("predict", "in", "-o", "out").status == 0
    tables = sorted(path.name for path in Path("out").glob("*.csv"))
    assert tables == ["in_fractions.csv", "in_optical_fractions.csv"]


def test_a_frame_that_was_saved_twice_is_pointed_out(cli):
    save_image(Path("in/raw/a.tif"), (KELVIN * 100).astype(np.uint16))
    save_image(Path("in/jpg/a.jpg"), GREY)
    assert "counted twice" in cli("predict", "in", "-o", "out").out


@pytest.mark.parametrize("model", ["optical-0.1", "ossp-summer"])
def test_pixels_of_a_size_that_the_model_was_not_tested_on_are_flagged(cli, model):
    write_raster("a.tif", PHOTO)
    cli("predict", "a.tif", "-o", "fine", "--model", model)
    done = cli("predict", "a.tif", "-o", "coarse", "--model", model, "--pixel-size", 250)
    flags = [read_rows(Path(f"{name}/a_fractions.csv"))[0]["flags"] for name in ("fine", "coarse")]
    assert flags == ["", "pixel_size"]
    assert "the pixel size is 250 m, and the model was tested on" in done.out


def test_land_in_a_photograph_is_unfamiliar(cli):
    coast = PHOTO.copy()
    coast[:, :80] = coast[:, :80] // 8 + np.uint8([110, 85, 50])[:, None, None]
    save_photograph(Path("in/coast.png"), coast)
    save_photograph(Path("in/ice.png"), PHOTO)
    cli("predict", "in", "-o", "out")
    assert [row["flags"] for row in read_rows(Path("out/in_fractions.csv"))] == ["unfamiliar", ""]
    assert np.array_equal(read_mask("out/ice_classified.png"), meltpond.segment(PHOTO, "optical"))


@pytest.mark.parametrize(("name", "advice"), [("a.irb", "ASCII"), ("a.SEQ", "CSV")])
def test_a_closed_format_is_refused_with_what_to_export(cli, name, advice):
    Path("in").mkdir()
    Path("in", name).write_bytes(b"\xffIRB\0" * 50)
    for path in ("in", f"in/{name}"):
        assert cli("predict", path, "-o", "out").is_refusal("closed format", advice)
