import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray
from builders import read_classes, read_rows, save_image, scenes, stretch, write_flight
from compliance_checker.runner import CheckSuite, ComplianceChecker
from PIL import Image

import meltpond

FRAMES, _ = scenes(10)
COLUMNS = "frame,source,time,lat,lon,pond,ice,ocean,nodata,mpf,sic,confidence,flags"


def test_a_flight_gives_masks_and_a_table_that_agree(cli, flight, tmp_path):
    done = cli("predict", flight, "-o", "out")
    assert done.status == 0
    assert "Model: tir (onnx" in done.err
    assert (tmp_path / "out/flight_fractions.csv").read_text().startswith(COLUMNS)
    with xarray.open_dataset(tmp_path / "out/flight_classified.nc") as result:
        masks = result.surface_class
        assert (masks.dims, masks.dtype) == (("frame", "row", "column"), np.uint8)
        assert np.array_equal(masks, meltpond.segment(FRAMES))
        assert result.time[3] == np.datetime64("2022-07-18T14:29:23")
        assert result.meltpond_model == meltpond.load_model().card.hash
        pond, ice, ocean = np.bincount(masks[3].values.ravel(), minlength=3)
        assert result.mpf[3] == pond / (pond + ice)
    row = read_rows(tmp_path / "out/flight_fractions.csv")[3]
    assert list(row.values())[:9] == [
        *("3", "flight.nc", "2022-07-18T14:29:23Z", "80.5", "8.25"),
        *map(str, (pond, ice, ocean, 0)),
    ]
    assert float(row["sic"]) == pytest.approx((pond + ice) / (96 * 128), abs=1e-6)


