"""What release 0.1.0 stored must open whole."""

import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from builders import read_mask, read_rows

import meltpond
from meltpond.io.labels.ossp_tables import read_segment_table

TRAINING = [
    *("+experiment=demo", "data=folder", "data.path=labels", "cv.folds=2", "hydra.run.dir=run"),
    *("model.widths=[8,8]", "model.decoder_widths=[8]", "patches.size=32", "patches.batch_size=8"),
    *("trainer.epochs=4", "trainer.pixels_per_epoch=409600", "trainer.device=cpu"),
    *("trainer.precision=32-true", "trainer.threads=1"),
]


@pytest.fixture(autouse=True)
def _stored(cli, tmp_path):
    shutil.copytree(Path(__file__).parent / "v1", tmp_path, dirs_exist_ok=True)


def read_json(path):
    return json.loads(Path(path).read_text())


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("model", "backend", "image", "result"),
    [
        ("run", "torch", "images/picture.png", "network"),
        ("run/model", "onnx", "images/picture.png", "network"),
        ("run/model", "onnx-int8", "images/picture.png", "network"),
        ("forest", "auto", "images/picture.png", "forest"),
        ("pixel_network", "auto", "P1-2016091817.jpg", "pixel_network"),
    ],
)
def test_a_model_gives_the_masks_that_it_gave(cli, model, backend, image, result):
    assert cli("predict", image, "-o", "now", "--model", model, "--backend", backend).status == 0
    name = f"{Path(image).stem}_classified.png"
    then = read_mask(Path("results", result, name))
    assert len(np.unique(then)) > 2
    assert np.mean(read_mask(Path("now", name)) == then) > (0.97 if "int8" in backend else 0.995)


def test_a_run_is_reported_and_is_known_to_be_finished(cli):
    before = contents("run")
    assert cli("report", "run").status == 0
    assert (
        f"{read_json('run/summary.json')['cv']['miou']:.3f}" in Path("run/report.html").read_text()
    )
    finished = cli("train", *TRAINING)
    assert finished.status == 0, finished.err
    assert before.items() <= contents("run").items()


@pytest.mark.parametrize(
    ("name", "table", "rows"),
    [
        ("flight_fractions.csv", "flight", slice(None)),
        ("flight_classified.nc", "flight", slice(None)),
        ("picture_classified.png", "images", slice(0, 1)),
        ("raster_classified.tif", "images", slice(1, 2)),
        ("stack_classified.npy", "images", slice(2, 3)),
    ],
)
def test_a_result_has_the_counts_of_its_table(name, table, rows):
    expected = read_rows(Path(f"results/network/{table}_fractions.csv"))[rows]
    found = meltpond.read_result(f"results/network/{name}")
    assert [(row.pond, row.ice, row.ocean) for row in found] == [
        (int(row["pond"]), int(row["ice"]), int(row["ocean"])) for row in expected
    ]


def test_a_result_is_reported_with_its_input_and_measured(cli):
    reported = cli("report", "results/network")
    assert (reported.status, "warning" in reported.err.lower()) == (0, False), reported.err
    assert cli("ponds", "results/network/flight_classified.nc", "-o", "ponds.gpkg").status == 0
    with netCDF4.Dataset("results/network/flight_classified.nc") as stored:
        ponds = np.count_nonzero(stored["surface_class"][:] == 0)
    assert sum(float(row["area_px2"]) for row in read_rows(Path("ponds_ponds.csv"))) == ponds


def test_a_labelled_set_keeps_its_statuses_masks_and_segments(cli):
    scores = json.loads(cli("evaluate", "labels", "--model", "run", "--json").out)
    masks = np.stack([read_mask(Path(f"labels/masks/flight_f000{i}.png")) for i in range(3)])
    assert scores["frames"] == 3
    assert np.sum(scores["confusion"], axis=1).tolist() == np.bincount(masks.ravel())[:3].tolist()
    assert cli("data", "extract", "flight.nc", "-o", "labels").is_refusal("already")
    segments = read_json("labels/segments.json")["segments"]
    assert len(read_segment_table(Path("labels/segments.h5")).classes) == len(segments) > 0


def test_an_assessment_gives_the_summary_that_it_gave(cli):
    then = read_json("results/network/flight_assessment/summary.json")
    now = cli("assess", "flight.nc", "results/network", "--include-flagged", "--json")
    assert json.loads(now.out)["confusion"] == then["confusion"]
    assert json.loads(now.out)["accuracy"] == pytest.approx(then["accuracy"])
