from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from builders import (
    photograph,
    read_mask,
    read_rows,
    save_image,
    save_photograph,
    scenes,
    write_raster,
)
from hypothesis import given
from hypothesis import strategies as st
from PIL import ExifTags, Image
from rasterio.enums import ColorInterp

import meltpond
from meltpond.classes import NODATA, OCEAN
from meltpond.inference import work
from meltpond.io import windows
from meltpond.io.images import reader as images
from meltpond.io.images.metadata import read_capture

IMAGE, TRUTH = photograph()
MODELS = ["optical", "ossp-summer"]


@pytest.fixture
def small_windows(monkeypatch):
    """Windows of 256 pixels, so that a small image has several."""
    monkeypatch.setattr(windows, "SIDE", 256)
    monkeypatch.setattr(images, "LARGEST_WHOLE_PIXELS", 256**2)


def test_colour_goes_to_the_optical_model_and_the_mask_overlays_it(cli):
    write_raster("a.tif", IMAGE)
    assert "Model: optical" in cli("predict", "a.tif", "-o", "out").err
    with rasterio.open("a.tif") as image, rasterio.open("out/a_classified.tif") as mask:
        assert (mask.crs, mask.transform, mask.shape) == (image.crs, image.transform, image.shape)
        assert (mask.nodata, mask.colorinterp) == (NODATA, (ColorInterp.palette,))
        assert np.mean(mask.read(1) == TRUTH) > 0.85
    (row,) = read_rows(Path("out/a_fractions.csv"))
    # 500 km east and 800 km south of the pole, where the 45th western meridian points down.
    assert float(row["lon"]) == pytest.approx(np.degrees(np.arctan2(5, 8)) - 45, abs=0.01)
    assert float(row["lat"]) == pytest.approx(81.3, abs=0.1)


@pytest.mark.parametrize("model", MODELS)
def test_a_photograph_gives_one_mask_however_it_was_saved(cli, model):
    save_photograph(Path("in/png.png"), IMAGE)
    write_raster("in/deep.tif", IMAGE * np.uint16(257))
    write_raster("in/reflectance.tif", IMAGE / np.float32(255))
    write_raster("in/alpha.tif", np.vstack([IMAGE, IMAGE[:1] * 0 + 255]))
    write_raster("in/erdas.img", IMAGE, driver="HFA")
    write_raster("in/jpeg2000.jp2", IMAGE, driver="JP2OpenJPEG", quality=100, reversible=True)
    with rasterio.open(
        write_raster("in/bgr.tif", IMAGE[::-1], photometric="minisblack"), "r+"
    ) as r:
        r.colorinterp = [ColorInterp.blue, ColorInterp.green, ColorInterp.red]
    rasterio.shutil.copy("in/deep.tif", "mosaic.vrt", driver="VRT")
    assert cli("predict", "in", "mosaic.vrt", "-o", "out", "--model", model).status == 0
    masks, clean = list(Path("out").glob("*_classified.*")), meltpond.segment(IMAGE, model)
    assert len(masks) == 8
    for path in masks:
        assert np.mean(read_mask(path) == clean) > 0.999, path


@pytest.mark.parametrize("model", MODELS)
def test_an_arrays_order_in_memory_does_not_matter(model):
    image = IMAGE.copy()
    image[:, :20] = 0
    assert np.array_equal(*(meltpond.segment(a, model) for a in (image, np.asfortranarray(image))))


def test_bands_and_full_scale_settle_what_a_file_leaves_open(cli):
    write_raster("a.tif", IMAGE[[2, 1, 0, 0]] * np.uint16(40))
    assert cli("predict", "a.tif", "-o", "out").is_refusal("4 bands", "--bands 3,2,1")
    cli("predict", "a.tif", "-o", "out", "--bands", "3,2,1", "--full-scale", 255 * 40)
    assert np.mean(read_mask("out/a_classified.tif") == meltpond.segment(IMAGE, "optical")) > 0.999


def test_a_picture_with_a_world_file_keeps_its_place(cli):
    save_photograph(Path("a.jpg"), IMAGE)
    Path("a.jgw").write_text("2\n0\n0\n-2\n101\n199\n")
    cli("predict", "a.jpg", "-o", "out")
    with rasterio.open("out/a_classified.tif") as mask:
        assert mask.transform == rasterio.Affine(2, 0, 100, 0, -2, 200)


