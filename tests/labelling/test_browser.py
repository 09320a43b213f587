import json
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
from builders import (
    TINY,
    photograph,
    read_rows,
    save_image,
    save_photograph,
    scenes,
    stretch,
    write_flight,
    write_result,
)
from PIL import Image
from playwright.sync_api import expect
from scipy import ndimage

from meltpond.alignment.table import TABLE, AlignedPair, write_pairs
from meltpond.analysis.registration.transform import Transform
from meltpond.io.images.reader import read_image

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)

LABEL = ("label", "flight.nc", "-o", "set")
_ON_SCREEN = """async ([x, y]) => {
    const { viewer } = await import("/static/label.js");
    const [point, box] = [viewer.onScreen({ x, y }), viewer.canvas.getBoundingClientRect()];
    return [box.left + point.x, box.top + point.y];
}"""


class Tab:
    """The labelling page, worked with the mouse and the keys. Places are (row, column)."""

    def __init__(self, browser, address):
        self.page = browser.new_page()
        self.page.goto(address)
        expect(self.page.locator("#frame-name")).not_to_be_empty()
        self.press()

    @property
    def name(self):
        return self.page.locator("#frame-name").text_content()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        expect(self.page.locator("#busy")).to_be_empty()

    def drag(self, *places):
        for number, (row, column) in enumerate(places):
            self.page.mouse.move(*self.page.evaluate(_ON_SCREEN, [int(column), int(row)]))
            if number == 0:
                self.page.mouse.down()
        self.page.mouse.up()

    def hover(self, place):
        """Returns how many pixels the preview shows."""
        self.page.mouse.move(0, 0)
        expect(self.page.locator("#preview")).to_be_empty()
        self.page.mouse.move(*self.page.evaluate(_ON_SCREEN, [int(place[1]), int(place[0])]))
        expect(self.page.locator("#preview")).to_contain_text("Changes")
        return int(self.page.locator("#preview").text_content().split()[1].replace(",", ""))

    def saved(self):
        expect(self.page.locator("#saving")).to_have_text("Saved")
        return np.array(Image.open(f"set/masks/{self.name}.png"))


def near(shape, start, end=None, radius=4.5):
    """The pixels within the brush's radius of a line along a row."""
    rows, columns = np.indices(shape)
    return np.hypot(rows - start[0], columns - columns.clip(start[1], (end or start)[1])) <= radius


def test_paint_relabel_undo_and_a_restart_leave_the_right_mask_which_trains(serve, browser, cli):
    frames = scenes(5, (192, 256))[0]
    write_flight(Path("flight.nc"), frames)
    server = serve(*LABEL)
    tab = Tab(browser, server.address)
    name, expected = tab.name, tab.saved()

    tab.press("3")
    tab.drag((20, 30), (20, 90))
    expected[near(expected.shape, (20, 30), (20, 90))] = 2
    np.testing.assert_array_equal(tab.saved(), expected)

    ponds, _ = ndimage.label(expected == 0)
    pond = ponds == np.bincount(ponds[ponds > 0]).argmax()
    tab.press("f")
    tab.drag(np.argwhere(pond)[0])
    expected[pond] = 2
    np.testing.assert_array_equal(tab.saved(), expected)

    tab.press("b", "4", "+", "+", "ArrowLeft")
    tab.drag((100, 120))
    unsure = np.where(near(expected.shape, (100, 120)), 255, expected)
    np.testing.assert_array_equal(tab.saved(), unsure)
    for key, mask in (("Control+z", expected), ("y", unsure), ("z", expected)):
        tab.press(key)
        np.testing.assert_array_equal(tab.saved(), mask)

    server.kill()
    server.wait()
    tab.press("0")
    tab.drag((150, 0), (150, 255))
    expected[near(expected.shape, (150, 0), (150, 255))] = 255
    expect(tab.page.get_by_role("alert")).to_contain_text("Not saved")
    server = serve(*LABEL, port=server.port)
    np.testing.assert_array_equal(tab.saved(), expected)
    expect(tab.page.get_by_role("alert")).to_be_hidden()

    for finished in (1, 2, 3, 4):
        tab.press("Enter")
        expect(tab.page.locator("#progress")).to_have_text(f"{finished} of 5 finished")
    server.send_signal(signal.SIGINT)
    assert server.wait() == 0
    np.testing.assert_array_equal(Image.open(f"set/masks/{name}.png"), expected)
    np.testing.assert_array_equal(
        read_image(Path(f"set/images/{name}.tif"))[0], frames[int(name[-1])]
    )
    trained = cli("train", *TINY, "data.path=set", "hydra.run.dir=run")
    assert trained.status == 0, trained.err
    seen = json.loads(Path("run/model/model.json").read_text())["trained_on"]["frames"]
    rows = read_rows(Path("set/manifest.csv"))
    assert seen
    assert set(seen) <= {row["name"] for row in rows if row["status"] == "finished"}


