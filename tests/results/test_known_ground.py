"""Maps, pond areas and temperatures against scenes that were rendered from a known ground."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from builders import predict_codes, read_rows, save_image, write_raster
from known_ground import LOCAL, degrees, ground_at, seen_from, write_survey
from PIL import Image, PngImagePlugin

import meltpond
from meltpond.classes import ICE, NODATA, POND

SHARP = (120, 160)  # pixels of 0.72 m
POSES = [(0, 500, 20, 8, -5), (60, 560, 135, -10, 12), (250, 640, 270, 3, 6)]


def agreement_with_the_ground(path):
    with rasterio.open(path) as raster:
        classes = raster.read(1)
        rows, columns = np.nonzero(classes != NODATA)
        places = raster.transform * (columns + 0.5, rows + 0.5)
        to_local = pyproj.Transformer.from_crs(raster.crs.to_wkt(), LOCAL, always_xy=True)
    return np.mean(classes[rows, columns] == ground_at(*to_local.transform(*places)))


def view(pose):
    return ground_at(*seen_from(*pose, shape=SHARP)) + np.uint8(1)


def test_a_flight_without_pixel_positions_is_placed_by_its_attitude(cli):
    east, north, heading, roll, pitch = np.transpose(POSES)
    write_survey("f.nc", north, east, False, SHARP, heading=heading, roll=roll, pitch=pitch)
    result = predict_codes("f.nc", "out")
    assert cli("map", result, "-o", "map.tif", "--field-of-view", 60).status == 0
    assert agreement_with_the_ground("map.tif") > 0.97
    cli("map", result, "-o", "turned.tif", "--field-of-view", 60, "--rotation", 90)
    assert agreement_with_the_ground("turned.tif") < 0.8


def test_photographs_are_placed_by_their_exif_and_xmp(cli):
    for number, (east, north, heading, _, pitch) in enumerate(POSES):
        (lon, lat), exif, text = degrees(east, north), Image.Exif(), PngImagePlugin.PngInfo()
        minutes = [(int(value), value % 1 * 60, 0) for value in (lat, lon)]
        exif[0x8825] = {1: "N", 2: minutes[0], 3: "E", 4: minutes[1]}
        exif[0x8769] = {0xA405: 30}  # 34.6 mm of a 4:3 frame are then 60 degrees
        gimbal = {
            "RelativeAltitude": 100,
            "GimbalYawDegree": heading,
            "GimbalPitchDegree": pitch - 90,
        }
        tags = " ".join(f'drone-dji:{name}="{value:+}"' for name, value in gimbal.items())
        text.add_itxt("XML:com.adobe.xmp", f"<x:xmpmeta><rdf:Description {tags}/></x:xmpmeta>")
        codes = view((east, north, heading, 0, pitch))
        save_image(Path(f"in/{number}.png"), codes, exif=exif, pnginfo=text)
    assert "from 3 frames" in cli("map", predict_codes("in", "out"), "-o", "map.tif").out
    assert agreement_with_the_ground("map.tif") > 0.97


@pytest.mark.parametrize("key", ["file", "time"])
def test_photographs_are_placed_by_a_track_table(cli, key):
    lines = [f"{key};Longitude;Latitude;Heading;Roll;Pitch"]
    for second, pose in enumerate(POSES):
        name = f"20220718_15000{second}.png"
        save_image(Path("in", name), view(pose))
        label = name if key == "file" else f"2022-07-18 15:00:1{second}"
        lines.append(";".join(map(str, (label, *degrees(*pose[:2]), *pose[2:]))))
    Path("track.csv").write_text("\n".join(lines))
    command = ("map", predict_codes("in", "out"), "-o", "map.tif", "--altitude", 100, "--fov", 60)
    assert cli(*command).is_refusal("no position", "--track")
    if key == "time":
        assert cli(*command, "--track", "track.csv").is_refusal("--track-offset")
    assert cli(*command, "--track", "track.csv", "--track-offset", 10).status == 0
    assert agreement_with_the_ground("map.tif") > 0.97


def test_an_expedition_is_one_map_with_the_models_hash_and_true_temperatures(cli):
    Path("in").mkdir()
    write_survey("in/a.nc", [500, 540, 580], shape=SHARP)
    write_survey("in/b.nc", [640, 680], 240, shape=SHARP, heading=40)
    result = predict_codes("in", "out")
    row = read_rows(result / "in_fractions.csv")[-1]
    temperatures = [float(row[f"{name}_temperature_k"]) for name in ("pond", "ice", "ocean")]
    assert temperatures == pytest.approx([274.15, 275.15, 276.15], abs=0.002)

    assert "from 5 frames" in cli("map", result, "-o", "map.tif").out
    assert agreement_with_the_ground("map.tif") > 0.98
    with rasterio.open("map.tif") as raster, rasterio.open("map_temperature.tif") as mosaic:
        hashes = {each.tags()["meltpond_model"] for each in (raster, mosaic)}
        assert hashes == {meltpond.load_model("tir").card.hash}
        classes, kelvin = raster.read(1), mosaic.read(1)
    assert np.array_equal(np.isnan(kelvin), classes == NODATA)
    assert np.median(np.abs(kelvin - 274.15 - classes)[classes != NODATA]) < 0.01

    for source, tolerance in ((result, 0.005), ("map.tif", 0.05)):
        inventory = meltpond.measure_ponds(source)
        ponds = {k: v[inventory.measured("ponds")] for k, v in inventory.tables["ponds"].items()}
        assert ponds["temperature_k"] == pytest.approx(274.15, abs=tolerance)
        assert ponds["contrast_k"] == pytest.approx(-1, abs=2 * tolerance)
        assert np.median(ponds["area_m2"][ponds["area_m2"] < 100]) == pytest.approx(
            25 * np.pi, 0.03
        )
    assert "emissivity" in meltpond.inventory_report(inventory).sections[-1].words[0]


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4326", "EPSG:32632", "EPSG:3995"])
def test_a_round_pond_has_its_true_size_in_any_projection(cli, crs):
    to_map = pyproj.Transformer.from_crs(LOCAL, crs, always_xy=True)
    west, south, east, north = to_map.transform_bounds(-30, -30, 30, 30)
    transform = rasterio.transform.from_bounds(west, south, east, north, 150, 100)
    places = transform * tuple(np.indices((100, 150))[::-1] + 0.5)
    codes = np.where(np.hypot(*to_map.transform(*places, direction="INVERSE")) < 20, POND, ICE)
    write_raster("a.tif", codes[None].astype(np.uint8) + 1, crs=crs, transform=transform)
    ponds = meltpond.measure_ponds(predict_codes("a.tif", "out")).tables["ponds"]
    assert ponds["area_m2"] == pytest.approx([400 * np.pi], rel=0.01)
    assert ponds["perimeter_m"] == pytest.approx([40 * np.pi], rel=0.02)


def test_specks_are_listed_but_not_measured_and_min_area_drops_them(cli):
    codes = np.full((40, 40), ICE, np.uint8)
    codes[5:15, 5:15], codes[20:38:2, 20] = POND, POND
    result = predict_codes(save_image(Path("a.png"), codes + 1), "out")
    inventory = meltpond.measure_ponds(result, pixel_size_m=2)
    assert len(inventory.tables["ponds"]["id"]) == 10
    assert inventory.whole_shapes["ponds"][0].tolist() == [400]
    cli("ponds", result, "-o", "p.gpkg", "--pixel-size", 2, "--min-area", 5)
    assert [row["area_m2"] for row in read_rows(Path("p_ponds.csv"))] == ["400.0"]
