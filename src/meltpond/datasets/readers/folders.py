"""Reading a user's labelled set: a folder of images with their labels."""

import contextlib
import functools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.readers.assembly import UnreadPair, assemble
from meltpond.datasets.readers.label_formats import Label, find_labels
from meltpond.datasets.readers.layout import Layout, find_layout, is_test
from meltpond.datasets.readers.manifest_matching import (
    Entry,
    has_manifest,
    read_manifest,
    starting_models,
)
from meltpond.datasets.readers.pairs import Decoder, Pair, PairDecoder, decode, fit_mask, is_coded
from meltpond.datasets.readers.remembered import stamp
from meltpond.errors import DatasetError, InputError
from meltpond.io.frames import FrameInfo
from meltpond.io.images.reader import ImageFile, read_header
from meltpond.io.labels.drawings import read_mask_file
from meltpond.io.labels.legend import ClassKey, as_key
from meltpond.io.labels.manifest import FINISHED
from meltpond.io.labels.mask_decoding import Legend
from meltpond.io.labels.placement import grid_of
from meltpond.io.stacks import open_stack


def _read_frame(path: Path) -> tuple[NDArray[np.float32], FrameInfo]:
    if path.suffix.lower() != ".npy":
        source = ImageFile(path, read_header(path))
        image, info = source.read([0])[0], source.info(0)
        if info.rgb and len(image) == 3:  # red, green and blue in this order, as in `predict`
            return image[np.subtract(info.rgb, 1)], replace(info, rgb=None)
        return image, info
    stack = open_stack(path)
    if len(stack) != 1:
        raise InputError(f"{path}: holds {len(stack)} frames. Save one a file, bands last.")
    return stack.read([0])[0], stack.info(0)


def _orientation(path: Path) -> int:
    """The EXIF orientation of a picture. 1 is upright."""
    with contextlib.suppress(OSError, ValueError, SyntaxError), Image.open(path) as picture:
        return int(Image.Image.getexif(picture).get(ExifTags.Base.Orientation) or 1)
    return 1


def _read_pair(name: str, images: Sequence[Path], labels: Sequence[Label]) -> Pair:
    files = {"image": images, "mask": [label.file for label in labels]}
    for kind, paths in files.items():
        if not paths:
            other = next(found[0] for found in files.values() if found)
            raise InputError(f"{other}: unpaired, with no {kind} named {name}. Add or remove it.")
        if len(paths) > 1:
            clash = (
                "has the same name"
                if kind == "image" or labels[0].is_mask
                else f"labels {name} too"
            )
            raise InputError(f"{paths[0]}: {paths[1].name} {clash}. Keep one of them.")
    (path,), (label,) = images, labels
    image, info = _read_frame(path)
    drawing = label.draw(image.shape[1:])
    if (
        label.is_mask
        and not drawing.is_ours
        and _orientation(path) not in (1, _orientation(label.file))
    ):
        note = (
            f"{path.name} is turned by its EXIF orientation, and its mask is not. If the mask "
            "was drawn on the stored pixels, remove that tag from the image."
        )
        drawing = replace(drawing, notes=(note,))
    return Pair(image, drawing, info, grid=grid_of(path) if drawing.grid else None)


def read_label(
    label: Label,
    image: Path,
    legend: Legend | ClassKey | None,
    others_hold_codes: Callable[[], bool],
) -> NDArray[np.uint8]:
    """One frame's mask as `read_folder` gives it. One of only 0 and 255 is read like the others."""
    pair = _read_pair(label.frame, [image], [label])
    verdict = is_coded(pair.drawing)
    coded = others_hold_codes() if verdict is None else verdict
    return fit_mask(pair, decode(pair.drawing, as_key(legend), coded))


def read_one_mask(
    path: Path, image: Path, legend: Legend | ClassKey | None, others_hold_codes: Callable[[], bool]
) -> NDArray[np.uint8]:
    """As `read_label`, for a mask file."""
    label = Label(path.stem, [path], lambda _: read_mask_file(path, as_key(legend)), is_mask=True)
    return read_label(label, image, legend, others_hold_codes)


