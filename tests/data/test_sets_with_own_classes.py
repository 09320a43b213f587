"""Labelled sets that are read with a user's own classes."""

import numpy as np
import pytest
from PIL import Image

from meltpond.datasets.loading import load_dataset
from meltpond.errors import ConfigError
from meltpond.io.labels.class_files import read_classes, write_classes
from meltpond.own_classes import own_scheme

FIVE = [
    "pond",
    "ice",
    "ocean",
    {"name": "ridge", "counts_as": "ice", "colour": "#ff0000"},
    {"name": "cloud", "codes": [7, 40]},
]
VALUES = np.array([0, 1, 2, 3, 7, 40, 255, 1], "u1").repeat(8)[None].repeat(32, 0)
CODES = np.array([0, 1, 2, 3, 4, 4, 255, 1], "u1").repeat(8)[None].repeat(32, 0)
IMAGE = np.random.default_rng(0).integers(1, 255, VALUES.shape, "u1")


def write_set(folder, mask):
    for name, picture in (("images", Image.fromarray(IMAGE)), ("masks", mask)):
        (folder / name).mkdir(parents=True)
        picture.save(folder / name / "a.png")
    return folder


def indexed():
    picture = Image.fromarray(VALUES)
    picture.putpalette(np.random.default_rng(1).integers(0, 255, 768).tolist())
    return picture


@pytest.mark.parametrize(
    "mask",
    [
        Image.fromarray(VALUES),
        indexed(),
        Image.fromarray(np.array(own_scheme(FIVE).palette, "u1")[CODES]),
    ],
    ids=["grey", "indexed", "painted"],
)
def test_a_folder_is_read_by_the_codes_or_colours_of_the_classes(tmp_path, mask):
    dataset = load_dataset(write_set(tmp_path, mask), classes=FIVE)
    assert len(dataset) == 1
    assert dataset.scheme.classes[3:] == ("ridge", "cloud")
    assert np.array_equal(dataset[0].mask, CODES)


def test_a_folder_declares_its_classes(tmp_path):
    write_classes(write_set(tmp_path, Image.fromarray(VALUES)) / "classes.yaml", own_scheme(FIVE))
    (frame,) = dataset = load_dataset(tmp_path)
    assert dataset.scheme == own_scheme(FIVE)
    assert np.array_equal(frame.mask, CODES)


def test_stacks_take_own_classes(tmp_path):
    np.save(tmp_path / "images.npy", np.stack([IMAGE] * 2))
    np.save(tmp_path / "other.npy", np.stack([VALUES] * 2))
    dataset = load_dataset(tmp_path / "images.npy", classes=FIVE, masks=tmp_path / "other.npy")
    assert np.array_equal(dataset[1].mask, CODES)


def test_classes_of_a_built_in_set_are_merged():
    merged = [{"name": "floe", "counts_as": "ice", "codes": [0, 1]}, {"name": "ocean", "codes": 2}]
    plain, dataset = load_dataset("synthetic"), load_dataset("synthetic", classes=merged)
    assert np.array_equal(dataset[0].mask, plain[0].mask == 2)


def test_a_value_that_no_class_takes_is_a_fault(tmp_path):
    dataset = load_dataset(write_set(tmp_path, Image.fromarray(VALUES)), classes=FIVE[:4])
    assert not dataset.frames
    assert "a.png: its mask has the value(s) 7, 40" in dataset.faults[0]


@pytest.mark.parametrize("text", ["a: [", "model: unet", "- pond", "format_version: 2"])
def test_a_wrong_class_file_is_named(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(ConfigError, match=r"mine\.yaml"):
        read_classes(tmp_path / "mine.yaml")
