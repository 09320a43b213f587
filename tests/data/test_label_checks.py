"""`data check` and `evaluate` on labels that can be read, but are wrong or are the model's own."""

import json
import re
import shlex
from pathlib import Path

import cv2
import numpy as np
import pytest
from builders import TINY, save_image, scenes, stretch, write_labelled_folder
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from meltpond.analysis import label_fit
from meltpond.datasets.folds import make_folds
from meltpond.datasets.loading import load_dataset

CHECK = ("data", "check", "set")
BLOBS = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(120, 120, 3)), (0, 0), 3).argmax(2)


@pytest.fixture(scope="module")
def real(real_data):
    """Parts of two real frames that no shipped model was trained on, with their masks."""
    frames = load_dataset("thesis").split("test")
    return [(f.image[0, :320, :320].astype("u1"), f.mask[:320, :320]) for f in frames]


def write_set(pairs, change=lambda mask: mask, splits=()):
    for number, (image, mask) in enumerate(pairs):
        save_image(Path(f"set/images/f{number}.png"), np.ascontiguousarray(image))
        save_image(Path(f"set/masks/f{number}.png"), np.ascontiguousarray(change(mask)))
    if splits:
        rows = "".join(f"f{number},{split}\n" for number, split in enumerate(splits))
        Path("set/manifest.csv").write_text("name,split\n" + rows)


def test_the_published_set_raises_no_alarm_and_gets_a_contact_sheet(cli, real_data):
    done = cli("data", "check", "published")
    assert done.out.endswith("No faults found.\n")
    assert "16 frame(s) were compared" in done.out
    assert Image.open("published_contact_sheet.jpg").width > 1900


@pytest.mark.parametrize("values", [(1, 2, 0), (128, 255, 0)], ids=["codes", "as the eye sees it"])
def test_exchanged_classes_are_found_with_the_legend_that_mends_them(cli, real, values):
    write_set(real, lambda mask: np.uint8(values)[mask])
    done = cli(*CHECK, "--no-sheet")
    assert "No faults found" not in done.out
    assert "classes seem exchanged" in cli("evaluate", "set").err
    (legend,) = shlex.split(re.search(r"give --legend (\S+)", done.err)[1])
    for frame, (_, mask) in zip(load_dataset("set", legend=legend), real, strict=True):
        np.testing.assert_array_equal(frame.mask, mask)


def test_training_warns_of_exchanged_classes(cli, real):
    write_set(real, lambda mask: np.uint8([1, 2, 0])[mask])
    done = cli("train", *TINY, "data.path=set", "cv.folds=9", "hydra.run.dir=run")
    assert done.is_refusal("cv.folds=9")  # which spares the training
    assert "--legend pond=1,ice=2,ocean=0" in done.err
    assert "Model: tir" not in done.err


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (lambda mask: np.roll(mask, 99, 1), "moved about 100 pixels left"),
        (np.rot90, "turned by 90 degrees clockwise"),
        (lambda mask: np.minimum(mask, 1), "only 2 of the 3 classes"),
    ],
)
def test_shifted_turned_and_two_class_masks_are_found(cli, real, change, phrase):
    write_set(real[1:], change)
    assert phrase in cli(*CHECK, "--no-sheet").err.replace("about 99 ", "about 100 ")


def test_masks_that_belong_to_each_others_images_are_found(cli, real):
    write_set([(real[0][0], real[1][1]), (real[1][0], real[0][1])])
    assert "f0: its mask fits the image f1" in cli(*CHECK, "--no-sheet").err


def test_an_image_that_exif_turns_away_from_its_mask_is_noted(cli, real):
    write_set(real[:1])
    Path("set/images/f0.png").unlink()
    (exif := Image.Exif())[274] = 3
    save_image(Path("set/images/f0.jpg"), real[0][0], exif=exif, quality=95)
    done = cli(*CHECK, "--no-sheet")
    assert "turned by its EXIF orientation" in done.out
    assert "turned by 180 degrees" in done.err


@given(st.permutations(range(5)))
def test_any_order_of_codes_is_undone(order):
    confusion = (10 + 900 * np.eye(5))[order]
    found = label_fit.better_exchange(confusion)
    assert (found.classes if found else tuple(range(5))) == tuple(order)


