import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
from builders import (
    TINY,
    photograph,
    read_mask,
    read_rows,
    save_image,
    save_photograph,
    write_raster,
    write_table,
)
from PIL import Image

import meltpond
from meltpond.classes import FOREST, ICE, NODATA, OCEAN, POND
from meltpond.datasets.loading import choose_data, load_dataset
from meltpond.io.images.reader import read_image
from meltpond.io.labels.ossp_masks import from_ossp_codes
from meltpond.io.labels.ossp_tables import read_segment_table
from meltpond.models.card import read_card


def summary(run):
    return json.loads(Path(run, "summary.json").read_text())


def against_ossp(reference, name, model):
    path = reference.parent / "optical" / name
    theirs = from_ossp_codes(
        name, np.asarray(Image.open(reference / f"{path.stem}_classified.png"))
    )
    ours = meltpond.segment(read_image(path), model)
    both = (ours != NODATA) & (theirs != NODATA)
    assert both.sum() > 0.99 * (theirs != NODATA).sum()
    return ours[both], theirs[both]


@pytest.mark.parametrize("name", ["ponds.png", "floes.tiff", "open_water.jpg", "black_border.png"])
def test_the_forest_agrees_with_ossp(ossp_reference, name):
    ours, theirs = against_ossp(ossp_reference, name, "ossp-summer")
    assert np.mean(ours == theirs) >= 0.95


@pytest.mark.parametrize("name", ["ponds.png", "floes.tiff", "open_water.jpg"])
def test_the_optical_model_agrees_with_ossp_on_ice_and_on_open_water(ossp_reference, name):
    ours, theirs = against_ossp(ossp_reference, name, "optical")
    assert np.mean((ours == ICE) == (FOREST.to_surfaces(theirs) == ICE)) >= 0.9
    if name != "ponds.png":  # OSSP takes its dark ponds for water
        assert np.mean(ours[theirs == OCEAN] == OCEAN) >= 0.9


@pytest.mark.parametrize(
    ("name", "score"), [("summer", 0.950), ("spring", 0.933), ("pan", 0.955), ("worldview", 0.965)]
)
def test_ossps_tables_give_scikit_learns_scores(cli, real_data, name, score):
    trained = cli("train", f"+experiment=ossp/{name}", "hydra.run.dir=run")
    scores = summary("run")["out_of_bag"]
    assert scores["score"] == pytest.approx(score, abs=0.01)
    assert ("2 of pond, 10 of ocean" in trained.err) == (name == "spring")
    assert Path("run/report.html").read_text().count("<img") == 2
    shipped = meltpond.load_model(f"ossp-{name}").card.scores["out_of_bag"]
    assert shipped["segments"] == scores["segments"]


def test_a_table_drops_the_rows_that_ossp_drops(tmp_path):
    codes = [0, 1, 2, 3, 4, 5, 6]
    path = write_table(tmp_path / "a.h5", spring=codes, summer=codes)
    assert read_segment_table(path, "spring").classes.tolist() == [1, 3, 0, 2, 4]
    assert read_segment_table(path, "summer").attributes[:, 0].tolist() == [220, 150, 80, 10]


def test_a_users_table_classifies_by_season_as_a_model_trained_from_it(cli):
    write_table(Path("mine.h5"), spring=[1, 5] * 30, summer=[1, 3, 4] * 30)
    for name in ("20220410_120000", "20220718_120000"):
        save_photograph(Path(f"in/{name}.png"), photograph()[0])
    assert cli("predict", "in", "-o", "direct", "--model", "mine.h5").status == 0
    cli(
        "train",
        "+experiment=ossp/pan",
        "data.table=mine.h5",
        "data.labels=summer",
        "hydra.run.dir=r",
    )
    cli("predict", "in", "-o", "trained", "--model", "r")
    spring, summer = (read_mask(path) for path in sorted(Path("direct").glob("*.png")))
    assert set(np.unique(spring)) == {1, 4}
    assert np.array_equal(summer, read_mask("trained/20220718_120000_classified.png"))


@pytest.mark.parametrize(
    ("columns", "labels", "phrase"),
    [(18, [1, 3], "18 attributes"), (16, [1, 1], "fewer than two"), (16, [], "fewer than two")],
)
def test_an_unusable_table_is_refused(cli, columns, labels, phrase):
    write_table(Path("a.h5"), columns, wv02_ms=np.array(labels, int))
    save_photograph(Path("a.png"), photograph()[0])
    assert cli("predict", "a.png", "-o", "out", "--model", "a.h5").is_refusal("a.h5", phrase)


