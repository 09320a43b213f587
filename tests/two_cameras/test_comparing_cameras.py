import json
from pathlib import Path

import numpy as np
import pytest
from builders import predict_codes, read_rows, save_image, write_flight
from PIL import Image

import meltpond
from meltpond.analysis.registration.ponds import found_by_size, match_ponds
from meltpond.classes import ICE, NODATA, OCEAN, POND
from meltpond.datasets.loading import choose_data, load_dataset


def without_small_ponds(ground):
    """The ground as a thermal camera sees it that misses every pond of under 64 pixels."""
    from scipy import ndimage

    pond_of_pixel, _ = ndimage.label(ground == POND)
    is_small = np.bincount(pond_of_pixel.ravel())[pond_of_pixel] < 64
    return np.where((ground == POND) & is_small, ICE, ground).astype(np.uint8)


@pytest.fixture(scope="module")
def results(cameras, tmp_path_factory):
    """The true masks of both cameras, as results of `predict`."""
    folder, seen = tmp_path_factory.mktemp("true"), without_small_ponds(cameras.ground)
    masks = np.stack([view.mask(seen) for view in cameras.thermal_views])
    for path, view in zip(
        sorted(cameras.photographs.iterdir()), cameras.visible_views, strict=True
    ):
        save_image(folder / "photos" / f"{path.stem}.png", view.mask(cameras.ground) + np.uint8(1))
    thermal = predict_codes(write_flight(folder / "flight.nc", masks + 1.0), folder / "thermal")
    return thermal, predict_codes(folder / "photos", folder / "visible")


def summary():
    return json.loads(Path("c/comparison.json").read_text())


def test_two_cameras_are_compared_pond_by_pond_on_their_common_ground(cli, aligned, results):
    done = cli("compare", *results, "--aligned", aligned.folder, "-o", "c", "--pixel-size", 0.5)
    found = summary()
    assert (found["by"], found["pairs"]) == ("alignment", len(aligned.aligned))
    assert "could not be aligned" in done.out
    shares = {size["smallest"]: size["share_found"] for size in found["ponds"]["visible"]}
    assert shares[4] < 0.1 < 0.9 < shares[16]  # 64 pixels are 16 square metres
    confusion = np.array(found["confusion"])
    assert confusion[OCEAN, OCEAN] > 0.95 * confusion[OCEAN].sum()
    assert confusion[POND, ICE] > 3 * confusion[ICE, POND]
    assert found["a"]["mpf"]["value"] == pytest.approx(
        confusion[:, 0].sum() / confusion[:, :2].sum()
    )
    assert found["b"]["mpf"]["value"] == pytest.approx(confusion[0].sum() / confusion[:2].sum())
    visible = [row for row in read_rows(Path("c/ponds.csv")) if row["camera"] == "visible"]
    assert len(visible) == sum(size["ponds"] for size in found["ponds"]["visible"])

    swapped = meltpond.compare(*results[::-1], aligned=aligned.folder)
    assert np.array_equal(swapped.confusion, confusion.T)
    assert sum(size.ponds for size in swapped.ponds.visible_by_size) == len(visible)


def test_results_of_other_images_are_refused(cli, aligned, results):
    command = ["compare", "--aligned", aligned.folder, "-o", "c"]
    assert cli(*command, results[1], results[1]).is_refusal("none of its aligned pairs")
    assert cli(*command, *results, "--crop", 0.5).is_refusal("Leave out")
    assert cli("compare", *results, "--aligned", ".", "-o", "c").is_refusal("alignment.csv")


def test_a_pond_is_found_by_a_quarter_of_its_area_unless_the_edge_cuts_it():
    visible, thermal = np.full((2, 12, 30), ICE, np.uint8)
    for left in (0, 6, 12, 18, 24):
        visible[4:8, left : left + 4] = POND
    visible[1, 10] = thermal[4, 6:10] = thermal[4, 12:15] = thermal[4:8, 18:22] = POND
    thermal[8, 25] = NODATA
    sizes = found_by_size([match_ponds(visible, thermal)])
    assert [(s.smallest, s.largest, s.ponds, s.found) for s in sizes] == [
        (1, 4, 1, 0),
        (16, 64, 3, 2),
    ]


def test_compare_finds_the_clock_offset_from_the_masks(cli, results):
    assert cli("compare", *results, "-o", "c").is_refusal("--offset auto")
    cli("compare", *results, "-o", "c", "--offset", "auto")
    assert summary()["offset_s"] == pytest.approx(-67, abs=0.1)


@pytest.mark.parametrize(
    ("side", "to", "bands"), [(1, "thermal", 1), (0, "visible", 3), (1, "four-band", 4)]
)
def test_masks_are_carried_as_a_model_labelled_set(cli, cameras, aligned, results, side, to, bands):
    command = ["data", "carry", results[side], "--aligned", aligned.folder, "--to", to, "-o", "set"]
    assert f"Added {len(aligned.aligned)} model-labelled" in cli(*command).out
    assert {row["status"] for row in read_rows(Path("set/manifest.csv"))} == {"model-labelled"}
    frame = load_dataset(choose_data("set", unfinished=True)).frames[2]
    if to == "visible":
        truth = cameras.visible_views[2].mask(without_small_ponds(cameras.ground))
    else:
        truth = cameras.thermal_views[2].mask(cameras.ground)
    known = frame.mask != NODATA
    assert (len(frame.image), 0.6 < known.mean() < 0.95) == (bands, True)
    assert np.mean(frame.mask[known] == truth[known]) > 0.96

    Image.open(corrected := Path(f"set/masks/{frame.name}.png")).rotate(180).save(corrected)
    before = corrected.read_bytes()
    assert "Added 0" in cli(*command).out
    assert corrected.read_bytes() == before


def test_a_carried_test_frame_stays_a_test_frame(cli, cameras, aligned):
    mask = cameras.thermal_views[4].mask(cameras.ground)
    for folder in ("images", "masks"):
        save_image(Path(f"drawn/{folder}/flight_f0004.png"), mask)
    Path("drawn/manifest.csv").write_text("name,group,split\nflight_f0004,north,test\n")
    cli("data", "carry", "drawn", "--aligned", aligned.folder, "--to", "visible", "-o", "set")
    (row,) = read_rows(Path("set/manifest.csv"))
    assert (row["name"], row["group"], row["split"]) == ("20220718_143031_200", "north", "test")


def test_masks_are_not_carried_to_their_own_camera(cli, aligned, results):
    done = cli(
        "data", "carry", results[0], "--aligned", aligned.folder, "--to", "thermal", "-o", "s"
    )
    assert done.is_refusal("no mask of the photographs")