@settings(max_examples=12)
@given(st.integers(0, 3), st.integers(-30, 30), st.integers(8, 30))
def test_any_turn_and_shift_is_undone(turns, down, right):
    mask = np.rot90(np.roll(BLOBS, (-down, -right), (0, 1)), -turns)
    sketches = (label_fit.sketch_classes(each.astype("u1"), 3) for each in (mask, BLOBS))
    found = label_fit.better_placement(*sketches, rows=120)
    names = ["", "90 degrees anticlockwise", "180 degrees", "90 degrees clockwise"]
    assert (found.turn.removeprefix("turned by "), found.down, found.right) == (
        names[turns],
        down,
        right,
    )


def test_frames_that_overlap_in_part_are_found_and_kept_in_one_fold(cli, real_data):
    whole, other = ((f.image[0].astype("u1"), f.mask) for f in load_dataset("thesis")[:2])
    parts = [(whole, 0, 0, 0), (whole, 0, 160, 1), (whole, 160, 240, 0)]
    parts += [(other, 0, 0, 0), (other, 240, 240, 0)]
    pairs = [[np.rot90(a[y : y + 240, x : x + 240], k) for a in pair] for pair, y, x, k in parts]
    write_set(pairs, splits=["train", "train", "test", "train", "train"])
    done = cli(*CHECK, "--no-sheet")
    assert re.findall(r"(f\d and f\d) share 3\d% .* cv.by=overlap", done.out) == ["f0 and f1"]
    assert re.findall(r"(f\d and f\d) share 2\d% .* two splits", done.err) == ["f1 and f2"]
    folds = make_folds(load_dataset("set").frames, 3, "overlap", seed=0)
    held_out = sorted([frame.name for frame in fold.validation] for fold in folds)
    assert held_out == [["f0", "f1", "f2"], ["f3"], ["f4"]]


def test_a_contact_sheet_replaces_only_an_earlier_one(cli):
    write_labelled_folder(Path("set"), 1)
    assert all("set_contact_sheet.jpg" in cli(*CHECK).out for _ in range(2))
    mine = save_image(Path("mine.jpg"), np.zeros((9, 9), "u1")).read_bytes()
    assert cli(*CHECK, "--sheet", "mine.jpg").is_refusal("mine.jpg: exists")
    assert Path("mine.jpg").read_bytes() == mine


@pytest.mark.parametrize("is_recorded", [True, False])
def test_evaluate_says_how_much_of_the_models_own_masks_was_changed(cli, real, is_recorded):
    save_image(Path("in/frame.png"), real[0][0])
    cli("data", "extract", "in", "-o", "set")
    start = np.array(Image.open("set/masks/frame.png"))
    edited, rows = start.copy(), 240 if is_recorded else 16
    edited[:rows] = (start[:rows] + 1) % 3
    save_image(Path("set/masks/frame.png"), edited)
    if not is_recorded:
        Path("set/manifest.csv").unlink()
    done = cli("evaluate", "set", "--unfinished", "--json")
    started = json.loads(done.out)["started_from_model"]
    assert started == {"frames": ["frame"], "changed": pytest.approx(rows / 320, abs=0.005)}
    assert "began as this model's own prediction" in done.err
    assert "meltpond assess" in cli("evaluate", "set", "--unfinished").out


def test_masks_that_a_person_drew_raise_no_warning_in_evaluate(cli, real):
    write_set(real)
    done = cli("evaluate", "set", "--json")
    assert (json.loads(done.out)["started_from_model"], "warning" in done.err) == (None, False)


def test_own_classes_are_checked_and_each_is_scored(cli):
    frames, masks = scenes(3, (96, 96))
    masks[:, :30][masks[:, :30] == 1] = 7
    write_set(zip(map(stretch, frames), masks, strict=True))
    classes = "[pond, ice, ocean, {name: ridge, counts_as: ice, codes: 7}]"
    Path("mine.yaml").write_text(classes)
    checked = cli(*CHECK, "--classes", "mine.yaml")
    assert f"ridge {np.mean(masks == 7):.1%}" in checked.out
    merged = json.loads(cli("evaluate", "set", "--classes", "mine.yaml", "--json").out)
    assert sum(merged["confusion"][1]) == np.isin(masks, (1, 7)).sum()

    own = ("data.path=set", f"classes={classes}", "cv.folds=0", "hydra.run.dir=run")
    assert cli("train", *TINY, *own).status == 0
    scores = json.loads(cli("evaluate", "set", "--model", "run", "--json").out)
    assert list(scores["iou"]) == ["pond", "ice", "ocean", "ridge"]
    assert sum(scores["confusion"][3]) == np.count_nonzero(masks == 7)
    Path("set/classes.yaml").write_text(classes.replace("ridge", "snow"))
    assert cli("evaluate", "set", "--model", "run").is_refusal("trained on the set's classes")