def test_a_second_tab_must_choose_and_a_closed_tab_loses_nothing(serve, browser, flight):
    server = serve(*LABEL, "--count", 1)
    first, second = Tab(browser, server.address), Tab(browser, server.address)
    start = first.saved()
    for tab, row in ((first, 20), (second, 60)):
        tab.press("4")
        tab.drag((row, 40))
        theirs = first.saved()
    expect(second.page.get_by_role("alert")).to_contain_text("changed in another tab")
    np.testing.assert_array_equal(first.saved(), np.where(near(start.shape, (20, 40)), 255, start))
    second.page.get_by_role("button", name="Keep mine").click()
    theirs = np.where(near(start.shape, (60, 40)), 255, start)
    np.testing.assert_array_equal(second.saved(), theirs)
    first.drag((40, 90))
    first.page.get_by_role("button", name="Load that version").click()
    np.testing.assert_array_equal(first.saved(), theirs)

    server.kill()
    server.wait()
    first.press()
    first.drag((80, 100))
    expect(first.page.locator("#saving")).to_have_text("Not saved")
    first.page.close()
    third = Tab(browser, serve(*LABEL, port=server.port).address)
    np.testing.assert_array_equal(
        third.saved(), np.where(near(start.shape, (80, 100)), 255, theirs)
    )


def test_from_edges_a_region_stops_at_the_edge_and_a_name_stays_text(serve, browser):
    frame = np.full((100, 140), 60, np.uint8)
    frame[30:60, 40:100] = 200
    name = "<img src=x onerror=alert(1)> & #%é"
    save_image(Path(f"in/{name}.png"), frame)
    tab = Tab(browser, serve("label", "in", "-o", "set", "--start", "edges").address)
    assert tab.name == name
    tab.press("Enter")
    expect(tab.page.get_by_role("alert")).to_contain_text("cannot be finished")
    tab.drag((45, 70))
    tab.press("2")
    tab.drag((5, 5))
    mask = tab.saved()
    assert np.count_nonzero(mask != np.where(frame == 200, 0, 1)) <= 4  # its corners

    tab.press("l", "3", "x")
    tab.drag((10, 70), (10, 130), (90, 130), (90, 70))
    mask[:, 70:][mask[:, 70:] == 0] = 2
    np.testing.assert_array_equal(tab.saved(), mask)


def test_segments_are_painted_and_labelled_for_a_table(serve, browser):
    save_photograph(Path("photo.png"), photograph()[0])
    server = serve("label", "photo.png", "-o", "set", "--start", "nothing")
    tab = Tab(browser, server.address)
    tab.press("s")
    tab.drag((90, 120))
    runs = tab.page.request.get(f"{server.address}api/segments?name=photo").body()
    numbers = np.repeat(*np.frombuffer(runs, "<u4").reshape(-1, 2).T).reshape(192, 256)
    np.testing.assert_array_equal(tab.saved(), np.where(numbers == numbers[90, 120], 0, 255))

    tab.press("t")
    for count, key in enumerate("1235", start=1):
        tab.press(key)
        expect(tab.page.locator("#segment-counts td").last).to_have_text(str(count))
    tab.press("z", "7")
    expect(tab.page.locator("#segment-counts tr", has_text="Mixed")).to_contain_text("1")
    with tab.page.expect_download() as download:
        tab.press("e")
    with h5py.File(download.value.path()) as table:
        assert table["summer_labels"][:].tolist() == [3, 1, 4, 6]


def test_the_photograph_is_shown_beside_its_frame(serve, browser):
    save_image(Path("tir/20220718_150322_427.png"), stretch(scenes(1)[0][0]))
    save_photograph(Path("vis/20220718_150322_927.jpg"), photograph()[0])
    tab = Tab(browser, serve("label", "tir", "-o", "set", "--visible", "vis").address)
    expect(tab.page.locator("#visible")).to_contain_text("20220718_150322_927.jpg, 0.50 s later")
    expect(tab.page.locator("#visible-canvas")).to_be_visible()


