import shutil
import unicodedata

import numpy as np
import pytest
from builders import save_image, scenes, stretch, write_labelled_folder, write_raster
from PIL import Image, ImageFilter

from meltpond.classes import SURFACE
from meltpond.datasets.loading import DataConfig, load_dataset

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


def save_indexed(path, indices, colours):
    picture = Image.fromarray(indices)
    picture.putpalette(np.ravel(colours).tolist())
    picture.save(path)


def as_raster(path, values, **profile):
    write_raster(path.with_suffix(".tif"), values[None], **profile)


@pytest.mark.parametrize(
    "save",
    [
        lambda path, m: save_image(path, np.dstack([m] * 3)),
        lambda path, m: save_image(path, PAINT[m] * np.uint16(257)),
        lambda path, m: save_image(path, np.uint8([0, 211, 255])[m]),
        lambda path, m: save_image(path, np.uint8(SURFACE.colours)[m]),
        lambda path, m: save_indexed(path, 2 - m, SURFACE.colours[::-1]),
        lambda path, m: save_indexed(path, m, [(0, 0, 0)] * 3),
        lambda path, m: save_indexed(path, m, [(0, 0, 0), (128, 0, 0), (0, 128, 0)]),
        lambda path, m: as_raster(path, m.astype("f8"), nodata=-9999),
        lambda path, m: as_raster(path, m.astype("i8"), nodata=0),
        lambda path, m: np.save(path.with_suffix(".npy"), np.dstack([m / 2] * 3)),
        lambda path, m: np.save(path.with_suffix(".npy"), m[..., None]),
        lambda path, m: save_image(path.with_name("F0.png_Masks.PNG"), m),
    ],
)
def test_a_mask_gives_the_same_classes_however_it_was_saved(folder, save):
    truth = first_mask(folder)
    (folder / "masks/f0.png").unlink()
    save(folder / "masks/f0.png", truth)
    assert np.array_equal(first_mask(folder), truth)


def test_sixteen_bit_codes_with_no_data_stay_codes(folder):
    truth = first_mask(folder).copy()
    truth[:9] = 255
    save_image(folder / "masks/f0.png", np.where(truth == 255, 65535, truth.astype(np.uint16)))
    assert np.array_equal(first_mask(folder), truth)


def test_a_legend_tells_apart_codes_in_another_order(folder):
    truths = scenes(4, (96, 96))[1]
    for number, truth in enumerate(truths):
        save_image(folder / f"masks/f{number}.png", 3 - truth)
    legend = {"pond": "030303", "ice": "020202", "ocean": "010101"}
    assert np.array_equal(first_mask(folder, legend=legend), truths[0])


@pytest.mark.parametrize(("name", "blur"), [("f0.png", 1), ("f0.png", 3), ("f0.jpg", 0)])
def test_a_feathered_or_jpeg_mask_without_ice_gets_none(folder, name, blur):
    pond = np.hypot(*(np.indices((96, 96)) - 48)) < 25
    (folder / "masks/f0.png").unlink()
    drawn = Image.fromarray(np.where(pond, 0, 255).astype(np.uint8))
    drawn.filter(ImageFilter.GaussianBlur(blur)).save(folder / "masks" / name)
    mask = first_mask(folder)
    assert set(np.unique(mask)) == {0, 2}
    assert np.mean((mask == 0) == pond) > 0.99


def test_masks_that_would_be_misread_are_faults(cli, folder):
    truth, colours = first_mask(folder), [(0, 0, 255), (255, 255, 255), (0, 0, 0)]
    save_indexed(folder / "masks/f0.png", truth, colours)
    save_indexed(folder / "masks/f1.png", 2 - truth, colours[::-1])
    painted = np.uint8(SURFACE.colours)[truth]
    painted[10:16, 10:16] = (255, 0, 0)
    save_image(folder / "masks/f2.png", painted)
    (folder / "masks/f3.png").unlink()
    save_image(folder / "masks/f3.jpg", truth)
    done = cli("data", "check", folder)
    assert "read as pond=0000ff,ice=ffffff,ocean=000000" in done.out
    for phrase in ("f1.png: its palette", "f2.png: unknown mask value (255, 0, 0)", "survive JPEG"):
        assert phrase in done.err


def test_a_manifest_from_a_spreadsheet_finds_its_frames_and_groups(folder):
    names = {"f0": "0012", "f1": unicodedata.normalize("NFD", "scène"), "f2": "a_label"}
    for kind in ("images", "masks"):
        for old, new in names.items():
            (folder / kind / f"{old}.png").rename(folder / kind / f"{new}.png")
    shutil.copy(folder / "masks/f3.png", folder / "images/f3_classified.png")
    rows = (
        "Name;Group;Split\r\n12;Flight 9;Train\r\nscène;flight 9;\r\nA_LABEL;NA;\r\nF3.PNG;b;TEST"
    )
    (folder / "Manifest.CSV").write_bytes(rows.encode("cp1252"))
    dataset = load_dataset(DataConfig(path=str(folder)))
    assert dataset.faults == ()
    assert {frame.name: (frame.group, frame.split) for frame in dataset.frames} == {
        "0012": ("Flight 9", "train"),
        names["f1"]: ("Flight 9", "train"),
        "a_label": ("", "train"),
        "f3": ("b", "test"),
    }


@pytest.mark.parametrize(
    ("name", "column", "phrase"),
    [
        ("manifest.csv.txt", "split", "name it manifest.csv"),
        ("manifest.csv", "set", "Call it split"),
    ],
)
def test_test_frames_are_never_trained_on_for_a_wrong_name(cli, folder, name, column, phrase):
    (folder / name).write_text(f"name,{column}\nf0,train\nf1,train\nf2,train\nf3,test\n")
    assert cli("data", "check", folder).is_refusal(phrase)


def test_a_stack_of_masks_may_have_a_frame_of_one_class_and_shades_up_to_one(tmp_path):
    frames, masks = scenes(3)
    masks[0], masks[1] = 0, 2
    np.save(tmp_path / "images.npy", frames)
    np.save(tmp_path / "masks.npy", masks / 2)
    dataset = load_dataset(DataConfig(path=str(tmp_path / "images.npy")))
    assert np.array_equal([frame.mask for frame in dataset.frames], masks)