def test_a_mosaic_of_files_that_are_not_here_is_refused(cli):
    rasterio.shutil.copy(write_raster("piece.tif", IMAGE), "a.vrt", driver="VRT")
    Path("piece.tif").unlink()
    assert cli("predict", "a.vrt", "-o", "out").is_refusal("piece.tif", "local files")


@pytest.mark.parametrize("model", MODELS)
def test_borders_are_no_data_and_black_water_is_not(cli, model):
    rows, columns = np.indices(TRUTH.shape)
    corner = rows + columns < 120
    image = IMAGE.clip(20, 254)
    image[:, 100:130, 150:190] = 0
    save_photograph(Path("in/black.png"), image * ~corner)
    save_photograph(Path("in/lossy.jpg"), image * ~corner, quality=90)
    save_photograph(Path("in/alpha.png"), np.vstack([image, np.uint8(255) * ~corner[None]]))
    write_raster("in/nodata.tif", np.where(corner, 255, image).astype(np.uint8), nodata=255)
    cli("predict", "in", "-o", "out", "--model", model)
    for path in Path("out").glob("*_classified.*"):
        assert np.mean((read_mask(path) == NODATA) != corner) <= (
            0.01 if "lossy" in path.name else 0
        )
    assert [row["flags"] for row in read_rows(Path("out/in_fractions.csv"))] == [""] * 4


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("colour", "surface"), [((14, 20, 28), 2), ((200, 210, 220), 1)])
def test_one_surface_alone_is_not_stretched_into_ponds(model, colour, surface):
    image = np.reshape(colour, (3, 1, 1)) + np.random.default_rng(0).normal(0, 2, (128, 128))
    assert np.mean(meltpond.segment(image.astype(np.uint8), model) == surface) > 0.99


def test_an_empty_tile_among_photographs_is_no_data(cli):
    save_photograph(Path("in/1.png"), IMAGE * 0)
    save_photograph(Path("in/2.png"), IMAGE)
    assert cli("predict", "in", "-o", "out").status == 0
    rows = read_rows(Path("out/in_fractions.csv"))
    assert [(row["nodata"], row["flags"]) for row in rows] == [
        (f"{TRUTH.size}", "missing"),
        ("0", ""),
    ]


def test_a_land_mask_must_lie_on_the_images_grid(cli):
    land = np.zeros((1, *TRUTH.shape), np.uint8)
    land[:, :50] = 75
    write_raster("a.tif", IMAGE)
    write_raster("land.tif", land)
    write_raster("shifted.tif", land, west=500_010)
    assert cli("predict", "a.tif", "-o", "out", "--mask", "shifted.tif").is_refusal("elsewhere")
    cli("predict", "a.tif", "-o", "out", "--mask", "land.tif")
    assert np.array_equal(read_mask("out/a_classified.tif") == NODATA, land[0] > 0)


@given(rows=st.integers(1, 4000), columns=st.integers(1, 4000))
def test_windows_hold_each_pixel_once(rows, columns):
    counts = np.zeros((rows, columns), np.uint8)
    for window in windows.cover((rows, columns)):
        widened = window.widened((rows, columns))
        window.within(widened).cut(widened.cut(counts))[:] += 1
    assert (counts == 1).all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["a.tif", "a.png"])
def test_windows_leave_no_seams(cli, small_windows, model, name):
    image = photograph(4, (600, 700))[0]
    image[:, :, 350:] //= 2  # which statistics by window would undo
    image[:, 512:] = 0
    land = np.zeros((600, 700), np.uint8)
    land[200:300, :40] = 1
    save_image(Path("land.png"), land)
    (write_raster if name == "a.tif" else save_photograph)(Path(name), image)
    flags = ["--model", model, "--mask", "land.png", "--probabilities", "--ossp-files"]
    assert cli("predict", name, "-o", "out", *flags).status == 0
    mask = read_mask(f"out/a_classified{name[1:]}")
    same = mask == meltpond.segment(np.where(land, np.nan, image), model)
    assert same.mean() > 0.99
    assert min(same[254:258].mean(), same[:, 254:258].mean(), same[:, 510:514].mean()) > 0.98
    (row,) = read_rows(Path("out/a_fractions.csv"))
    assert [int(row[key]) for key in ("ocean", "nodata")] == [(mask == c).sum() for c in (2, 255)]
    assert np.array_equal(read_mask("out/ossp/a_classified.tif") == 4, mask == OCEAN)
    likeliest = np.load("out/a_probabilities.npy").argmax(axis=0)
    assert np.mean((likeliest == mask)[mask != NODATA]) > 0.995