def _status_notes(statuses: list[str], unfinished: bool) -> list[str]:
    counts = Counter(status for status in statuses if status != FINISHED)
    listed = " and ".join(f"{count} {status}" for status, count in counts.items())
    if not counts:
        return []
    if unfinished:
        return [f"{listed} frame(s) are included: scores on them are not accuracy."]
    return [f"{listed} frame(s) are left out. To use them: --unfinished, or data.unfinished=true."]


def _entry_without_manifest(name: str, labels: Sequence[Label]) -> Entry:
    names = [*name.split("/")[:-1], *(label.subset for label in labels)]
    return Entry(split="test" if is_test(*names) else "train")


def _side_files(layout: Layout, found: dict[str, list[Label]]) -> list[Path]:
    """Files that are no frame's own, but may change how it is read: a label map, a world file."""
    own = {file for labels in found.values() for label in labels for file in label.files}
    return [p for p in layout.others if p not in own and not p.name.lower().startswith("manifest")]


def read_folder(
    folder: Path,
    legend: Legend | ClassKey | None = None,
    unfinished: bool = False,
    decode: Decoder | None = None,
    labels: Path | None = None,
) -> LabelledSet:
    """Read a folder of images with their labels, in any format of `label_formats.FORMATS`.

    Args:
        folder: The set's folder, with an optional `manifest.csv`; or one image.
        legend: The classes, and what stands for them in the labels.
        unfinished: Also read drafts and model-labelled frames.
        decode: Turns the values of a mask into class codes, as for ice charts.
        labels: A file or a folder of labels, if they are not in `folder`.

    Raises:
        DatasetError: If there are no images with labels.
    """
    key, faults = as_key(legend), list[str]()
    layout = find_layout(folder, key, labels)
    images, found = layout.images, find_labels(layout, key, faults)
    # Annotation tools leave the images that nobody has drawn on in their export.
    has_shapes = any(not own[0].is_mask for own in found.values())
    bare = {name for name in images if has_shapes and name not in found}
    manifest = read_manifest(layout.folder, set(images), faults, optional=bare)
    if not (found or faults or any(entry.status != FINISHED for entry in manifest.values())):
        raise DatasetError(
            f"{folder}: not a labelled set. Put the frames in images/ and their masks in masks/, "
            "or give an export of COCO, labelme, CVAT or Roboflow, map polygons, or a .npy stack."
        )
    started, is_listed = starting_models(layout.folder, set(images)), has_manifest(layout.folder)
    pairs, statuses = [], []
    for name in (name for name in dict.fromkeys([*images, *found]) if found and name not in bare):
        own = found.get(name, [])
        entry = (
            manifest[name] if is_listed and name in manifest else _entry_without_manifest(name, own)
        )
        if entry.status == FINISHED or own:
            statuses.append(entry.status)
        if entry.status != FINISHED and not (unfinished and own):
            continue
        pictures = images.get(name, [])
        pair = UnreadPair(
            name=name,
            read=functools.partial(_read_pair, name, pictures, own),
            stamp=stamp([*pictures, *(file for label in own for file in label.files)], name),
            group=entry.group,
            split=entry.split,
            started_from=started.get(name, ""),
        )
        pairs.append(pair)
    if not pairs and not faults:
        faults.append(
            f"{folder}: no frame is finished. Finish some in `meltpond label`, or use the others "
            "with --unfinished (data.unfinished=true in training)."
        )
    decoder = PairDecoder(key, decode)
    dataset = assemble(folder, pairs, faults, decoder, stamp(_side_files(layout, found), decoder))
    notes = _status_notes(statuses, unfinished)
    if bare:
        notes.append(f"{len(bare)} image(s) have no labels, and are left out: {min(bare)}, ...")
    return replace(dataset, notes=(*dataset.notes, *notes))
