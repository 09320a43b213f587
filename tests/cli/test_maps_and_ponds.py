import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from builders import (
    predict_codes,
    read_rows,
    write_flight,
    write_mapped_flight,
    write_raster,
    write_result,
)
from pyogrio import raw
from rasterio import warp

import meltpond
from meltpond.classes import ICE, NODATA, OCEAN, POND
from meltpond.datasets.synthetic.thermal import draw_mask
from meltpond.io import windows

GROUND = draw_mask(np.random.default_rng(2), (700, 80))


def mapped(ground=GROUND, **options):
    return predict_codes(write_mapped_flight(Path("f.nc"), ground, **options), "out")


def one_floe():
    """A floe of 20 x 30 m, with a pond of 5 x 10 m around an island of 1 m²."""
    mask = np.full((100, 80), OCEAN, np.uint8)
    mask[20:60, 10:70], mask[30:40, 20:40], mask[34:36, 30:32] = ICE, POND, ICE
    return mask


def layer(path, name):
    meta, _, shapes, columns = raw.read(path, layer=name)
    return dict(zip(meta["fields"], columns, strict=True)), shapes is not None and shapely.from_wkb(
        shapes
    )


def test_a_flight_comes_back_as_its_strip_of_ground(cli):
    done = cli("map", mapped(), "-o", "map.tif")
    assert f"MPF {(GROUND == POND).sum() / (GROUND != OCEAN).sum():.3f}" in done.out
    with rasterio.open("map.tif") as raster, rasterio.open("map_views.tif") as views:
        strip = raster.window(1000, 2000, 1040, 2350)
        assert np.array_equal(raster.read(1, window=strip)[::-1], GROUND)
        assert np.count_nonzero(raster.read(1) != NODATA) == GROUND.size
        seen, agreement = views.read(window=strip)
        assert (seen[0, 0], seen[350, 0], agreement.min()) == (1, 3, 100)
        (lon,), (lat,) = warp.transform(raster.crs, "EPSG:4326", [0], [1116.7])
        assert (lon, lat) == pytest.approx((8.9, 80.91), abs=1e-5)


@pytest.mark.parametrize("resolution", [0.3, 1])
def test_area_and_fractions_hold_at_any_heading_and_resolution(cli, resolution):
    cli("map", mapped(heading=33), "-o", "map.tif", "--resolution", resolution, "--cell", 20)
    (row,) = meltpond.read_result("map.tif")
    assert (row.pond + row.ice + row.ocean) * resolution**2 == pytest.approx(40 * 350, rel=0.01)
    with rasterio.open("map_mpf.tif") as coarse:
        mpf, sic, coverage = np.nan_to_num(coarse.read())
    assert coverage.sum() * 20**2 == pytest.approx(40 * 350, rel=0.01)
    assert (mpf * sic * coverage).sum() / coverage.sum() == pytest.approx(
        np.mean(GROUND == POND), 0.05
    )


def test_the_coarse_grid_can_be_a_satellites(cli):
    ground = np.where(np.arange(80) % 4, ICE, POND).astype(np.uint8) * np.ones((700, 1), np.uint8)
    result = mapped(ground)
    local = "+proj=stere +lat_0=80.9 +lon_0=8.9 +datum=WGS84"
    (x,), (y,) = warp.transform(local, "EPSG:3413", [1020], [2175])
    grid = rasterio.Affine(1000, 0, x - 1500, 0, -1000, y + 2500)
    write_raster("modis.tif", np.ones((1, 4, 4), np.uint8), transform=grid)
    cli("map", result, "-o", "map.tif", "--like", "modis.tif", "--include-flagged")
    with rasterio.open("map_mpf.tif") as coarse:
        assert (coarse.transform, coarse.crs.to_epsg()) == (grid, 3413)
        assert np.argwhere(np.isfinite(coarse.read(1))).tolist() == [[2, 1]]
        assert coarse.read()[:, 2, 1] == pytest.approx([0.25, 1, 0.014], rel=0.06)
    write_raster("far.tif", np.ones((1, 4, 4), np.uint8))
    refused = cli("map", result, "-o", "b.tif", "--like", "far.tif", "--include-flagged")
    assert refused.is_refusal("far.tif", "covers the flight")
    assert not list(Path().glob("*b*.tif"))


def test_a_transect_of_100_km_stores_only_its_ground(cli):
    write_mapped_flight(Path("f.nc"), GROUND[:120], step=60)
    with netCDF4.Dataset("f.nc", "a") as flight:
        for axis in ("xd", "yd"):
            flight[axis][1] += 70_700
    cli("map", predict_codes("f.nc", "out"), "-o", "map.tif", "--resolution", 1)
    with rasterio.open("map.tif") as raster:
        assert min(raster.shape) > 70_000
    assert Path("map.tif").stat().st_size < 2e6
    (row,) = meltpond.read_result("map.tif")
    assert row.pond + row.ice + row.ocean == 40 * 60


