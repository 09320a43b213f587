"""Reading a user's labelled set: a folder of images and masks, or a pair of stacks."""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.readers.manifest_matching import SUFFIXES, Entry, name_finder, read_manifest
from meltpond.errors import DatasetError, InputError
from meltpond.io.files import visible_files
from meltpond.io.frames import FrameInfo
from meltpond.io.images.reader import ImageFile, read_header
from meltpond.io.labels.manifest import FINISHED
from meltpond.io.labels.mask_decoding import (
    Legend,
    decode_mask,
    decode_own_mask,
    holds_codes,
    shrink_mask,
)
from meltpond.io.labels.mask_files import (
    Palette,
    as_levels,
    from_bands,
    read_own_drawing,
    read_with_palette,
)
from meltpond.io.sources import is_earlier_output
from meltpond.io.stacks import map_array, open_stack

_MASK_ENDING = re.compile(r"[ ._-](masks?|labels?|gt|classified)$", re.IGNORECASE)
_MOST_STRETCH = 0.05  # GIMP masks of 3210 x 2345 for 640 x 480 are 2.7 % too wide
_DARKEST_PAINT = 32
_Files = dict[str, list[Path]]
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
    palette: Palette = field(default_factory=dict)  # if its indices were taken for codes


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


def _is_lossy(name: str) -> bool:
    return name.lower().endswith((".jpg", ".jpeg"))


def _holds_codes(pair: _Pair) -> bool | None:
    """JPEG's ringing beside black is no sign of codes."""
    return False if _is_lossy(pair.where) else holds_codes(pair.drawing)


def _check_palettes(pairs: list[_Pair], faults: list[str]) -> list[str]:
    """A program that makes a palette numbers the colours as it likes. Returns notes."""
    known: Palette = {}
    for pair in pairs:
        if any(known.setdefault(index, rgb) != rgb for index, rgb in pair.palette.items()):
            faults.append(
                f"{pair.where}: its palette numbers the colours otherwise than the masks before "
                "it. Give each class's colour with --legend (data.legend in training)."
            )
    named = [f"{c}={bytes(known[i]).hex()}" for i, c in enumerate(SURFACE.classes) if i in known]
    return [f"Palette indices are read as {','.join(named)}. If not so, give a legend."] * bool(
        named
    )


def _assemble(
    name: str,
    pairs: list[_Pair],
    faults: list[str],
    legend: Legend | None,
    decode: Decoder | None = None,
    scheme: ClassScheme = SURFACE,
) -> LabelledSet:
    if scheme.is_own:
        decode = functools.partial(decode_own_mask, scheme=scheme, legend=legend)
    verdicts = [False if legend else _holds_codes(pair) for pair in pairs]
    frames, enlarged, notes = [], 0, [] if decode else _check_palettes(pairs, faults)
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
    if enlarged:
        notes.append(f"{enlarged} masks differ in size from their images and were shrunk to fit.")
    return LabelledSet(name, tuple(frames), "", tuple(faults), tuple(notes), scheme)


def _files_by_name(folder: Path, are_masks: bool, images: Collection[str] = ()) -> _Files:
    """Without earlier results, unless as masks. A mask goes by the name of its image."""
    files, find = defaultdict(list), name_finder(images)
    for path in visible_files(folder):
        is_mask = are_masks and not path.stem.endswith("_probabilities")
        if path.suffix.lower() in SUFFIXES and (is_mask or not is_earlier_output(path)):
            name = find(path.relative_to(folder).with_suffix("").as_posix())
            is_own = not are_masks or name in images
            files[name if is_own else find(_MASK_ENDING.sub("", name))].append(path)
    return files


def images_and_masks(images: Path, masks: Path) -> tuple[_Files, _Files]:
    """The files of both folders, by the name of their frame."""
    frames = _files_by_name(images, False)
    return frames, _files_by_name(masks, True, set(frames))


def _subfolder(folder: Path, name: str) -> Path | None:
    return next(
        (path for path in folder.iterdir() if path.name.lower() == name and path.is_dir()), None
    )


