"""The smart tool and the uncertain places, on drawn scenes; and the page's other new routes."""

import json
from pathlib import Path

import numpy as np
import pytest
from builders import read_rows, save_image, scenes, stretch, write_labelled_folder
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from meltpond.datasets.loading import load_dataset
from meltpond.labelling.correction.smart_tool import correct, gather_evidence, path_costs
from meltpond.labelling.correction.uncertain_places import uncertain_places, uncertainty
from meltpond.labelling.run_lengths import encode_runs

POND, ICE, OCEAN, UNSURE = 0, 1, 2, 255
ROWS, COLUMNS = np.indices((100, 200))


def disc(row, column, radius):
    return np.hypot(ROWS - row, COLUMNS - column) <= radius


LEFT, RIGHT, FAINT = disc(50, 40, 14), disc(50, 120, 14), disc(20, 170, 10)
NECK = (np.abs(ROWS - 50) <= 1) & (COLUMNS > 40) & (COLUMNS < 120)
WATER = LEFT | RIGHT | NECK
IMAGE = (WATER + 0.5 * FAINT + np.random.default_rng(0).normal(0, 0.02, WATER.shape)).astype("f4")
# The model calls both basins and their neck pond, and misses the faint pond.
MASK = np.where(WATER, POND, ICE).astype("u1")
PROBABILITIES = np.where(WATER, [[[0.7]], [[0.05]], [[0.25]]], [[[0.02]], [[0.97]], [[0.01]]])
PROBABILITIES[:, FAINT] = [[0.2], [0.79], [0.01]]
EVIDENCE = gather_evidence(IMAGE[None], PROBABILITIES.astype("f4"), MASK)


def test_a_click_corrects_its_object_and_does_not_run_through_a_neck():
    changed = correct(EVIDENCE, MASK, (50, 40), OCEAN)
    assert changed[LEFT].mean() > 0.95
    assert not changed[RIGHT | ~WATER].any()


def test_a_stroke_or_a_longer_reach_takes_in_more():
    assert correct(EVIDENCE, MASK, [(50, 40), (50, 120)], OCEAN)[WATER].mean() > 0.95
    assert correct(EVIDENCE, MASK, (50, 40), OCEAN, reach=8)[RIGHT].all()


def test_a_click_finds_a_pond_that_the_model_missed():
    changed = correct(EVIDENCE, MASK, (20, 170), POND)
    assert np.count_nonzero(changed != FAINT) < 0.1 * FAINT.sum()


def test_a_second_click_takes_part_back_and_leaves_the_first():
    mask = np.where(WATER, OCEAN, MASK).astype("u1")
    changed = correct(EVIDENCE, mask, (50, 120), POND, earlier=[(50, 40)], reach=8)
    assert changed[RIGHT].all()
    assert not changed[LEFT].any()


def test_a_click_nearby_leaves_what_a_person_has_painted():
    mask = MASK.copy()
    mask[disc(50, 50, 2)] = ICE
    mask[disc(50, 30, 2)] = UNSURE
    assert not correct(EVIDENCE, mask, (50, 40), OCEAN)[mask != MASK].any()


@pytest.mark.parametrize(
    "evidence", [EVIDENCE, gather_evidence(IMAGE[None])], ids=["model", "none"]
)
def test_an_object_is_found_in_a_mask_without_labels(evidence):
    changed = correct(evidence, np.full_like(MASK, UNSURE), (50, 40), POND)
    assert changed[ndimage.binary_erosion(LEFT, iterations=2)].all()
    assert not changed[~ndimage.binary_dilation(WATER)].any()


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(0, 199), st.sampled_from([POND, ICE, OCEAN, UNSURE]))
def test_the_clicked_pixel_always_gets_the_class(row, column, code):
    changed = correct(EVIDENCE, MASK, (row, column), code)
    assert changed[row, column] == changed.any() == (MASK[row, column] != code)
    assert not changed[code == MASK].any()


def test_path_costs_go_round_a_wall():
    costs = np.ones((3, 3), "f4")
    costs[:2, 1] = 100
    found = path_costs(costs, np.array([[0, 0]]), limit=50)
    assert found[0, 2] == pytest.approx(2 + 2 * np.sqrt(2))
    assert np.isinf(found[0, 1])


