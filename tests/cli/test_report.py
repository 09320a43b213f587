import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import predict_codes, read_rows, scenes, write_flight, write_result
from known_ground import ground_at, write_survey
from matplotlib.figure import Figure

import meltpond
from meltpond.classes import ICE, NODATA, POND, SURFACE
from meltpond.labelling.assessing.assessment import Assessment, open_sample
from meltpond.labelling.assessing.random_pixels import open_population, predicted_classes
from meltpond.report.figure_files import save_figure
from meltpond.results.ground.overview import make_overview
from meltpond.results.summary import summarise_result


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    flight = write_survey(folder / "f.nc", 400 + 20 * np.arange(24), roll=[30] + [0] * 23)
    return predict_codes(flight, folder / "out")


def sections(document):
    return {section.title: section for section in document.sections}


def test_a_flights_report_opens_with_the_answer_and_the_map(survey):
    report = meltpond.result_report(survey)
    mpf = json.loads((survey / "f_summary.json").read_text())["mpf"]
    assert report.key_numbers[0].value == f"{mpf['value']:.3f}"
    assert f"{mpf['low']:.3f} to {mpf['high']:.3f}" in report.key_numbers[0].note
    assert [each.name for each in report.sections[0].figures] == ["Mosaic", "Track"]
    medians = [row[1] for row in sections(report)["Temperatures"].table[1:]]
    assert medians == ["274.15", "275.15", "276.15"]
    worst = min(meltpond.read_result(survey), key=lambda row: row.confidence)
    doubtful = sections(report)["Least confident frames"].gallery[0]
    assert doubtful.caption.startswith(f"f.nc [{worst.frame}]")


def test_the_mosaic_shows_the_ground_with_its_true_scale_and_north(survey):
    overview = make_overview(summarise_result(survey), SURFACE)
    assert (overview.north_degrees, overview.is_whole) == (pytest.approx(90, abs=0.1), True)
    rows, columns = np.nonzero(overview.classes != NODATA)
    # The track runs north from 420 m, and a frame is 115.5 m wide and 86.6 m long.
    truth = ground_at(
        (rows + 0.5) * overview.cell_m - 57.7, (columns + 0.5) * overview.cell_m + 376.7
    )
    assert np.mean(overview.classes[rows, columns] == truth) > 0.9


def test_the_methods_come_from_the_record_and_cite_what_they_name(survey):
    methods, card = meltpond.result_report(survey).sections[-1], meltpond.load_model("tir").card
    facts = (card.hash[:12], f"{card.scores['cv']['miou']:.3f}", "cold-ice", "1 as tilted")
    assert [fact for fact in facts if fact not in methods.words[0]] == []
    assert "Reil et al., 2024" in methods.words[0]
    assert "doi = {10.1594/PANGAEA.971908}" in methods.code
    assert "@misc{meltpond," in methods.code
    assert "Polashenski" not in methods.code


