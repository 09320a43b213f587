import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import torch
from builders import TINY, read_mask, read_rows, save_image, write_labelled_folder, write_raster
from conftest import run_main
from PIL import Image
from safetensors.numpy import load_file

import meltpond
from meltpond.classes import CHARTS
from meltpond.datasets.synthetic.ice_charts import write_synthetic_charts
from meltpond.io.images import reader as images
from meltpond.models.card import NetworkSpec, read_card
from meltpond.models.networks.building import build_network
from meltpond.models.segmenter import to_probabilities
from meltpond.tasks.lookup import to_tenths
from meltpond.transforms.extra_bands import Features

BRIEF = ["cv.folds=2", "trainer.epochs=2", "data.pixels=1200", "data.classes=6"]
NARROW = ["model.widths=[8,8]", "model.decoder_widths=[8]", "trainer.pixels_per_epoch=1"]


def read(path):
    return json.loads(Path(path).read_text())


@pytest.fixture(scope="module")
def charts(tmp_path_factory):
    """Five patches on three dates each."""
    folder = tmp_path_factory.mktemp("charts")
    write_synthetic_charts(folder, 15, 48)
    return folder


@pytest.fixture(scope="module")
def run(charts, tmp_path_factory):
    folder = tmp_path_factory.mktemp("chart") / "run"
    quick = ["trainer.learning_rate=0.02", "patches.batch_size=100", "trainer.epochs=12"]
    overrides = ["+experiment=concentration/mlp_time", f"data.path={charts}", *BRIEF, *quick]
    assert run_main(["train", *overrides, f"hydra.run.dir={folder}"]) == 0
    return folder


def patches(names):
    return {name.partition("-")[0] for name in names}


def test_no_patch_lies_in_two_splits_or_on_both_sides_of_a_fold(run):
    record = read(run / "folds.json")
    assert patches(record["test"]) == {"P5"}
    for fold in record["folds"]:
        assert sorted([*patches(fold["train"]), *patches(fold["validation"])]) == [
            "P1",
            "P2",
            "P3",
            "P4",
        ]


def test_a_run_learns_and_evaluate_repeats_its_test_scores(cli, run, charts):
    summary = read(run / "summary.json")
    assert summary["cv"]["balanced_pixels"]["accuracy"] > 2 / 6
    scores = json.loads(cli("evaluate", charts, "--model", run, "--json").out)
    assert {key: scores[key] for key in summary["test"]} == summary["test"]
    assert scores["pixels"] == 3 * 48 * 48
    assert "4_to_6_tenths" in cli("evaluate", charts, "--model", run).out
    assert "Within one class" in (run / "report.html").read_text()


def test_scaling_is_fitted_on_a_folds_training_images_alone(run):
    for number, fold in enumerate(read(run / "folds.json")["folds"]):
        days = [
            images.read_header(p).info.day_of_year
            for p in Path(read_card(run / "model").trained_on["source"]["path"]).glob("Images/*")
            if p.stem in fold["train"]
        ]
        state = load_file(run / f"fold{number}/model/weights.safetensors")
        assert state["input_low"][18].item() == min(days)
        assert state["input_gain"][18].item() == pytest.approx(1 / np.ptp(days))


def test_the_map_overlays_its_raster_and_the_table_has_shares_and_concentration(cli, run, charts):
    image = np.array(Image.open(next(charts.glob("Images/P1-*")))).transpose(2, 0, 1)
    image[:, :6] = 0
    write_raster(Path("scene_20160823_180000.tif"), image)
    assert "MPF" not in cli("predict", "scene_20160823_180000.tif", "-o", "out", "--model", run).out
    (row,) = read_rows(Path("out/scene_20160823_180000_fractions.csv"))
    with (
        rasterio.open("out/scene_20160823_180000_classified.tif") as ours,
        rasterio.open("scene_20160823_180000.tif") as theirs,
    ):
        assert (ours.crs, ours.transform) == (theirs.crs, theirs.transform)
        assert [ours.colormap(1)[code][:3] for code in (1, 2, 4)] == [
            (140, 255, 160),
            (255, 255, 0),
            (255, 0, 0),
        ]
        counts = np.bincount(ours.read(1).ravel())[:6]
    shares = [float(value) for column, value in row.items() if column.startswith("share_")]
    assert shares == pytest.approx(counts / (42 * 48), abs=1e-6)
    assert float(row["sic"]) == pytest.approx(
        np.average([0, 0.2, 0.5, 0.8, 0.975], None, counts[:5]), abs=1e-3
    )
    assert (row["mpf"], row["pond"], row["nodata"]) == ("", "", str(6 * 48))