def test_uncertain_places_are_patches_and_not_outlines_and_the_worst_comes_first():
    sure = np.select([disc(30, 150, 12), disc(70, 40, 12), COLUMNS == 100], [0.5, 0.75, 0.5], 1)
    places = uncertain_places(uncertainty(np.stack([sure, 1 - sure])))
    np.testing.assert_allclose(places, [(30, 150), (70, 40)], atol=2)


def post_click(page, name, mask, **query):
    headers = {"Content-Type": "application/octet-stream"}
    query = {"name": name, "code": 2, "stroke": "40,50"} | query
    return page.post("/api/correction", params=query, content=encode_runs(mask), headers=headers)


def test_the_server_corrects_the_mask_that_it_is_sent_and_stores_nothing(visit, flight):
    with visit("label", flight, "-o", "set", "--frames", "2") as page:
        name, mask = "flight_f0002", np.ones((96, 128), "u1")
        values, lengths = (
            np.frombuffer(post_click(page, name, mask).content, "<u4").reshape(-1, 2).T
        )
        assert np.repeat(values, lengths).reshape(mask.shape)[40, 50] == 1
        for wrong in ({"stroke": "96,0"}, {"code": 3}, {"earlier": "0,128"}):
            assert post_click(page, name, mask, **wrong).status_code == 400
        levels, facts = page.download("uncertainty", name=name)
        assert (len(levels), type(facts["places"])) == (mask.size, list)
    assert read_rows(Path("set/manifest.csv"))[0]["status"] == "model-labelled"


def test_own_classes_are_labelled_and_read_back(visit, flight, cli):
    Path("mine.yaml").write_text(
        "[{name: snow, counts_as: ice, codes: 9}, {name: cloud, codes: 5}, pond, ocean]"
    )
    name, one_frame = "flight_f0002", ("label", flight, "--frames", "2", "-o")
    with visit(*one_frame, "plain") as page:
        surfaces, _ = page.array("mask", name)
    with visit(*one_frame, "set", "--classes", "mine.yaml") as page:
        names = [each["name"] for each in page.ask("server").json()["classes"]]
        assert names == ["snow", "cloud", "pond", "ocean", "unsure"]
        mask, facts = page.array("mask", name)
        np.testing.assert_array_equal(mask, np.array([2, 0, 3])[surfaces])
        assert post_click(page, name, mask, code=1).status_code == 200
        mask[:9] = 1
        page.save(name, mask, facts["revision"], status="finished")
    np.testing.assert_array_equal(load_dataset("set")[0].mask, mask)
    Path("mine.yaml").write_text("[pond, snow]")
    refused = cli("data", "extract", flight, "-o", "set", "--classes", "mine.yaml")
    assert refused.is_refusal("classes.yaml: lists other classes")


def test_polygons_from_another_tool_are_corrected_and_the_others_stay(visit):
    write_labelled_folder(Path("set"), 2)
    shapes = [{"label": "ice", "points": [[0, 0], [96, 96]], "shape_type": "rectangle"}]
    for name in ("f0", "f1"):
        Path(f"set/masks/{name}.png").unlink()
        Path(f"set/masks/{name}.json").write_text(json.dumps({"shapes": shapes}))
    with visit("label", "set", "-o", "set") as page:
        mask, facts = page.array("mask", "f0")
        assert (facts["status"], set(mask.ravel())) == ("finished", {ICE})
        mask[:9] = OCEAN
        page.save("f0", mask, facts["revision"])
    np.testing.assert_array_equal([f.mask for f in load_dataset("set")], [mask, np.ones_like(mask)])


def test_an_export_in_another_layout_is_not_hidden_by_new_folders(cli, flight):
    save_image(Path("set/train/a.png"), stretch(scenes(1)[0][0]))
    save_image(Path("set/train/a_mask.png"), scenes(1)[1][0])
    assert cli("data", "extract", flight, "-o", "set").is_refusal("images/ and masks/")
    assert np.array_equal(load_dataset("set")[0].mask, Image.open("set/train/a_mask.png"))