def _read_frame(path: Path) -> tuple[NDArray[np.float32], FrameInfo]:
    if path.suffix.lower() != ".npy":
        image = ImageFile(path, read_header(path))
        return image.read([0])[0], image.info(0)
    stack = open_stack(path)
    if len(stack) != 1:
        raise InputError(f"{path}: holds {len(stack)} frames. Save one a file, bands last.")
    return stack.read([0])[0], stack.info(0)


def _read_pair(
    name: str, files: Mapping[str, list[Path]], legend: Legend | None, scheme: ClassScheme = SURFACE
) -> _Pair:
    for kind, paths in files.items():
        if not paths:
            other = next(found[0] for found in files.values() if found)
            raise InputError(f"{other}: unpaired, with no {kind} named {name}. Add or remove it.")
        if len(paths) > 1:
            raise InputError(f"{paths[0]}: {paths[1].name} has the same name. Keep one of them.")
    (image_path,), (mask_path,) = files["image"], files["mask"]
    image, info = _read_frame(image_path)
    drawing, palette = (
        (read_own_drawing(mask_path, scheme, bool(legend)), {})
        if scheme.is_own
        else read_with_palette(mask_path, bool(legend))
    )
    if _is_lossy(mask_path.name) and 0 < drawing.max() < _DARKEST_PAINT:
        raise InputError(f"{mask_path}: class codes do not survive JPEG. Save the original as PNG.")
    return _Pair(name, str(mask_path), image, drawing, info, palette=palette)


def read_one_mask(
    path: Path, image: Path, legend: Legend | None, others_hold_codes: Callable[[], bool]
) -> NDArray[np.uint8]:
    """A mask as `read_folder` gives it. One of only 0 and 255 is read like the set's others."""
    pair = _read_pair(path.stem, {"image": [image], "mask": [path]}, legend)
    verdict = False if legend else _holds_codes(pair)
    coded = others_hold_codes() if verdict is None else verdict
    return _fit_mask(pair, decode_mask(str(path), pair.drawing, coded, legend))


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
    scheme: ClassScheme = SURFACE,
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
    images, masks = images_and_masks(image_folder, mask_folder)
    faults: list[str] = []
    manifest = read_manifest(folder, set(images), faults)
    pairs, statuses = [], []
    for name in dict.fromkeys([*images, *masks]):
        group, split, status = manifest.get(name, Entry())
        if status == FINISHED or masks[name]:
            statuses.append(status)
        if status != FINISHED and not (unfinished and masks[name]):
            continue
        try:
            pair = _read_pair(name, {"image": images[name], "mask": masks[name]}, legend, scheme)
        except InputError as error:
            faults.append(str(error))
            continue
        pairs.append(replace(pair, group=group, split=split))
    if manifest and not pairs and not faults:
        faults.append(
            f"{folder}: no frame is finished. Finish some in `meltpond label`, or use the others "
            "with --unfinished (data.unfinished=true in training)."
        )
    dataset = _assemble(str(folder), pairs, faults, legend, decode, scheme)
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
    images: Path,
    masks: Path | None = None,
    split: str = "train",
    legend: Legend | None = None,
    scheme: ClassScheme = SURFACE,
) -> LabelledSet:
    """Read a stack of frames and a stack of masks, by default the one named like it."""
    stack = open_stack(images)
    masks = masks or _masks_beside(images)
    drawings = open_stack(masks)
    if len(drawings) != len(stack):
        raise DatasetError(
            f"{masks}: has shape {map_array(masks).shape} for {len(stack)} frames in "
            f"{images.name}. Save one mask a frame, as (frame, row, column)."
        )
    frames, levels = stack.read(range(len(stack))), as_levels(drawings.values(range(len(stack))))
    pairs = [
        _Pair(
            f"{split}_{i}", f"{masks} [{i}]", frames[i], from_bands(bands), stack.info(i), "", split
        )
        for i, bands in enumerate(levels)
    ]
    return _assemble(str(images), pairs, [], legend, scheme=scheme)