@pytest.mark.parametrize("flags", [[], ["--probabilities"]])
def test_a_classified_flight_passes_the_cf_checker(cli, flight, tmp_path, flags):
    cli("predict", flight, "-o", "out", *flags)
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "cf.txt"
    path = str(tmp_path / "out/flight_classified.nc")
    passed, crashed = ComplianceChecker.run_checker(
        path, ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert passed, report.read_text()
    assert not crashed


def test_chosen_frames_keep_their_numbers_and_their_masks(cli, flight, tmp_path):
    cli("predict", flight, "-o", "out", "--frames", "1:9:3", "--probabilities")
    assert [r["frame"] for r in read_rows(tmp_path / "out/flight_fractions.csv")] == ["1", "4", "7"]
    with xarray.open_dataset(tmp_path / "out/flight_classified.nc") as result:
        assert np.array_equal(result.surface_class, meltpond.segment(FRAMES[1:9:3]))
        planes = np.stack([result[f"probability_{name}"] for name in ("pond", "ice", "ocean")])
        assert (planes.argmax(axis=0) == result.surface_class).mean() > 0.999


def test_flagged_frames_keep_their_masks_and_stay_out_of_the_total(cli, tmp_path):
    frames = (
        np.repeat(scenes(1, (256, 256))[0], 6, axis=0)
        + np.float32([0, 0, 1, 2, 3, 4])[:, None, None]
    )
    frames[2], frames[3] = np.nan, np.random.default_rng(0).normal(272, 0.05, (256, 256))
    frames[4] = scenes(1, (256, 256), first_seed=8)[0]
    flight = write_flight(tmp_path / "f.nc", frames, roll=[0, 0, 0, 0, -35, 5])
    done = cli("predict", flight, "-o", "out")
    rows = read_rows(tmp_path / "out/f_fractions.csv")
    assert [row["flags"] for row in rows] == ["", "frozen", "missing", "featureless", "tilted", ""]
    assert (rows[2]["mpf"], rows[2]["nodata"], rows[1]["pond"]) == ("", "65536", rows[0]["pond"])
    assert f"MPF {float(rows[0]['mpf']):.3f}" in done.out
    assert "from 2 of 6 frames; flagged and left out: 1 frozen" in done.out
    assert "from 6 of 6" in cli("predict", flight, "-o", "out", "--include-flagged").out


def test_a_folder_keeps_its_subfolders_and_gets_one_table(cli, tmp_path):
    names = ["a/frame2.png", "a/frame10.png", "b/frame2.bmp", "b/frame2.png"]
    for name, frame in zip(names, FRAMES, strict=False):
        save_image(tmp_path / "día 1, [IR]" / name, stretch(frame))
    assert cli("predict", "día 1, [IR]", "-o", "out").status == 0
    rows = read_rows(tmp_path / "out/día 1, [IR]_fractions.csv")
    assert [(row["frame"], row["source"]) for row in rows] == [
        (str(i), n) for i, n in enumerate(names)
    ]
    assert (tmp_path / "out/b/frame2_bmp_classified.png").exists()
    with Image.open(tmp_path / "out/a/frame10_classified.png") as mask:
        assert (mask.mode, mask.info["meltpond_scheme"]) == ("P", "meltpond-surface")
        assert np.array_equal(mask, meltpond.segment(stretch(FRAMES[1])))


@pytest.mark.parametrize("frames", [FRAMES[:3], FRAMES[:1], FRAMES[0]])
def test_a_stack_gives_a_stack_of_its_shape(cli, tmp_path, frames):
    np.save(tmp_path / "s.npy", frames)
    cli("predict", "s.npy", "-o", "out", "--tile", "64", "--tta", "--probabilities")
    expected = meltpond.segment(frames, tile=64, tta=True)
    assert np.array_equal(np.load(tmp_path / "out/s_classified.npy"), expected)
    assert np.load(tmp_path / "out/s_probabilities.npy").shape[-3:] == (3, 96, 128)


def test_a_geotiff_keeps_its_place_and_takes_bands_and_a_mask(cli, tmp_path):
    place = {"crs": rasterio.CRS.from_epsg(3413), "transform": rasterio.Affine(2, 0, 10, 0, -2, 50)}
    layout = {"height": 96, "width": 128, "count": 2, "dtype": "float32"}
    with rasterio.open(tmp_path / "r.tif", "w", **layout, **place) as raster:
        raster.write(FRAMES[:2])
    land = np.indices((96, 128))[0] < 10
    save_image(tmp_path / "land.png", land)
    assert cli("predict", "r.tif", "-o", "out", "--bands", "2", "--mask", "land.png").status == 0
    with rasterio.open(tmp_path / "out/r_classified.tif") as result:
        assert (result.crs, result.transform, result.nodata) == (*place.values(), 255)
        expected = meltpond.segment(np.where(land, np.nan, FRAMES[1]), pixel_size_m=2)
        assert np.mean(result.read(1) == expected) > 0.99  # the map's scale is not exactly 1


def test_mistakes_get_a_short_message(cli, flight, tmp_path):
    (tmp_path / "text.nc").write_text("not NetCDF")
    (tmp_path / "empty.png").touch()
    (tmp_path / "lfs.nc").write_text("version https://git-lfs.github.com/spec/v1\n")
    xarray.Dataset({"depth": ("z", [1.0])}).to_netcdf(tmp_path / "ctd.nc")
    save_image(tmp_path / "photo.png", np.dstack(stretch(FRAMES[:3])))
    for arguments, phrases in [
        (["gone.nc"], ["gone.nc", "no such file"]),
        (["text.nc"], ["text.nc", "not a readable NetCDF"]),
        (["ctd.nc"], ["ctd.nc", "not a flight"]),
        (["empty.png"], ["empty.png", "empty"]),
        (["lfs.nc"], ["git lfs pull"]),
        (["photo.png", "--model", "tir"], ["photo.png", "colour image"]),
        ([flight, "--model", "tri"], ["tri", "Did you mean tir?"]),
        ([flight, "--frames", "50:"], ["none of its 10 frames"]),
        ([flight, "--frames", "a-b"], ["START:STOP:STEP"]),
        ([flight, "--bands", "0"], ["from 1"]),
        ([flight, "--device", "cuda:63"], ["not available"]),
    ]:
        assert cli("predict", *arguments, "-o", "out").is_refusal(*phrases)
    assert not list((tmp_path / "out").glob("[!.]*"))


def test_one_bad_input_leaves_the_others_finished(cli, flight, tmp_path):
    save_image(tmp_path / "frames/good.png", stretch(FRAMES[0]))
    (tmp_path / "frames/bad.png").write_text("no picture")
    done = cli("predict", "gone.nc", "frames", flight, "-o", "out")
    assert done.status == 1
    assert "gone.nc" in done.err
    assert "bad.png" in done.err
    assert len(read_rows(tmp_path / "out/frames_fractions.csv")) == 1
    assert len(read_classes(tmp_path / "out/flight_classified.nc")) == 10


def test_inputs_of_one_name_are_refused_before_any_work(cli, flight, tmp_path):
    (tmp_path / "other").mkdir()
    shutil.copy(flight, tmp_path / "other")
    assert cli("predict", flight, "other/flight.nc", "-o", "out").is_refusal("would both")


def test_the_demo_finds_the_known_mpf_and_can_be_run_again(cli, tmp_path):
    done = cli("demo", "-o", "demo")
    line = next(line for line in done.out.splitlines() if line.startswith("Melt pond fraction"))
    predicted, true = float(line.split()[3]), float(line.split()[5])
    assert abs(predicted - true) < 0.04 < true
    assert Image.open(tmp_path / "demo/synthetic_flight.png").width > 800
    assert line in cli("demo", "-o", "demo").out


@pytest.mark.parametrize(
    ("arguments", "also_unneeded"),
    [(["--help"], {"numpy"}), (["predict", "flight.nc", "-o", "out", "--device", "cpu"], set())],
)
def test_help_and_compiled_prediction_import_no_slow_library(flight, arguments, also_unneeded):
    command = [sys.executable, "-X", "importtime", "-m", "meltpond", *arguments]
    done = subprocess.run(command, cwd=flight.parent, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"torch", "hydra", "matplotlib", "sklearn", *also_unneeded}


def test_evaluate_scores_what_predict_writes_and_warns_of_seen_frames(cli, real_data, tmp_path):
    scores = json.loads((done := cli("evaluate", "thesis", "--json")).out)
    assert "warning" not in done.err
    assert scores["miou"] > 0.7
    stacks = real_data / "thesis/test_ds_np"
    cli("predict", stacks / "480_im.npy", "-o", "out")
    pairs = np.load(stacks / "480_ma.npy") * 3 + np.load(tmp_path / "out/480_im_classified.npy")
    assert np.bincount(pairs.ravel()).reshape(3, 3).tolist() == scores["confusion"]
    assert (
        "trained on 11 of these 11" in cli("evaluate", real_data / "atwaice/train_images.npy").err
    )
