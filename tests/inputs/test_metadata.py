"""What a file says about its own values is honoured."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
from builders import photograph, read_mask, read_rows, write_raster
from pyproj import Transformer

import meltpond
from meltpond.classes import NODATA
from meltpond.io.folders import list_inputs
from meltpond.io.images.reader import open_image, read_header, read_image

PHOTO = photograph(1, (96, 128))[0].clip(12, 240)
DEEP = PHOTO * np.uint16(39)
LAND = np.indices(PHOTO.shape[1:])[0] < 30


def described(path, image, **properties):
    with rasterio.open(write_raster(path, image), "r+") as raster:
        for name, values in properties.items():
            setattr(raster, name, values)
    return Path(path)


@pytest.mark.parametrize(("scale", "offset"), [(1e-4, -0.1), (2.75e-5, -0.2)])
def test_scale_and_offset_give_reflectance_times_10000(tmp_path, scale, offset):
    stored = ((DEEP / 10_000 - offset) / scale).round().astype(np.uint16)
    path = described(tmp_path / "a.tif", stored, scales=[scale] * 3, offsets=[offset] * 3)
    assert np.abs(read_image(path) - DEEP).max() < 0.2


@pytest.mark.parametrize(
    ("names", "rgb"),
    [
        (["Blue", "Green", "Red"], (3, 2, 1)),
        (["B2", "B3", "B4", "B8"], (3, 2, 1)),
        (["red edge", "nir", "Red (665 nm)", "green", "blue"], (3, 4, 5)),
        (["B1", "B2", "B3", "B4"], None),
    ],
)
def test_descriptions_name_the_colours(tmp_path, names, rgb):
    path = described(tmp_path / "a.tif", DEEP[[0] * len(names)], descriptions=names)
    assert read_header(path).info.rgb == rgb


@pytest.mark.parametrize(
    ("image", "nodata"), [(DEEP, 0), (DEEP.astype("i2"), -9999), (PHOTO // 2 + 100, 0)]
)
def test_nodata_in_one_band_is_no_data(tmp_path, image, nodata):
    image = image.copy()
    image[1, LAND] = nodata
    read = read_image(write_raster(tmp_path / "a.tif", image, nodata=nodata))
    assert np.array_equal(np.isnan(read).any(axis=0), LAND)


def test_dark_water_without_any_red_is_data(tmp_path):
    image = PHOTO.copy()
    image[:, LAND] = np.uint8([[0], [12], [25]])
    assert np.isfinite(read_image(write_raster(tmp_path / "a.tif", image, nodata=0))).all()


def test_an_alpha_band_that_is_an_image_hides_nothing(cli):
    write_raster("a.tif", np.vstack([PHOTO, np.where(LAND, 0, PHOTO[:1]).astype(np.uint8)]))
    cli("predict", "a.tif", "-o", "out")
    assert np.array_equal(read_mask("out/a_classified.tif"), meltpond.segment(PHOTO, "optical"))


@pytest.mark.parametrize(
    ("attributes", "zero_k"),
    [
        ({"units": "K", "add_offset": 273.15, "valid_range": [200.0, 350.0]}, 0),
        ({"units": "K", "add_offset": 273.15, "valid_range": np.int16([200, 350])}, 0),
        ({"units": "K", "add_offset": 273.15, "valid_range": np.int16([-5000, 5000])}, 0),
        ({"units": "degC", "valid_min": -50.0, "valid_max": 50.0}, 273.15),
    ],
)
def test_a_valid_range_may_be_in_packed_or_in_physical_units(tmp_path, attributes, zero_k):
    packed = np.int16([[[-150, 0, 120, 9000]] * 3])
    with netCDF4.Dataset(tmp_path / "f.nc", "w") as flight:
        for name, size in zip("txy", packed.shape, strict=True):
            flight.createDimension(name, size)
        flight.createVariable("Ts", "i2", tuple("txy"))[:] = packed
        flight["Ts"].setncatts({"scale_factor": 0.01, **attributes})
    kelvin = meltpond.open_flight(tmp_path / "f.nc")[0][0, 0] + zero_k
    assert kelvin.tolist() == pytest.approx([271.65, 273.15, 274.35, np.nan], nan_ok=True)


def write_polygon(path):
    """The first 30 rows of `write_raster`'s grid, in degrees."""
    to_degrees = Transformer.from_crs("EPSG:3413", "EPSG:4326", always_xy=True)
    corners = [(-5, 5), (99, 5), (99, -15), (-5, -15), (-5, 5)]
    ring = [to_degrees.transform(500_000 + x, -800_000 + y) for x, y in corners]
    shape = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": [shape]}))
    return path


@pytest.mark.parametrize(
    "write",
    [
        lambda: write_raster("m.tif", LAND[None] * np.uint8(255), nodata=255),
        lambda: write_raster("m.tif", np.where(LAND, 1, 255).astype(np.uint8)[None], nodata=255),
        lambda: write_polygon("m.geojson"),
    ],
)
def test_a_mask_marks_land_with_its_nodata_value_beside_it_or_with_polygons(cli, write):
    cli("predict", write_raster("a.tif", PHOTO), "-o", "out", "--mask", write())
    assert np.array_equal(read_mask("out/a_classified.tif") == NODATA, LAND)


def test_polygons_need_a_georeferenced_image(cli, flight):
    done = cli("predict", flight, "-o", "out", "--mask", write_polygon("m.geojson"))
    assert done.is_refusal("not a georeferenced raster")


def write_product(folder):
    """A Sentinel-2 product whose values are `DEEP` plus 1000, and its red file."""
    bands = {"B02": DEEP[2], "B03": DEEP[1], "B04": DEEP[0], "B08": DEEP[0], "SCL": DEEP[0]}
    for metres in (20, 10):
        place = Path(folder, f"GRANULE/L2A/IMG_DATA/R{metres}m")
        place.mkdir(parents=True)
        for name, band in bands.items():
            path = place / f"T27XWM_20220710T160901_{name}_{metres}m.tif"
            write_raster(path, band[None, :: metres // 10, :: metres // 10] + 1000)
    return place / "T27XWM_20220710T160901_B04_10m.tif"


def test_sentinel_2_is_one_scene_with_the_offset_of_its_metadata(tmp_path):
    red = write_product(tmp_path / "S2B.SAFE")
    offset = '<BOA_ADD_OFFSET band_id="0">-1000</BOA_ADD_OFFSET>'
    (tmp_path / "S2B.SAFE/MTD_MSIL2A.xml").write_text(offset)
    assert list_inputs(tmp_path) == [red]
    assert np.array_equal(open_image(red).read([0])[0], DEEP[[2, 1, 0, 0]])


def test_without_its_metadata_the_offset_is_an_option(cli):
    files = sorted(write_product("product").parent.iterdir())
    assert "add --offset -1000" in cli("predict", *files, "-o", "doubtful").out
    assert "--offset" not in cli("predict", *files, "-o", "out", "--offset", -1000).out
    (table,), (mask,) = Path("out").glob("*.csv"), Path("out").glob("*.tif")
    assert len(read_rows(table)) == 1
    assert np.array_equal(read_mask(mask), meltpond.segment(DEEP, "optical"))