def test_a_result_finds_its_flight_or_asks_for_it(cli):
    mapped()
    Path("moved").mkdir()
    for name in ("f.nc", "out"):
        shutil.move(name, "moved")
    assert cli("map", "moved/out/f_classified.nc", "-o", "a.tif").status == 0
    assert cli("map", "moved/out", "-o", "a.tif").is_refusal("--overwrite")
    alone = shutil.copy("moved/out/f_classified.nc", ".")
    assert cli("map", alone, "-o", "b.tif").is_refusal("--flight")
    write_mapped_flight(Path("other.nc"), GROUND[:200])
    assert cli("map", alone, "-o", "b.tif", "--flight", "other.nc").is_refusal("not the flight")
    assert cli("map", alone, "-o", "b.tif", "--flight", "moved/f.nc").status == 0
    assert Path("a.tif").read_bytes() == Path("b.tif").read_bytes()


def test_what_cannot_be_mapped_is_refused(cli):
    plain = predict_codes(write_flight(Path("plain.nc"), GROUND.reshape(10, 70, 80) + 1.0), "plain")
    assert cli("map", plain, "-o", "a.tif").is_refusal("no crs", "--altitude", "--field-of-view")
    assert cli("map", mapped(), "-o", "m.tif", "--resolution", 0.001).is_refusal("past the limit")


def test_frames_without_positions_are_left_out_and_counted(cli):
    result = mapped()
    with netCDF4.Dataset("f.nc", "a") as flight:
        flight["xd"][:2] = np.nan
    assert "2 frames have no usable positions" in cli("map", result, "-o", "map.tif").err


@pytest.mark.parametrize("side", [1280, 32])
def test_a_rasters_ponds_are_polygons_in_metres(cli, monkeypatch, side):
    result = write_result("a.tif", one_floe())
    monkeypatch.setattr(windows, "SIDE", side)
    assert cli("ponds", result, "-o", "p.gpkg").status == 0
    (ponds, (pond,)), (floes, (floe,)) = layer("p.gpkg", "ponds"), layer("p.gpkg", "floes")
    projection = pyproj.Proj("EPSG:3413")
    scale = projection.get_factors(*projection(500_015, -800_018, inverse=True)).areal_scale
    assert (pond.area, floe.area) == (49, 600)
    assert [*ponds["area_m2"], *floes["area_m2"]] == pytest.approx([49 / scale, 600 / scale], 1e-4)
    assert pond.bounds == (500_010, -800_020, 500_020, -800_015)
    assert (*ponds["floe"], *floes["id"], *floes["mpf"]) == (1, 1, pytest.approx(49 / 600))
    assert float(read_rows(Path("p_ponds.csv"))[0]["area_m2"]) == ponds["area_m2"][0]
    assert cli("ponds", result, "-o", "p.gpkg").is_refusal("--overwrite")


def test_a_pond_is_in_each_frame_of_a_flight_and_once_on_its_map(cli):
    result = mapped(one_floe(), rows=80, heading=90)
    assert "each frame" in cli("ponds", result, "-o", "frames.gpkg").err
    cli("map", result, "-o", "map.tif")
    cli("ponds", "map.tif", "-o", "map.gpkg")
    for name, count in (("frames.gpkg", 2), ("map.gpkg", 1)):
        columns, shapes = layer(name, "ponds")
        assert columns["area_m2"] == pytest.approx([49] * count, rel=1e-3)
        assert columns["floe"].tolist() == list(range(1, count + 1))
        assert shapes[-1].bounds == pytest.approx((1015, 1980.5, 1020, 1990.5), abs=0.01)


def test_without_a_scale_sizes_are_pixels_and_say_so(cli):
    result = write_result("in", {"=a.png": one_floe(), "b.png": np.full((9, 9), OCEAN, np.uint8)})
    assert "sizes are in pixels" in cli("ponds", result, "-o", "px.gpkg", "--pdf").out
    (row,) = read_rows(Path("px_ponds.csv"))
    assert (row["frame"], row["area_px2"]) == ("'=a.png", "196.0")
    assert Path("px_sizes_and_shapes.pdf").read_bytes().startswith(b"%PDF")
    cli("ponds", result, "-o", "m.gpkg", "--pixel-size", 2)
    assert layer("m.gpkg", "ponds")[0]["area_m2"].tolist() == [784]


def test_a_mask_without_ponds_gives_empty_layers(cli):
    result = write_result("a.tif", np.full((20, 20), OCEAN, np.uint8))
    assert cli("ponds", result, "-o", "p.gpkg").status == 0
    assert read_rows(Path("p_floes.csv")) == []