def test_windows_leave_no_seams_in_texture(cli, run, charts):
    image = np.array(Image.open(next(charts.glob("Images/P2-*")))).transpose(2, 0, 1)
    wide = np.tile(image[:, :8], (1, 1, 50))
    write_raster(Path("a_20160823_180000.tif"), wide)
    cli("predict", "a_20160823_180000.tif", "-o", "whole", "--model", run)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(images, "LARGEST_WHOLE_PIXELS", 100)
        cli("predict", "a_20160823_180000.tif", "-o", "windows", "--model", run)
    assert (
        len(
            read("windows/a_20160823_180000_record.json")["files"]["a_20160823_180000.tif"][
                "frames"
            ]
        )
        > 1
    )
    whole, windows = (read_mask(next(Path(f).glob("*.tif"))) for f in ("whole", "windows"))
    assert np.array_equal(whole, windows)
    whole, windows = (read_rows(next(Path(f).glob("*.csv")))[0] for f in ("whole", "windows"))
    assert whole["share_land"] == windows["share_land"]


def test_what_does_not_suit_an_ice_chart_is_refused(cli, run, charts, tmp_path):
    shutil.copy(next(charts.glob("Images/*")), "undated.jpg")
    assert (
        "needs its day and hour" in cli("predict", "undated.jpg", "-o", "out", "--model", run).err
    )
    assert cli("evaluate", charts, "--model", "optical").is_refusal("ice charts")
    assert cli("train", *TINY, f"data.path={charts}").is_refusal("concentration/")
    ponds = write_labelled_folder(tmp_path / "ponds")
    assert cli("evaluate", ponds, "--model", run).is_refusal("near infrared")
    mlp = ["train", "+experiment=concentration/mlp", f"data.path={charts}"]
    assert cli(*mlp, "data.classes=5").is_refusal("15, 8, 6 or 4")
    assert cli(*mlp, "model.facts=[patch_x]").is_refusal("data.locations")
    assert cli(*mlp, "model=small").is_refusal("patches=pixels")
    assert cli(*mlp).is_refusal("cv.folds=10 is more than the 4 groups")
    shutil.copytree(charts, "copy")
    save_image(next(Path("copy/Masks").iterdir()), np.full((48, 48), 55, np.uint8))
    assert cli("evaluate", "copy", "--model", run).is_refusal("unknown mask values (55)")


def test_pixel_folds_score_only_held_out_pixels_and_training_stops_early(cli, charts):
    Path("places.csv").write_text("patch,x,y\n" + "".join(f"{p},{p},1\n" for p in range(1, 6)))
    facts = ["model.facts=[patch_x,patch_y,row,year]", "data.locations=places.csv", "cv.by=pixel"]
    stalls = ["trainer.epochs=200", "trainer.patience=2", "trainer.learning_rate=3"]
    overrides = ["+experiment=concentration/bands", f"data.path={charts}", *BRIEF, *facts, *stalls]
    assert cli("train", *overrides, "hydra.run.dir=run").status == 0
    summary = read("run/summary.json")
    assert (summary["cv"]["accuracy"], summary["cv"]["balanced_pixels"]["pixels"]) == (None, 1200)
    losses = [float(row["train_loss"]) for row in read_rows(Path("run/refit/metrics.csv"))]
    assert len(losses) == np.argmin(losses) + 3 == read_card(Path("run/model")).trained_on["epochs"]


def test_the_layers_have_the_papers_sizes():
    def shapes(architecture, features):
        network = build_network(NetworkSpec(architecture, "none", features=features), 3, 15)
        return [tuple(w.shape) for name, w in network.named_parameters() if "weight" in name]

    convolutions = [(64, 1, 5), (64, 64, 5), (64, 64, 5)]
    assert shapes("mlp", Features()) == [(6, 3), (15, 6)]
    assert shapes("cnn", Features(True)) == [*convolutions, (22, 1472), (15, 22)]
    assert shapes("cnn", Features(True, ("day", "hour"))) == [
        *convolutions,
        (10, 5),
        (23, 1482),
        (15, 23),
    ]


