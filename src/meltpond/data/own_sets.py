"""Reading a user's labelled set: a folder of images and masks, or a pair of stacks."""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.data.labelled import LabelledFrame, LabelledSet
from meltpond.errors import DatasetError, InputError, suggest
from meltpond.io.files import visible_files
from meltpond.io.frames import FrameInfo
from meltpond.io.images import IMAGE_SUFFIXES, read_header, read_image
from meltpond.io.manifest import FINISHED, STATUSES, status_of
from meltpond.io.masks import Legend, decode_mask, holds_codes, read_drawing, shrink_mask
from meltpond.io.stacks import map_array, open_stack
from meltpond.io.tables import read_table

_SUFFIXES = {*IMAGE_SUFFIXES, ".npy"}
_MASK_ENDING = re.compile(r"[_-](mask|label|classified)$", re.IGNORECASE)
_SPLITS = {"": "train", "train": "train", "training": "train", "test": "test", "testing": "test"}
_MOST_STRETCH = 0.05  # GIMP masks of 3210 x 2345 for 640 x 480 are 2.7 % too wide
Decoder = Callable[[str, NDArray[Any]], NDArray[np.uint8]]  # a file's name and values to classes


@dataclass(frozen=True)
class _Pair:
    name: str
    where: str
    image: NDArray[np.float32]
    drawing: NDArray[Any]
    info: FrameInfo
    group: str = ""
    split: str = "train"


def _fit_mask(pair: _Pair, mask: NDArray[np.uint8]) -> NDArray[np.uint8]:
    shape = pair.image.shape[1:]
    if mask.shape == shape:
        return mask
    zoom = np.divide(mask.shape, shape)
    if zoom.min() < 1.2 or abs(zoom[0] / zoom[1] - 1) > _MOST_STRETCH:
        raise InputError(
            f"{pair.where}: wrong size, {mask.shape[1]} x {mask.shape[0]} for an image of "
            f"{shape[1]} x {shape[0]}. Save the mask at the image's size, or enlarged as a whole."
        )
    return shrink_mask(mask, shape)


def _assemble(
    name: str,
    pairs: list[_Pair],
    faults: list[str],
    legend: Legend | None,
    decode: Decoder | None = None,
) -> LabelledSet:
    verdicts = [False if legend else holds_codes(pair.drawing) for pair in pairs]
    frames, enlarged = [], 0
    for pair, verdict in zip(pairs, verdicts, strict=True):
        # A mask of only 0 and 255 is read the way that the others are.
        coded = any(verdicts) if verdict is None else verdict
        try:
            painted = functools.partial(decode_mask, coded=coded, legend=legend)
            mask = _fit_mask(pair, (decode or painted)(pair.where, pair.drawing))
        except InputError as error:
            faults.append(str(error))
            continue
        enlarged += mask.shape != pair.drawing.shape[:2]
        mask = np.where(np.isfinite(pair.image).all(axis=0), mask, np.uint8(NODATA))
        frames.append(LabelledFrame(pair.name, pair.image, mask, pair.group, pair.split, pair.info))
    notes = [f"{enlarged} masks differ in size from their images and were shrunk to fit."]
    return LabelledSet(name, tuple(frames), "", tuple(faults), tuple(notes if enlarged else ()))


def _files_by_name(folder: Path, are_masks: bool) -> dict[str, list[Path]]:
    files = defaultdict(list)
    for path in visible_files(folder):
        if path.suffix.lower() in _SUFFIXES:
            name = path.relative_to(folder).with_suffix("").as_posix()
            files[_MASK_ENDING.sub("", name) if are_masks else name].append(path)
    return files


def _read_manifest(
    folder: Path, names: set[str], faults: list[str]
) -> dict[str, tuple[str, str, str]]:
    """Each frame's group, split and status."""
    paths = [path for path in folder.iterdir() if path.name.lower() == "manifest.csv"]
    if not paths:
        return dict.fromkeys(names, ("", "train", FINISHED))
    entries: dict[str, tuple[str, str, str]] = {}
    for row in read_table(paths[0], "name"):
        name, split = row.get("name", "").replace("\\", "/"), row.get("split", "").lower()
        if name not in names and Path(name).suffix.lower() in _SUFFIXES:
            name = name.rsplit(".", 1)[0]
        status = status_of(row)
        entry = (row.get("group", ""), _SPLITS.get(split, split), status)
        if status not in STATUSES:
            remedy = suggest(status, STATUSES)
            faults.append(f"{paths[0]}: '{name}' has the status '{status}'. {remedy}")
        elif name not in names and status == FINISHED:
            faults.append(f"{paths[0]}: lists '{name}', which has no image. Remove the row.")
        elif split not in _SPLITS:
            faults.append(f"{paths[0]}: '{name}' has the split '{split}'. Write train or test.")
        if entries.setdefault(name, entry) != entry:
            faults.append(f"{paths[0]}: lists '{name}' in two splits or groups. Keep one row.")
    for name in sorted(names - set(entries)):
        faults.append(f"{paths[0]}: has no row for '{name}'. Add one, with its split.")
    return entries


