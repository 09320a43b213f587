import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import predict_codes, save_image, write_flight, write_result

from meltpond.labelling.assessing.random_pixels import draw_pixels, open_population

ASSESS = ("assess", "flight.nc", "out")


@pytest.fixture
def masks(cli):
    """A flight whose values are the codes of its result plus 1."""
    masks = np.random.default_rng(0).choice(3, (6, 20, 30), p=[0.2, 0.7, 0.1])
    predict_codes(write_flight(Path("flight.nc"), masks + 1.0), "out")
    return masks


def class_shown(page, place):
    """What the marked pixel of the picture says, in a frame whose values are its codes plus 1."""
    data, facts = page.download("picture", place=place)
    assert not {"class", "predicted"} & set(facts)
    level = np.frombuffer(data, "<u2")[facts["row"] * facts["width"] + facts["column"]]
    return round(facts["offset"] + facts["step"] * level) - 1


def answer(page, person, places, change=lambda code: code):
    for place in places:
        code = change(class_shown(page, place))
        assert page.ask("answers", "PUT", person=person, place=place, code=code).status_code == 200


def test_an_assessment_is_resumed_extended_and_shared_between_people(visit, cli, masks):
    with visit(*ASSESS, "--pixels", 12) as page:
        answer(page, "first", range(7))
        assert page.ask("summary", person="first").status_code == 400
    assert "Accuracy 1.000 (0.646 to 1.000), on 7 pixels" in page.finished.out
    with visit(*ASSESS, "--pixels", 30) as page:
        assert list(page.ask("answers", person="First").json()) == list("0123456")
        answer(page, "first", range(7, 30))
        answer(page, "second", range(30), lambda code: code or 2)  # every pond is called a lead
        assert page.ask("answers", "PUT", person="first", place=0, code=255).status_code == 409
        assert page.ask("answers", "PUT", person="../x", place=0, code=1).status_code == 400
        shown = page.ask("summary", person="first").json()
    found = json.loads(cli(*ASSESS, "--json").out)
    sample = json.loads(Path("out/flight_assessment/sample.json").read_text())["pixels"]
    ponds = sum(masks[frame, row, column] == 0 for _, frame, row, column in sample)
    assert found == shown
    assert found["accuracy"]["value"] == pytest.approx(1 - ponds / 60)
    assert found["agreement"][0]["share"] == pytest.approx(1 - ponds / 30)
    pond = found["fractions"]["pond"]
    assert pond["mapped"] == pytest.approx(np.mean(masks == 0))
    assert pond["corrected"]["value"] == pytest.approx(pond["mapped"] / 2)
    assert "first and second agree" in cli(*ASSESS, "--summary").out


def test_answers_also_score_another_result_of_the_same_pixels(visit, cli, masks):
    with visit(*ASSESS, "--pixels", 10, "-o", "checked") as page:
        answer(page, "first", range(10))
    Path("other").mkdir()
    predict_codes(write_flight(Path("other/flight.nc"), (masks + 1) % 3 + 1.0), "wrong")
    found = cli("assess", "flight.nc", "wrong", "-o", "checked", "--json")
    assert json.loads(found.out)["accuracy"]["value"] == 0
    predict_codes(write_flight(Path("other/flight.nc"), masks[:3] + 1.0), "short")
    assert cli("assess", "flight.nc", "short", "-o", "checked", "--json").is_refusal("other frames")


def test_every_pixel_with_a_class_is_as_likely(cli):
    small, large = np.ones((10, 10), np.uint8), np.eye(30, dtype=np.uint8)
    write_result("in", {"small.png": small, "sub/large.png": large})
    pixels = draw_pixels(open_population(Path("in"), Path("out")), range(2000), seed=0)
    assert np.mean([pixel.source == "small.png" for pixel in pixels]) == pytest.approx(
        0.1, abs=0.02
    )
    assert {pixel.row for pixel in pixels} == {pixel.column for pixel in pixels} == set(range(30))


def test_a_large_rasters_pixels_are_shown_in_their_surroundings_and_never_lack_data(visit):
    mask = np.full((2100, 2100), 255, np.uint8)
    mask[1200:1400, 1200:1400] = np.random.default_rng(0).integers(3, size=(200, 200))
    write_result("scene.tif", mask)
    with visit("assess", "scene.tif", "out", "--pixels", 8, "--include-flagged") as page:
        answer(page, "first", range(8))
    assert "Accuracy 1.000 (0.676 to 1.000), on 8 pixels" in page.finished.out


def test_an_input_that_is_not_the_results_is_refused(cli, masks):
    assert cli(*ASSESS, "--summary").is_refusal("no answers yet")
    assert cli(*ASSESS, "--person", "a/b").is_refusal("cannot name a file")
    assert cli("assess", shutil.copy("flight.nc", "b.nc"), "out").is_refusal("no mask of b.nc")
    write_flight(Path("flight.nc"), masks + 1.0, time=np.arange(6))
    assert cli(*ASSESS).is_refusal("times differ")
    write_result("in", {"a.png": np.eye(9, dtype=np.uint8)}, Path("images"))
    save_image(Path("in/a.png"), np.eye(12, dtype=np.uint8))
    assert cli("assess", "in", "images", "--port", 0).is_refusal("sizes differ")