def test_a_file_that_is_no_table_is_refused(cli):
    save_photograph(Path("a.png"), photograph()[0])
    Path("text.h5").write_text("no table")
    h5py.File("empty.h5", "w").close()
    for name, phrase in (("text.h5", "not a readable"), ("empty.h5", "no feature_matrix")):
        assert cli("predict", "a.png", "-o", "out", "--model", name).is_refusal(name, phrase)


def test_ossp_picks_by_bands_and_date(cli):
    image = photograph()[0]
    save_photograph(Path("rgb/2022_05_30_001.png"), image)  # day 150
    save_photograph(Path("rgb/2022_05_31_001.png"), image)
    write_raster("pan.tif", image[:1] * np.uint16(3))
    write_raster("wv.tif", image[[2, 2, 1, 1, 0, 0, 0, 0]] * np.uint16(3))
    done = cli("predict", "rgb", "pan.tif", "wv.tif", "-o", "out", "--model", "ossp")
    chosen = [line.split()[1] for line in done.err.splitlines() if line.startswith("Model")]
    assert chosen == ["ossp-spring", "ossp-summer", "ossp-pan", "ossp-worldview"]
    made_by = Image.open("out/2022_05_30_001_classified.png").info["meltpond_model"]
    assert made_by == meltpond.load_model("ossp-spring").card.hash


@pytest.mark.parametrize(
    ("model", "white", "pond", "water"),
    [
        ("ossp-pan", [750], [330], [70]),
        (
            "ossp-worldview",
            [800, 780, 720, 680, 660, 600, 560, 400],
            [560, 520, 420, 330, 280, 180, 130, 70],
            [260, 200, 130, 90, 70, 50, 35, 20],
        ),
    ],
)
def test_eleven_bit_scenes_are_classified_with_or_without_ice(cli, model, white, pond, water):
    truth = np.ones((200, 200), np.uint8)
    truth[30:60, 30:70], truth[:, 140:] = POND, OCEAN
    noise = np.random.default_rng(0).normal(0, 1, truth.shape) * np.array([12, 20, 2])[truth]
    image = (np.array([pond, white, water]).T[:, truth] + noise).astype(np.uint16)
    write_raster("all.tif", image)
    write_raster("water.tif", image[:, :, 140:])
    cli("predict", "all.tif", "water.tif", "-o", "out", "--model", model)
    found = FOREST.to_surfaces(read_mask("out/all_classified.tif"))
    assert min(np.mean(found[truth == code] == code) for code in range(3)) > 0.9
    assert np.mean(read_mask("out/water_classified.tif") == OCEAN) > 0.9


def test_ossp_files_have_its_codes_and_read_back_as_the_same_result(cli):
    image = photograph()[0]
    image[:, :, :10] = 0
    write_raster("a.tif", image)
    cli("predict", "a.tif", "-o", "out", "--model", "ossp-summer", "--ossp-files")
    ours, theirs = read_mask("out/a_classified.tif"), read_mask("out/ossp/a_classified.tif")
    pairs = set(zip(ours.ravel().tolist(), theirs.ravel().tolist(), strict=True))
    assert {(255, 0), (1, 1), (0, 3)} <= pairs <= {(255, 0), (1, 1), (3, 2), (0, 3), (2, 4)}
    header, counts = Path("out/ossp/a_md.csv").read_text().splitlines()
    assert header == "Quality Score,White Ice,Gray Ice,Melt Ponds,Open Water,Shadow"
    assert [int(n) for n in counts.split(",")[1:]] == [(theirs == c).sum() for c in range(1, 6)]
    Path("alone").mkdir()
    shutil.copy("out/ossp/a_md.csv", "alone")
    (row,) = read_rows(Path("out/a_fractions.csv"))
    for path in ("out", "out/ossp", "out/ossp/a_classified.tif", "alone"):
        (read,) = meltpond.read_result(path)
        assert (read.pond, read.ice, read.quality) == (
            int(row["pond"]),
            int(row["ice"]),
            float(row["quality"]),
        )
        assert f"MPF {float(row['mpf']):.3f}" in cli("report", path).out