def test_a_figure_is_saved_at_a_columns_width_with_truetype_and_its_numbers(survey, tmp_path):
    figure = meltpond.result_report(survey).figures["Time series"]
    save_figure(figure, tmp_path / "series.pdf", 120)
    pdf, rows = (tmp_path / "series.pdf").read_bytes(), read_rows(tmp_path / "series.csv")
    assert float(re.search(rb"MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(120 / 25.4 * 72)
    assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
    assert [row["mpf"] for row in rows] == [r["mpf"] for r in read_rows(survey / "f_fractions.csv")]
    assert float(rows[-1]["distance_km"]) == pytest.approx(0.46, abs=0.002)


def test_any_other_figure_is_scaled_and_its_numbers_are_read_off_it(tmp_path):
    figure = Figure(figsize=(10, 4))
    figure.subplots().plot([1, 2], [3, 5], label="=line")
    save_figure(figure, tmp_path / "a.pdf")
    width = float(re.search(rb"MediaBox \[ 0 0 (\S+)", (tmp_path / "a.pdf").read_bytes())[1])
    assert (width, figure.get_figwidth()) == (pytest.approx(170 / 25.4 * 72), 10)
    rows = [(row["series"], row["x"], row["y"]) for row in read_rows(tmp_path / "a.csv")]
    assert rows == [("'=line", "1.0", "3.0"), ("'=line", "2.0", "5.0")]


def test_a_page_has_only_what_fits_its_result(cli):
    masks = scenes(4)[1]
    photographs = write_result(
        "in", {f"2022_07_{n + 10}_120000.png": m for n, m in enumerate(masks)}
    )
    assert list(meltpond.result_report(photographs).figures) == ["Images", "Images and masks"]
    raster = write_result("a.tif", masks[0], "raster")
    assert list(meltpond.result_report(raster).figures) == ["Mosaic", "Images and masks"]


def test_an_expedition_has_a_row_for_each_flight_and_needs_no_input(cli):
    Path("in").mkdir()
    for number in (1, 2):
        write_survey(f"in/f{number}.nc", 100 * np.arange(3), east=2000 * number)
    predict_codes("in", "out")
    shutil.rmtree("in")
    report = meltpond.result_report("out")
    names = [(row[0], row[2]) for row in sections(report)["Flights"].table[1:]]
    assert names == [("f1.nc", "3 of 3"), ("f2.nc", "3 of 3"), ("All", "6 of 6")]
    assert {"f1.nc", "f2.nc"} <= {text.get_text() for text in report.figures["Track"].axes[0].texts}
    assert sections(report)["Images and masks"].gallery[0].image is None


def test_only_a_finished_assessment_of_these_masks_appears(cli):
    mask = np.full((200, 200), ICE, np.uint8)
    mask[:100] = POND
    result, folder = write_result("in", {"a.png": mask}), Path("out/in_assessment")
    population = open_population(Path("in"), result)
    pixels = open_sample(folder, population, 40)
    assessment, mapped = (
        Assessment(folder, population, pixels),
        predicted_classes(population, pixels),
    )
    wrong = np.flatnonzero(np.equal(mapped, POND))[::2]  # the person calls these ice

    def page_after(places):
        for place in places:
            assessment.answer("me", place, ICE if place in wrong else int(mapped[place]), None)
        assessment.write_summary(assessment.measure())
        return sections(meltpond.result_report(result))

    assert "39 of its 40" in page_after(range(39))["Totals"].words[-1]
    corrected = 0.5 * (1 - len(wrong) / np.equal(mapped, POND).sum())
    assert page_after([39])["Assessment"].table[2][1].startswith(f"{corrected:.3f} (")
    other = write_result("other", {"a.png": mask[5:]}, "other_out")
    assert "other masks" in meltpond.result_report(other, assessment=folder).sections[0].words[-1]


def test_a_report_replaces_an_earlier_one_but_no_other_file(cli):
    result = write_result("in", {"a.png": np.eye(9, dtype=np.uint8)})
    assert cli("report", result).status == cli("report", result).status == 0
    Path("mine.html").write_text("my notes")
    assert cli("report", result, "-o", "mine.html").is_refusal("--overwrite")


@pytest.mark.slow
def test_the_report_of_5000_frames_stays_small(cli):
    frames = np.where(np.random.default_rng(0).random((5000, 8, 8)) < 0.2, POND, ICE) + 1.0
    predict_codes(write_flight(Path("f.nc"), frames, 625, lat=np.linspace(80, 82, 5000)), "out")
    cli("report", "out")
    assert Path("out/report.html").stat().st_size < 600_000


@pytest.mark.slow
def test_in_a_browser_nothing_is_cut_off_fetched_or_run(cli):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    name = "<img src=x onerror=alert(1)>$a_$_and_a_very_long_name_without_any_space"
    Path("in").mkdir()
    for file in (name, "b"):
        write_survey(f"in/{file}.nc", 20 * np.arange(6))
    assert cli("report", predict_codes("in", "out"), "--pdf").status == 0
    assert {p.stem for p in Path("out").glob("*.pdf")} == {
        p.stem for p in Path("out").glob("re*.csv")
    }
    assert Path("out/report_track.pdf").exists()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        events = []
        page.on("request", lambda request: events.append(request.url))
        page.on("dialog", lambda dialog: events.append(dialog.message))
        page.goto(address := Path("out/report.html").resolve().as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert name in page.locator("summary").first.inner_text()
        for width in (1200, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
            frame, mask = (each.bounding_box() for each in page.locator(".pair img").all()[:2])
            assert frame["y"] == mask["y"]
            assert frame["x"] + frame["width"] <= mask["x"]
        assert [event for event in events if not event.startswith("data:")] == [address]
