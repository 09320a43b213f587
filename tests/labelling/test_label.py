import socket
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from builders import (
    photograph,
    read_rows,
    save_image,
    save_photograph,
    scenes,
    stretch,
    write_labelled_folder,
)
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image

from meltpond.datasets.readers.folders import read_folder
from meltpond.labelling.display import to_display
from meltpond.labelling.run_lengths import decode_mask_runs, encode_runs

NAME = "flight_f0002"
ONE_FRAME = ("label", "flight.nc", "-o", "set", "--frames", "2")


def stored(name=NAME):
    return np.asarray(Image.open(f"set/masks/{name}.png"))


def statuses():
    return {row["name"]: row["status"] for row in read_rows(Path("set/manifest.csv"))}


@given(
    arrays(np.uint8, array_shapes(min_dims=2, max_dims=2), elements=st.sampled_from([0, 2, 255]))
)
def test_runs_give_the_mask_back(mask):
    np.testing.assert_array_equal(decode_mask_runs(encode_runs(mask), mask.shape), mask)


def test_the_page_gets_a_frame_to_a_thousandth_of_a_kelvin_despite_a_hot_spot():
    image = scenes(1)[0]
    image[0, 0, :2] = np.nan, 2000
    shown = to_display(image)
    kelvin = shown.offset + shown.step * shown.levels[..., 0]
    assert shown.levels[0, :2, 0].tolist() == [0, 65535]
    assert np.abs(kelvin - image[0])[1:].max() < 2e-3


def test_an_edit_makes_a_draft_and_only_a_finished_frame_is_trained_on(visit, flight, cli):
    with visit(*ONE_FRAME) as page:
        mask, facts = page.array("mask", NAME)
        assert facts["status"] == "model-labelled"
        mask[:9] = 255
        assert page.save(NAME, mask, facts["revision"]).json() == {"status": "draft"}
        assert (statuses(), read_folder(Path("set")).frames) == ({NAME: "draft"}, ())
        page.save(NAME, mask, "", status="finished")
        mask[-1] = 2
        page.save(NAME, mask, page.array("mask", NAME)[1]["revision"])
    assert page.finished.out.startswith("http://127.0.0.1:")
    np.testing.assert_array_equal(read_folder(Path("set")).frames[0].mask, mask)
    assert cli("data", "check", "set").status == 0


def test_a_save_from_an_older_mask_is_refused_even_after_a_restart(visit, flight):
    with visit(*ONE_FRAME) as page:
        mask, read = page.array("mask", NAME)
        page.save(NAME, np.ones_like(mask), read["revision"])
    with visit(*ONE_FRAME) as page:
        assert page.save(NAME, np.zeros_like(mask), read["revision"]).status_code == 409
        assert page.save(NAME, np.ones_like(mask), read["revision"]).status_code == 200
        for wrong in (mask[1:], np.full_like(mask, 3)):
            assert "does not fit" in page.save(NAME, wrong, read["revision"]).text
    assert (stored() == 1).all()


def test_a_failed_save_is_told_and_leaves_the_mask_whole(visit, flight):
    with visit(*ONE_FRAME) as page:
        mask, read = page.array("mask", NAME)
        Path(f"set/masks/.partial-{NAME}.png").mkdir()
        refusal = page.save(NAME, np.ones_like(mask), read["revision"], status="finished")
    assert (refusal.status_code, "cannot be written" in refusal.text) == (500, True)
    np.testing.assert_array_equal(stored(), mask)
    assert statuses() == {NAME: "model-labelled"}


def test_a_second_run_goes_on_with_the_same_frames_until_more_are_asked_for(visit, flight, cli):
    with visit("label", flight, "-o", "set", "--count", 2, "--start", "nothing") as page:
        first = list(statuses())
        assert (page.array("mask", first[0])[0] == 255).all()
        assert cli("data", "extract", flight, "-o", "set").is_refusal("another meltpond process")
    with visit("label", flight, "-o", "set") as page:
        assert statuses() == dict.fromkeys(first, "draft")
        assert len(page.ask("frames", "POST").json()["added"]) == 8
        assert page.ask("frames").json()["remaining"] == 0


def test_a_hand_made_set_keeps_its_rows_columns_and_masks(visit, flight):
    masks = scenes(3, (96, 96))[1]
    write_labelled_folder(Path("set"), 3)
    Path("set/masks/f0.png").unlink()
    painted = np.array([0, 128, 255], np.uint8)[masks[0]].repeat(2, 0).repeat(2, 1)
    drawing = save_image(Path("set/masks/f0_mask.bmp"), painted).read_bytes()
    text = "Name;Split;Lon (deg);Notes\r\nf0.png;train;-8.25;a, b\r\nf1;test;;\r\nf2;;;x\r\n"
    Path("set/manifest.csv").write_bytes(text.encode("utf-8-sig"))
    with visit("label", flight, "-o", "set", "--frames", "9") as page:
        mask, read = page.array("mask", "f0")
        np.testing.assert_array_equal(mask, masks[0])
        mask[:5] = 2
        assert page.save("f0", mask, read["revision"]).json() == {"status": "finished"}
    rows = [list(row.items())[:4] for row in read_rows(Path("set/manifest.csv"))]
    assert rows[0] == [
        ("Name", "f0.png"),
        ("Split", "train"),
        ("Lon (deg)", "-8.25"),
        ("Notes", "a, b"),
    ]
    assert Path("set/originals/masks/f0_mask.bmp").read_bytes() == drawing
    assert Path("set/originals/manifest.csv").read_bytes() == text.encode("utf-8-sig")
    labelled = read_folder(Path("set"))
    assert labelled.faults == ()
    assert [frame.split for frame in labelled.frames] == ["train", "test", "train"]
    np.testing.assert_array_equal([frame.mask for frame in labelled.frames], [mask, *masks[1:]])


