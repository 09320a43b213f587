import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import predict_codes, scenes, write_flight, write_result

import meltpond
from meltpond.classes import ICE, POND


def test_a_report_has_the_totals_the_models_error_and_the_least_confident_frames(cli, flight):
    cli("predict", flight, "-o", "out")
    assert "95 % intervals" in cli("report", "out/flight_classified.nc", "--pdf").out
    page, rows = Path("out/flight_report.html").read_text(), meltpond.read_result("out")
    total = meltpond.totals(rows).mpf
    assert f"{total.value:.3f} ({total.low:.3f} to {total.high:.3f})" in page
    assert f"off by {meltpond.load_model().card.scores['cv']['mpf_mae']:.3f}" in page
    worst = min(rows, key=lambda row: row.confidence)
    assert (
        re.search(r"Least confident.*?<figcaption>(.*?):", page, re.S)[1]
        == f"flight.nc [{worst.frame}]"
    )
    assert {path.name for path in Path("out").glob("*.pdf")} == {
        f"flight_report_{name}.pdf" for name in ("track", "time_series", "histogram")
    }


def test_a_folder_of_flights_has_a_row_for_each_and_for_all(cli):
    Path("campaign").mkdir()
    for number in (1, 2):
        write_flight(Path(f"campaign/f{number}.nc"), scenes(3, first_seed=3 * number)[0])
    cli("predict", "campaign", "-o", "out")
    shutil.rmtree("campaign")  # the gallery then has the masks alone
    assert cli("report", "out").status == 0
    names = re.findall(
        r'<tr><td class="text">(.*?)</td><td>(\d+)', Path("out/report.html").read_text()
    )
    assert names == [("f1.nc", "3"), ("f2.nc", "3"), ("2 results", "6")]


def test_a_report_replaces_an_earlier_one_but_no_other_file(cli):
    result = write_result("in", {"a.png": np.eye(9, dtype=np.uint8)})
    assert cli("report", result).status == cli("report", result).status == 0
    Path("mine.html").write_text("my notes")
    assert cli("report", result, "-o", "mine.html").is_refusal("--overwrite")


def test_the_report_of_5000_frames_stays_small(cli):
    frames = np.where(np.random.default_rng(0).random((5000, 8, 8)) < 0.2, POND, ICE) + 1.0
    predict_codes(write_flight(Path("f.nc"), frames, 625, lat=np.linspace(80, 82, 5000)), "out")
    cli("report", "out")
    assert Path("out/report.html").stat().st_size < 600_000


@pytest.mark.slow
def test_in_a_browser_the_overlay_switches_and_nothing_is_fetched_or_run(cli):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    name = "<img src=x onerror=alert(1)>$a_$.nc"
    cli("predict", write_flight(Path(name), scenes(10)[0]), "-o", "out")
    cli("report", "out")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        events = []
        page.on("request", lambda request: events.append(request.url))
        page.on("dialog", lambda dialog: events.append(dialog.message))
        page.goto(address := Path("out/report.html").resolve().as_uri())
        overlay, frame = page.locator(".overlay").first, page.get_by_alt_text("The frame").first
        assert overlay.is_visible()
        assert overlay.bounding_box() == frame.bounding_box()
        page.get_by_label("Show the classes").first.uncheck()
        assert (overlay.is_visible(), frame.is_visible()) == (False, True)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert name.removesuffix(".nc") in page.locator("h1").inner_text()
        assert events == [address]
