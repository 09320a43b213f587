"""Sets that are too large for memory: their frames are read when used, and checked once."""

import os
import pickle
import tracemalloc
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from builders import save_image
from hypothesis import given
from hypothesis import strategies as st

from meltpond.datasets.check import check_dataset
from meltpond.datasets.fingerprint import first_matches, same_frame
from meltpond.datasets.folds import make_folds
from meltpond.datasets.loading import load_dataset
from meltpond.datasets.readers import folders
from meltpond.datasets.readers.sequences import from_sequence

RNG = np.random.default_rng(0)
IMAGES = RNG.integers(1, 255, (24, 128, 128), "u1")
MASKS = RNG.integers(0, 3, (24, 8, 8), "u1").repeat(16, 1).repeat(16, 2)
FRAME_BYTES = 5 * 128 * 128


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr("meltpond.datasets.lazy_frames.CACHE_BYTES", 2 * FRAME_BYTES)
    monkeypatch.setattr("meltpond.datasets.readers.remembered.LEAST_FRAMES", 10)


@pytest.fixture
def folder(tmp_path):
    for number, (image, mask) in enumerate(zip(IMAGES, MASKS, strict=True)):
        save_image(tmp_path / f"set/images/f{number}.png", image)
        save_image(tmp_path / f"set/masks/f{number}.png", mask)
    return tmp_path / "set"


@pytest.fixture
def stacks(tmp_path):
    np.save(tmp_path / "images.npy", IMAGES)
    np.save(tmp_path / "masks.npy", MASKS)
    return tmp_path / "images.npy"


class Items:
    def __len__(self):
        return len(IMAGES)

    def __getitem__(self, index):
        return IMAGES[index], MASKS[index]


@pytest.mark.parametrize("source", ["folder", "stacks", "items"])
def test_all_frames_are_right_while_only_a_few_are_in_memory(request, source):
    path = None if source == "items" else request.getfixturevalue(source)
    dataset = load_dataset(path) if path else from_sequence(Items())
    dataset = pickle.loads(pickle.dumps(dataset))  # as it reaches a worker
    tracemalloc.start()
    for frame, image, mask in zip(dataset, IMAGES, MASKS, strict=True):
        assert np.array_equal(frame.image[0], image)
        assert np.array_equal(frame.mask, mask)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 8 * FRAME_BYTES


def frames_read(action):
    with mock.patch.object(folders, "_read_frame", wraps=folders._read_frame) as spy:
        result = action()
    return result, [call.args[0].stem for call in spy.call_args_list]


def test_a_second_start_reads_only_the_files_that_changed(folder):
    first = load_dataset(folder)
    save_image(folder / "masks/f3.png", np.ones((128, 128), "u1"))

    def start():
        dataset = load_dataset(folder)
        make_folds(dataset.frames, 4, "frame", 0)
        return dataset, check_dataset(dataset)

    (second, report), read = frames_read(start)
    assert (read, report.faults) == (["f3"], ())
    assert second[3].class_counts == {1: 128 * 128}
    assert [a.name for a, b in zip(first, second, strict=True) if a.digest != b.digest] == ["f3"]
    assert (second[5].fingerprint, second[5].info) == (replace(first[5]).fingerprint, first[5].info)


def test_another_legend_or_a_damaged_record_has_the_set_read_again(folder):
    load_dataset(folder)
    swapped = load_dataset(folder, legend="pond=2,ice=1,ocean=0")
    assert swapped[0].class_counts[0] == np.count_nonzero(MASKS[0] == 2)
    (folder / ".meltpond/frames.json").write_text('{"format_version": 1, "frames": 3')
    assert len(frames_read(lambda: load_dataset(folder))[1]) == len(IMAGES)


def test_a_white_mask_follows_the_other_masks_when_they_change(folder):
    save_image(folder / "masks/f0.png", np.full((128, 128), 255, "u1"))
    assert set(load_dataset(folder)[0].class_counts) == {255}
    for number in range(1, len(MASKS)):
        path = save_image(folder / f"masks/f{number}.png", np.uint8([0, 128, 255])[MASKS[number]])
        os.utime(path, (0, 0))
    assert set(load_dataset(folder)[0].class_counts) == {2}


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 256)), max_size=6))
def test_fingerprints_match_in_bulk_as_they_do_in_pairs(choices):
    bases = [int.from_bytes(IMAGES[i, 0, :32].tobytes()) for i in range(3)]
    prints = ["", *(f"{bases[i] ^ (2**flipped - 1):064x}" for i, flipped in choices)]
    expected = [next((i for i, b in enumerate(prints) if same_frame(a, b)), None) for a in prints]
    assert first_matches(prints, prints) == expected