def test_a_flight_has_no_ossp_files_and_no_optical_model(cli, flight):
    assert cli("predict", flight, "-o", "out", "--model", "ossp").is_refusal("thermal flight")
    assert cli("predict", flight, "-o", "out", "--ossp-files").is_refusal("one image each")


def test_masks_of_ossp_and_of_the_forest_are_labels_in_our_codes(cli):
    for name in ("a", "b"):
        save_photograph(Path(f"set/images/{name}.png"), photograph(ord(name), (64, 64))[0])
    Path("set/masks").mkdir()
    write_raster("set/masks/a_classified.tif", np.tile(np.uint8([0, 1, 2, 1]), (1, 64, 16)))
    painted = Image.fromarray(np.tile(np.uint8([0, 3, 4, 2]), (64, 16)))
    painted.putpalette([level for colour in FOREST.palette for level in colour])
    painted.save("set/masks/b_classified.png")
    assert cli("data", "check", "set").is_refusal("OSSP's codes or in ours")
    Path("set/masks/a_md.csv").touch()
    first, second = load_dataset(choose_data("set")).frames
    assert first.mask[0, :4].tolist() == [NODATA, ICE, ICE, ICE]
    assert second.mask[0, :4].tolist() == [POND, ICE, ICE, OCEAN]


def test_a_forest_trains_on_thermal_frames_in_the_networks_folds(cli, tiny_run):
    assert cli("train", *TINY, "model=forest").is_refusal("model.widths does not apply")
    rest = [override for override in TINY if not override.startswith("model.")]
    assert cli("train", *rest, "model=forest", "model.trees=10", "hydra.run.dir=run").status == 0
    folds = [json.loads(Path(run, "folds.json").read_text())["folds"] for run in ("run", tiny_run)]
    assert folds[0] == folds[1]
    assert summary("run")["cv"]["iou"]["ice"] > 0.7
    assert len(read_card(Path("run/model")).seen_frames) == 4
    assert cli("export", "run").is_refusal("a forest")
    Path("run/model/weights.safetensors").write_bytes(b"cut short")
    assert cli("evaluate", "synthetic", "--model", "run").is_refusal("Restore")


@pytest.mark.parametrize("segmentation", ["canny", "sobel"])
def test_a_forest_trains_on_optical_frames_with_ossps_attributes(cli, segmentation):
    data = ["data=synthetic_optical", "data.scenes=4", "data.scene_size=128", "cv.folds=2"]
    model = ["model=forest", f"model.segmentation={segmentation}", "model.trees=10"]
    assert (
        cli("train", "+experiment=optical/labelled", *data, *model, "hydra.run.dir=r").status == 0
    )
    assert "(B-R)/(B+R)" in summary("r")["out_of_bag"]["importance"]
    assert read_card(Path("r/model")).forest.segmentation == segmentation


def test_a_network_learns_from_the_forests_masks_and_says_so(cli):
    for seed in range(3):
        save_photograph(Path(f"photos/{seed}.png"), photograph(seed, (96, 96))[0])
    small = [a for a in TINY if a.startswith(("model", "patches", "trainer"))]
    settings = ["model=swift", "model.weights=none", "cv.folds=3", "hydra.run.dir=run", *small]
    assert (
        cli("train", "+experiment=optical/model_labelled", "data.path=photos", *settings).status
        == 0
    )
    assert summary("run")["data"] == "photos, model-labelled by ossp"
    assert [fold["frames"] for fold in summary("run")["folds"]] == [1, 1, 1]


def test_evaluate_counts_the_forests_classes_as_surfaces(cli):
    image, truth = photograph()
    save_photograph(Path("set/images/a.png"), image)
    save_image(Path("set/masks/a.png"), truth)
    scores = json.loads(cli("evaluate", "set", "--model", "ossp-spring", "--json").out)
    mask = meltpond.segment(image, "ossp-spring")
    assert (mask > OCEAN).any()
    expected = [(mask == POND).sum(), np.isin(mask, (1, 3, 4)).sum(), (mask == OCEAN).sum()]
    assert np.sum(scores["confusion"], axis=0).tolist() == expected


def test_the_forests_mask_names_its_scheme(cli):
    write_raster("a.tif", photograph()[0])
    cli("predict", "a.tif", "-o", "out", "--model", "ossp")
    with rasterio.open("out/a_classified.tif") as mask:
        assert mask.tags()["meltpond_scheme"] == "meltpond-forest"