def test_a_regression_keeps_its_concentration_and_has_land_above_a_half(run):
    card = read_card(run / "model")
    card = replace(card, scheme=CHARTS[15], spec=replace(card.spec, regression=True))
    outputs = torch.tensor([[0.02, 0.34, 0.5, 0.97, 0.45, 0.45], [0, 0, 0.1, 0, 0.49, 0.51]])
    (probabilities,) = to_probabilities(outputs.logit(1e-7).view(1, 2, 1, -1).numpy(), card)
    mask = probabilities.argmax(axis=0).astype(np.uint8)
    names = [card.scheme.classes[code] for code in mask[0, [0, 1, 2, 3, 5]]]
    assert names == ["open_water", "3_tenths", "5_tenths", "9_plus_tenths", "land"]
    tenths = to_tenths(mask, probabilities, card)[0]
    assert tenths == pytest.approx([0.2, 3.4, 5, 9.7, 4.5, np.nan], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    "model",
    [
        [
            "+experiment=concentration/demo_unet",
            *NARROW,
            "model.regression=true",
            "cv.final=ensemble",
        ],
        ["+experiment=concentration/demo_unet", "model=forest", "model.trees=5"],
    ],
)
def test_any_model_takes_texture_and_facts(cli, charts, model):
    extras = ["model.texture=true", "model.facts=[day]", f"data.path={charts}"]
    assert cli("train", *model, *BRIEF, *extras, "hydra.run.dir=run").status == 0
    assert meltpond.load_model("run").card.channels == 19
    assert cli("predict", charts / "Images", "-o", "out", "--model", "run").status == 0
    rows = read_rows(Path("out/Images_fractions.csv"))
    assert all(0 <= float(row["sic"] or 0) <= 1 and row["time"] for row in rows)
    assert len(rows) == 15


def test_a_thermal_network_takes_texture(cli, flight):
    assert cli("train", *TINY, "cv.folds=0", "model.texture=true", "hydra.run.dir=run").status == 0
    assert meltpond.load_model("run").card.channels == 6
    assert cli("predict", flight, "-o", "out", "--model", "run", "--frames", ":2").status == 0


@pytest.mark.slow
def test_a_sweep_is_ranked_out_of_fold_and_shows_the_test_accuracy(cli, charts):
    overrides = ["+experiment=concentration/bands", f"data.path={charts}", *BRIEF[:-1]]
    assert cli("train", "-m", *overrides, "data.classes=15,4", "hydra.sweep.dir=sweep").status == 0
    rows = read_rows(Path("sweep/sweep.csv"))
    assert [row["job"] for row in rows] == ["data.classes=4", "data.classes=15"]
    tested = [
        read(p)["test"]["balanced_pixels"]["accuracy"] for p in Path("sweep").glob("*/summary.json")
    ]
    assert sorted(float(row["test_accuracy"]) for row in rows) == pytest.approx(
        sorted(tested), abs=1e-6
    )


@pytest.mark.slow
def test_the_concatenation_compiles_and_runs_on_real_rasters(cli, charts, real_data):
    overrides = ["+experiment=concentration/concat", f"data.path={charts}", *BRIEF, "cv.folds=0"]
    assert cli("train", *overrides, "hydra.run.dir=run").status == 0
    assert cli("export", "run").status == 0
    assert read_card(Path("run/model")).compiled["onnx"].agreement > 0.999
    if not (chips := sorted(real_data.glob("geotiff/sentinel2*"))):
        pytest.skip("the Sentinel-2 chips cannot be fetched")
    flags = ["--model", "run", "--bands", "4,3,2", "--full-scale", "10000"]
    assert cli("predict", *chips, "-o", "out", *flags).status == 0
    with rasterio.open(chips[0]) as theirs, rasterio.open(min(Path("out").glob("*.tif"))) as ours:
        assert (ours.crs, ours.transform, ours.shape) == (
            theirs.crs,
            theirs.transform,
            theirs.shape,
        )
