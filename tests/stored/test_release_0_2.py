"""What release 0.2.0 stored must open whole: version 2 of cards and configs, and new formats."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import read_classes, read_mask, read_rows

import meltpond

CLASSES = ("pond", "ice", "ocean", "cloud")
TRAINING = [
    *("+experiment=demo", "data=folder", "data.path=labels", "cv.folds=0", "hydra.run.dir=run"),
    "+model.network={_target_:training.own_parts.Net,width:6}",
    "+optimizer={_target_:torch.optim.Adam,lr:0.03}",
    "classes=[pond,ice,ocean,{name:cloud,counts_as:nothing}]",
    *("patches.size=32", "trainer.epochs=2", "trainer.pixels_per_epoch=409600"),
    *("trainer.device=cpu", "trainer.precision=32-true", "trainer.threads=1"),
]


@pytest.fixture(autouse=True)
def _stored(cli, tmp_path):
    shutil.copytree(Path(__file__).parent / "v2", tmp_path, dirs_exist_ok=True)


def read_json(path):
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize("flags", [[], ["--backend", "torch", "--trust-code"]])
def test_a_custom_network_with_own_classes_gives_the_masks_that_it_gave(cli, flags):
    assert read_json("run/model/model.json")["format_version"] == 2
    assert cli("predict", "flight.nc", "-o", "now", "--model", "run", *flags).status == 0
    now, then = (read_classes(f"{folder}/flight_classified.nc") for folder in ("now", "results"))
    assert len(np.unique(then)) > 2
    assert np.mean(now == then) > 0.995


def test_a_run_with_parts_is_known_to_be_finished(cli):
    assert "format_version: 2" in Path("run/config.yaml").read_text()
    assert "already finished" in cli("train", *TRAINING).err


def test_a_result_keeps_its_classes_temperatures_and_summary(cli):
    result, then = meltpond.open_result("results"), read_json("results/flight_summary.json")
    assert tuple(result.to_xarray().surface_class.flag_meanings.split()[:4]) == CLASSES
    assert result.to_dataframe().ice_temperature_k.between(265, 280).all()
    Path("flight.nc").unlink()  # the stored footprints are enough to weight the frames
    now = meltpond.summarise_result("results", include_flagged=False)
    assert now.mpf.value == pytest.approx(then["mpf"]["value"], abs=1e-4)
    assert cli("report", "results").status == 0


def test_a_map_opens_with_its_temperatures(cli):
    assert cli("ponds", "map.tif", "-o", "ponds.gpkg").status == 0
    assert any(row["temperature_k"] for row in read_rows(Path("ponds_ponds.csv")))


def test_a_labelled_set_keeps_its_classes():
    dataset = meltpond.load_dataset("labels")
    assert dataset.scheme.classes == CLASSES
    assert np.array_equal(dataset[0].mask, read_mask(Path("labels/masks/f0.png")))


def test_an_alignment_keeps_its_transform():
    (pair,) = meltpond.read_alignment("aligned")
    # The photograph is the same ground, enlarged twice.
    found = pair.transform.to_visible(np.array([[50.0, 40.0], [150.0, 140.0]]))
    assert np.allclose(found, [[100.5, 80.5], [300.5, 280.5]], atol=2)