def _subfolder(folder: Path, name: str) -> Path | None:
    return next((path for path in folder.iterdir() if path.name.lower() == name), None)


def _read_frame(path: Path) -> tuple[NDArray[np.float32], FrameInfo]:
    if path.suffix.lower() != ".npy":
        return read_image(path), read_header(path).info
    stack = open_stack(path)
    if len(stack) != 1:
        raise InputError(f"{path}: holds {len(stack)} frames. Save one a file, bands last.")
    return stack.read([0])[0], stack.info(0)


def _read_pair(name: str, files: Mapping[str, list[Path]], legend: Legend | None) -> _Pair:
    for kind, paths in files.items():
        if not paths:
            other = next(found[0] for found in files.values() if found)
            raise InputError(f"{other}: unpaired, with no {kind} named {name}. Add or remove it.")
        if len(paths) > 1:
            raise InputError(f"{paths[0]}: {paths[1].name} has the same name. Keep one of them.")
    (image_path,), (mask_path,) = files["image"], files["mask"]
    image, info = _read_frame(image_path)
    is_array = mask_path.suffix.lower() == ".npy"
    drawing = np.array(map_array(mask_path)) if is_array else read_drawing(mask_path, bool(legend))
    return _Pair(name, str(mask_path), image, drawing, info)


def _status_notes(statuses: list[str], unfinished: bool) -> list[str]:
    counts = Counter(status for status in statuses if status != FINISHED)
    listed = " and ".join(f"{count} {status}" for status, count in counts.items())
    if not counts:
        return []
    if unfinished:
        return [f"{listed} frame(s) are included: scores on them are not accuracy."]
    return [f"{listed} frame(s) are left out. To use them: --unfinished, or data.unfinished=true."]


def read_folder(
    folder: Path,
    legend: Legend | None = None,
    unfinished: bool = False,
    decode: Decoder | None = None,
) -> LabelledSet:
    """Read `images/` and `masks/`, paired by name, with an optional `manifest.csv`.

    `decode` is for masks of other classes than pond, ice and ocean.
    """
    image_folder, mask_folder = _subfolder(folder, "images"), _subfolder(folder, "masks")
    if image_folder is None or mask_folder is None:
        raise DatasetError(
            f"{folder}: not a labelled set. Put the frames in images/ and their masks in "
            "masks/, or give the path of a .npy stack."
        )
    images, masks = _files_by_name(image_folder, False), _files_by_name(mask_folder, True)
    faults: list[str] = []
    manifest = _read_manifest(folder, set(images), faults)
    pairs, statuses = [], []
    for name in dict.fromkeys([*images, *masks]):
        group, split, status = manifest.get(name, ("", "train", FINISHED))
        if status == FINISHED or masks[name]:
            statuses.append(status)
        if status != FINISHED and not (unfinished and masks[name]):
            continue
        try:
            pair = _read_pair(name, {"image": images[name], "mask": masks[name]}, legend)
        except InputError as error:
            faults.append(str(error))
            continue
        pairs.append(replace(pair, group=group, split=split))
    if manifest and not pairs and not faults:
        faults.append(
            f"{folder}: no frame is finished. Finish some in `meltpond label`, or use the others "
            "with --unfinished (data.unfinished=true in training)."
        )
    dataset = _assemble(str(folder), pairs, faults, legend, decode)
    return replace(dataset, notes=(*dataset.notes, *_status_notes(statuses, unfinished)))


def _masks_beside(images: Path) -> Path:
    for ours, theirs in (("images", "masks"), ("image", "mask"), ("im", "ma")):
        before, found, after = images.name.rpartition(ours)
        if found and (path := images.with_name(before + theirs + after)).exists():
            return path
    raise DatasetError(
        f"{images}: found no stack of masks beside it. Name the two like images.npy and "
        "masks.npy, or give the masks with --masks (data.masks in training)."
    )


def read_stacks(
    images: Path, masks: Path | None = None, split: str = "train", legend: Legend | None = None
) -> LabelledSet:
    """Read a stack of frames and a stack of masks, by default the one named like it."""
    stack = open_stack(images)
    masks = masks or _masks_beside(images)
    drawings = open_stack(masks)
    if len(drawings) != len(stack) or not drawings.is_grey:
        raise DatasetError(
            f"{masks}: has shape {map_array(masks).shape} for {len(stack)} frames in "
            f"{images.name}. Save one mask a frame, as (frame, row, column)."
        )
    pairs = [
        _Pair(
            f"{split}_{i}",
            f"{masks} [{i}]",
            stack.read([i])[0],
            drawings.read([i])[0, 0],
            stack.info(i),
            split=split,
        )
        for i in range(len(stack))
    ]
    return _assemble(str(images), pairs, [], legend)
