import shutil

import numpy as np
import pytest
from builders import save_image, scenes, stretch, write_labelled_folder
from PIL import Image

from meltpond.data.datasets import DataConfig, load_dataset

PAINT = np.array([0, 128, 255], np.uint8)


@pytest.fixture
def folder(tmp_path):
    return write_labelled_folder(tmp_path / "set")


def first_mask(folder, **options):
    dataset = load_dataset(DataConfig(path=str(folder), **options))
    assert dataset.faults == ()
    return dataset.frames[0].mask


def test_check_reports_class_shares(cli, folder):
    shares = np.bincount(scenes(4, (96, 96))[1].ravel()) / (4 * 96 * 96)
    done = cli("data", "check", folder)
    assert done.status == 0
    assert f"train: 4 frames; pond {shares[0]:.1%}, ice {shares[1]:.1%}" in done.out


def test_check_lists_every_fault(cli, folder):
    (folder / "masks/f0.png").unlink()
    save_image(folder / "masks/f1.png", np.ones((40, 96), np.uint8))
    save_image(folder / "masks/f2.png", np.tile(np.uint8([0, 1, 7]), (96, 32)))
    save_image(folder / "images/copy.png", np.asarray(Image.open(folder / "images/f3.png")) // 2)
    shutil.copy(folder / "masks/f3.png", folder / "masks/copy.png")
    rows = "".join(f"f{i},a,train\n" for i in range(4))
    (folder / "manifest.csv").write_text(f"name,group,split\n{rows}copy,a,test\n")
    done = cli("data", "check", folder)
    assert done.status == 2
    for phrase in ("f0.png: unpaired", "f1.png: wrong size", "values (7)", "in two splits"):
        assert phrase in done.err


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "P"])
def test_black_grey_white_masks_give_the_codes(folder, mode):
    truth = first_mask(folder)
    (folder / "masks/f0.png").unlink()
    Image.fromarray(PAINT[truth]).convert(mode).save(folder / "masks/f0_mask.png")
    assert np.array_equal(first_mask(folder), truth)


def test_an_enlarged_soft_mask_gets_no_rim_of_ice_between_pond_and_ocean(folder):
    truth = np.full((96, 96), 2, np.uint8)
    truth[20:40, 20:40], truth[60:] = 0, 1
    soft = Image.fromarray(PAINT[truth]).resize((481, 469), Image.Resampling.BILINEAR)
    soft.save(folder / "masks/f0.png")
    mask = first_mask(folder)
    assert not (mask[:55] == 1).any()
    assert (mask == truth).mean() > 0.99


def test_coloured_masks_follow_their_legend(folder):
    colours = np.uint8([[0, 0, 255], [255, 255, 255], [0, 0, 0]])
    truths = scenes(4, (96, 96))[1]
    for number, truth in enumerate(truths):
        save_image(folder / f"masks/f{number}.png", colours[truth])
    legend = {"pond": "#0000ff", "ice": "ffffff", "ocean": "000000"}
    assert np.array_equal(first_mask(folder, legend=legend), truths[0])
    assert "legend" in load_dataset(DataConfig(path=str(folder))).faults[0]


def test_white_is_no_data_among_coded_masks(folder):
    save_image(folder / "masks/f0.png", np.full((96, 96), 255, np.uint8))
    assert (first_mask(folder) == 255).all()


def test_stacks_pair_by_name_and_may_have_many_bands(tmp_path):
    frames, masks = scenes(3)
    np.save(
        tmp_path / "train_images.npy", np.stack([stretch(frames) // n for n in (1, 2, 3, 4, 5)], -1)
    )
    np.save(tmp_path / "train_masks.npy", masks)
    frame = load_dataset(DataConfig(path=str(tmp_path / "train_images.npy"))).frames[2]
    assert frame.image.shape == (5, 96, 128)
    assert np.array_equal(frame.mask, masks[2])


def test_the_published_set_has_sixteen_distinct_frames(cli, real_data):
    done = cli("data", "check", "published")
    assert "train: 14 frames" in done.out
    assert "test: 2 frames" in done.out
    assert "same frame" not in done.out + done.err
    assert len(load_dataset(DataConfig("thesis")).split("train")) == 8