def test_a_set_without_a_manifest_is_edited_in_place(visit):
    write_labelled_folder(Path("set"), 2)
    Path("set/masks/f1.png").unlink()
    with visit("label", "set", "-o", "set") as page:
        mask, read = page.array("mask", "f1")
        page.save("f1", mask, read["revision"], status="finished")
    assert statuses() == {"f0": "finished", "f1": "finished"}
    np.testing.assert_array_equal(stored("f1"), mask)


def test_splits_that_a_manifest_of_ours_would_hide_are_refused(cli, flight):
    write_labelled_folder(Path("set"), 1)
    Path("set/manifest.csv").write_text("name,subset\nf0,test\n")
    assert cli("data", "extract", flight, "-o", "set").is_refusal("Call it split")


def test_the_photograph_of_the_same_second_is_found_by_its_name_and_the_offset(visit, flight):
    for second in (20, 22, 26):
        save_photograph(Path(f"vis/20220718_1429{second}_400.jpg"), photograph()[0])
    with visit(*ONE_FRAME, "--visible", "vis") as page:
        _, facts = page.download("visible", name=NAME, turns=1)
        assert (facts["name"], facts["width"]) == ("20220718_142922_400.jpg", 192)
        assert facts["gap"] == pytest.approx(0.4, abs=1e-3)
    with visit(*ONE_FRAME, "--visible", "vis", "--visible-offset", -60) as page:
        assert "name" not in page.download("visible", name=NAME)[1]


def label_segments(page, name, truth):
    """Give a hundred segments the class of their pixel in the scene's truth."""
    numbers, _ = page.array("segments", name)
    places = np.unique(numbers, return_index=True)[1]
    for place in places[numbers.flat[places] > 0][:: -(-len(places) // 100)]:
        code = np.bincount(truth[numbers == numbers.flat[place]]).argmax()
        row, column = divmod(int(place), truth.shape[1])
        label = ["pond", "ice", "ocean"][code] if code < 3 else "unknown"
        query = {"name": name, "row": row, "column": column, "label": label, "before": ""}
        assert page.ask("segment-labels", "PUT", **query).status_code == 200
    return query


def test_labelled_segments_make_a_table_that_classifies_and_trains(visit, cli):
    image, truth = photograph()
    save_photograph(Path("2016_07_13.png"), image)
    with visit("label", "2016_07_13.png", "-o", "set") as page:
        last = label_segments(page, "2016_07_13", truth)
        assert page.ask("segment-labels", "PUT", **last | {"label": "mixed"}).status_code == 409
        counts = page.ask("segment-labels", name="2016_07_13").json()["counts"]
        assert page.download("segments.h5")[0] == Path("set/segments.h5").read_bytes()
    with h5py.File("set/segments.h5") as table:
        assert table["summer_feature_matrix"].shape == (sum(counts.values()), 16)
        assert np.count_nonzero(table["summer_labels"][:] == 3) == counts["pond"]
    cli("predict", "2016_07_13.png", "-o", "out", "--model", "set/segments.h5")
    assert np.mean(np.asarray(Image.open("out/2016_07_13_classified.png")) == truth) > 0.85
    overrides = ("model=forest", "data.table=set/segments.h5", "hydra.run.dir=run")
    assert cli("train", *overrides).status == 0


def test_thermal_segments_make_a_table_that_classifies_their_flight(visit, cli, flight):
    truth = scenes(3)[1][2]
    with visit(*ONE_FRAME) as page:
        label_segments(page, NAME, truth)
    save_image(Path("frame.png"), stretch(scenes(3)[0][2]))
    for path in (flight, "frame.png"):
        assert cli("predict", path, "-o", "out", "--model", "set/segments.h5").status == 0
    assert np.mean(np.asarray(Image.open("out/frame_classified.png")) == truth) > 0.8


def test_only_the_servers_own_page_is_answered_and_only_about_the_set(visit, flight):
    with visit(*ONE_FRAME) as page:
        assert "default-src 'self'" in page.get("/").headers["Content-Security-Policy"]
        for headers in (
            {"Host": "other.example:8750"},
            {"Origin": "http://other.example"},
            {"Origin": "http://127.0.0.1:8888"},
            {"Sec-Fetch-Site": "cross-site"},
            {"Meltpond-Folder": "of an earlier run"},
        ):
            assert page.get("/api/frames", headers=headers).status_code == 403
        assert page.get("/api/frames", headers={"Host": "localhost:9000"}).status_code == 200
        for address in ("/static/..%2Fserver.py", "/static/server.py", "/docs", "/flight.nc"):
            assert page.get(address).status_code == 404
        assert page.ask("picture", name="../../flight.nc").status_code == 400
        assert page.save("../other", stored(), "none").status_code == 400
        del page.headers["Meltpond-Folder"]
        assert page.ask("frames", "POST").status_code == 403


def test_a_port_in_use_is_refused(cli, flight):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert cli(*ONE_FRAME, "--port", taken.getsockname()[1]).is_refusal("in use", "--port")


def test_help_needs_no_server_and_labelling_no_torch(flight):
    script = """if True:
        import sys
        from meltpond.cli.app import app
        assert "fastapi" not in sys.modules
        import meltpond.labelling.assessing.routes, meltpond.labelling.label_app
        app(["data", "extract", "flight.nc", "-o", "set", "--count", "1"], standalone_mode=False)
        assert "torch" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script], cwd=flight.parent, check=True)