def test_an_aligned_photograph_follows_the_pointer(serve, browser):
    save_image(Path("tir/a.png"), stretch(scenes(1)[0][0]))
    colours = np.moveaxis(photograph(shape=(96, 128))[0], 0, -1)
    save_image(Path("aligned/visible/a.png"), np.dstack([colours, np.full((96, 128), 255, "u1")]))
    same = Transform(matrix=np.eye(3), thermal_shape=(96, 128), visible_shape=(96, 128))
    files = {"name": "a", "thermal": "a.png", "frame": 0, "photograph": "b.jpg"}
    write_pairs(Path("aligned", TABLE), [AlignedPair(**files, status="aligned", transform=same)])
    tab = Tab(browser, serve("label", "tir", "-o", "set", "--visible", "aligned").address)
    expect(tab.page.locator("#visible")).to_contain_text("The aligned photograph")
    tab.press("+", "ArrowLeft")
    tab.page.mouse.move(*(pointer := tab.page.evaluate(_ON_SCREEN, [60, 40])))
    boxes = [
        tab.page.locator(n).bounding_box()
        for n in ("#canvas", "#visible-canvas", "#visible-pointer")
    ]
    frame, photo, mark = boxes
    within = (mark["x"] + 6 - photo["x"], mark["y"] + 6 - photo["y"])
    assert within == pytest.approx((pointer[0] - frame["x"], pointer[1] - frame["y"]), abs=2)


def test_an_assessment_is_stopped_resumed_and_summed_up(serve, browser):
    mask = np.ones((40, 40), np.uint8)
    mask[0, 0] = 0
    write_result("in", {"a.png": mask})
    command = ("assess", "in", "out", "--pixels", 4, "--person", "first")
    page = browser.new_page()
    for keys, first in (("22", 1), ("21", 3)):
        page.goto((server := serve(*command)).address)
        for number, key in enumerate(keys, start=first):
            expect(page.locator("h1")).to_have_text(f"Pixel {number}")
            page.keyboard.press(key)
            expect(page.locator("#progress")).to_have_text(f"{number} of 4 answered")
        if first == 3:
            expect(page.locator("#summary")).to_contain_text("Accuracy 75.0 %")
        server.send_signal(signal.SIGINT)
        out, _ = server.communicate()
    assert "Accuracy 0.750 (0.301 to 0.954), on 4 pixels" in out


def test_the_smart_tool_corrects_frames_that_then_fine_tune_the_model(serve, browser, cli):
    frames, truths = scenes(3, (192, 256))
    write_flight(Path("flight.nc"), frames)
    tab = Tab(browser, serve(*LABEL).address)
    tab.press("c")
    for finished in (1, 2, 3):
        start, truth = tab.saved(), truths[int(tab.name[-1])]
        depths = [ndimage.distance_transform_edt((truth == c) & (start != c)) for c in range(3)]
        code, *place = np.unravel_index(np.argmax(depths), (3, *truth.shape))
        tab.press(str(code + 1))
        previewed = tab.hover(place)
        tab.drag(place)
        expect(tab.page.locator("#undo")).to_be_enabled()
        changed = tab.saved() != start
        assert previewed == changed.sum() > 1
        assert changed[tuple(place)]
        assert (tab.saved()[changed] == code).all()
        tab.press("Enter")
        expect(tab.page.locator("#progress")).to_have_text(f"{finished} of 3 finished")

    brief = ("trainer.epochs=1", "trainer.pixels_per_epoch=8192", "trainer.synthetic_share=0")
    small = ("patches.size=64", "patches.batch_size=2", "trainer.threads=1", "cv.folds=2")
    tuned = cli(
        "train", "+experiment=finetune", "data.path=set", *brief, *small, "hydra.run.dir=run"
    )
    assert tuned.status == 0, tuned.err
    assert "3 mask(s) began as this model's prediction" in tuned.out
    assert len(json.loads(Path("run/model/model.json").read_text())["trained_on"]["frames"]) >= 3


def test_a_region_is_previewed_and_undone_after_a_reload(serve, browser):
    write_flight(Path("flight.nc"), scenes(1, (192, 256))[0])
    tab = Tab(browser, serve(*LABEL).address)
    start = tab.saved()
    floes, _ = ndimage.label(start == 1)
    floe = floes == np.bincount(floes[floes > 0]).argmax()
    tab.press("f", "3")
    assert tab.hover(np.argwhere(floe)[0]) == floe.sum()
    tab.drag(np.argwhere(floe)[0])
    np.testing.assert_array_equal(tab.saved(), np.where(floe, 2, start))
    for key, mask in (("z", start), ("y", np.where(floe, 2, start))):
        tab.page.reload()
        expect(tab.page.locator("#undo" if key == "z" else "#redo")).to_be_enabled()
        tab.press(key)
        np.testing.assert_array_equal(tab.saved(), mask)

    tab.press(";", "/")
    expect(tab.page.locator("#uncertainty")).to_have_attribute("aria-pressed", "true")
    expect(tab.page.locator("#place")).to_contain_text("place")