def test_the_report_of_a_large_image_shows_one_window(cli, small_windows, monkeypatch):
    monkeypatch.setattr("meltpond.report.results.sample.LARGEST_WHOLE_PIXELS", 256**2)
    cli("predict", write_raster("a.tif", photograph(4, (300, 520))[0]), "-o", "out")
    cli("report", "out")
    page = Path("out/report.html").read_text()
    assert ("One window is shown" in page, 'alt="The frame"' in page) == (True, True)


def test_a_thermal_mosaic_has_one_polarity(cli, small_windows):
    frame = scenes(1, (520, 600))[0]
    write_raster("cold.tif", frame)
    write_raster("warm.tif", -frame)
    cli("predict", "cold.tif", "warm.tif", "-o", "out")
    assert read_rows(Path("out/warm_fractions.csv"))[0]["polarity"] == "warm-ice"
    assert np.array_equal(*(read_mask(f"out/{n}_classified.tif") for n in ("cold", "warm")))


def test_an_interrupted_raster_continues_from_its_finished_windows(cli, small_windows, monkeypatch):
    write_raster("a.tif", photograph(4, (520, 520))[0])
    cli("predict", "a.tif", "-o", "whole")
    monkeypatch.setattr("meltpond.inference.writing.result_writer._BLOCK_FRAMES", 1)
    pack, packed = work._pack, []

    def stop_once(part, index, *rest):
        packed.append(index)
        if index == 6 and packed.count(6) == 1:
            raise KeyboardInterrupt
        return pack(part, index, *rest)

    monkeypatch.setattr(work, "_pack", stop_once)
    assert cli("predict", "a.tif", "-o", "out").status == 130
    assert cli("predict", "a.tif", "-o", "out").status == 0
    assert [packed.count(index) for index in range(7)] == [1] * 6 + [2]
    assert np.array_equal(read_mask("out/a_classified.tif"), read_mask("whole/a_classified.tif"))


@pytest.mark.slow
def test_workers_share_the_windows_of_a_large_raster(cli):
    write_raster("a.tif", np.tile(IMAGE, (1, 12, 9)), tiled=True)
    cli("predict", "a.tif", "-o", "alone", "--model", "ossp")
    assert cli("predict", "a.tif", "-o", "shared", "--model", "ossp", "--workers", 2).status == 0
    assert np.array_equal(read_mask("alone/a_classified.tif"), read_mask("shared/a_classified.tif"))


def test_time_and_position_come_from_exif(cli):
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {0x9003: "2022:07:18 17:03:22", 0x9011: "+02:00", 0x9291: "25"}
    exif[ExifTags.IFD.GPSInfo] = {1: "N", 2: (81.0, 30.0, 36.0), 3: "W", 4: (8.0, 15.0, 0.0)}
    save_photograph(Path("a.jpg"), IMAGE, exif=exif)
    cli("predict", "a.jpg", "-o", "out")
    (row,) = read_rows(Path("out/a_fractions.csv"))
    assert (row["time"], row["lat"], row["lon"]) == ("2022-07-18T15:03:22.250Z", "81.51", "-8.25")


@pytest.mark.parametrize(
    ("name", "time", "day"),
    [
        ("WV02_20140621230155_1030010033", "2014-06-21 23:01:55+00:00", 172),
        ("2022-07-18T15-03-22", "2022-07-18 15:03:22+00:00", 199),
        ("DMS_1543_00123_20160413_12345678", "None", 104),
        ("2016_07_13_05863", "None", 195),
        ("IMG_20229999", "None", None),
    ],
)
def test_a_name_gives_the_time_or_only_the_day(name, time, day):
    info = read_capture(name, {})
    assert (str(info.time), info.day_of_year) == (time, day)


def test_a_name_gives_the_position():
    info = read_capture("floe_81.52N_8.91W", {})
    assert (info.lat, info.lon) == (81.52, -8.91)
