"""Sorting the files of a labelled set into images, masks and annotation files."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from meltpond.datasets.readers.manifest_matching import SUFFIXES, name_finder
from meltpond.io.files import visible_files
from meltpond.io.folders import is_earlier_output
from meltpond.io.labels.legend import ClassKey

CONTACT_SHEET_ENDING = "_contact_sheet"
# In each list, the first of these that the set has is the one that is read.
_IMAGE_FOLDERS = ("images", "jpegimages", "image", "imgs", "img", "scenes")
_MASK_FOLDERS = ("masks", "segmentationclass", "mask", "labels", "annotations", "gt", "charts")
_MASK_ENDING = re.compile(r"[ ._-](masks?|labels?|gt|classified)$", re.IGNORECASE)
_CLASS_PART = re.compile(r"(?:(?:class|mask|label)[ ._-])?(.+?)(?:[ ._-]\d+)?", re.IGNORECASE)
_TEST = re.compile(r"(.*[ _-])?test(ing)?\d*", re.IGNORECASE)
Files = dict[str, list[Path]]


@dataclass(frozen=True)
class Layout:
    """The files of a set. A frame's name is its path without `images/` and without the suffix.

    Attributes:
        folder: The set's folder.
        images: The files of each frame's image. There should be one.
        masks: The mask files, by the name of their frame if they have one.
        others: The other files that may hold labels, each with a name like a frame's.
    """

    folder: Path
    images: Files
    masks: Files
    others: dict[Path, str]


def is_test(*names: str) -> bool:
    """Whether one of these folders or subsets is named as a test split."""
    return any(_TEST.fullmatch(name) for name in names)


def _is_raster(path: Path) -> bool:
    is_ours = path.stem.endswith(("_probabilities", CONTACT_SHEET_ENDING))
    return path.suffix.lower() in SUFFIXES and not is_ours


def _named(folder: Path) -> dict[Path, str]:
    return {
        path: path.relative_to(folder).with_suffix("").as_posix() for path in visible_files(folder)
    }


def _images(files: dict[Path, str]) -> Files:
    images = defaultdict(list)
    for path, name in files.items():
        if _is_raster(path) and not is_earlier_output(path):
            images[name].append(path)
    return images


def _masks(files: dict[Path, str], images: Collection[str]) -> Files:
    masks, find = defaultdict(list), name_finder(images)
    for path, typed in files.items():
        if _is_raster(path):
            name = find(typed)
            masks[name if name in images else find(_MASK_ENDING.sub("", name))].append(path)
    return masks


def images_and_masks(images: Path, masks: Path) -> tuple[Files, Files]:
    """The files of both folders, by the name of their frame."""
    frames = _images(_named(images))
    return frames, _masks(_named(masks), set(frames))


def frames_and_classes(name: str, images: Collection[str]) -> Iterator[tuple[str, str]]:
    """The ways to read a mask's name as a frame and a class: `f0_pond`, `f0/pond`, `pond/f0`."""
    cuts = [match.start() for match in re.finditer(r"[ ._/-]", name)]
    for cut in reversed(cuts):
        if name[:cut] in images and (match := _CLASS_PART.fullmatch(name[cut + 1 :].strip(" ._-"))):
            yield name[:cut], match[1]
    *above, last = name.split("/")
    if above and (frame := "/".join([*above[:-1], last])) in images:
        yield frame, above[-1]


def _within(files: dict[Path, str], folder_name: str) -> dict[Path, str]:
    """The files below a folder of this name, with that folder taken out of their names."""
    pattern = re.compile(f"(^|/){folder_name}/", re.IGNORECASE)
    return {
        p: pattern.sub(r"\1", name, count=1) for p, name in files.items() if pattern.search(name)
    }


def _first_with_rasters(files: dict[Path, str], folder_names: Iterable[str]) -> dict[Path, str]:
    found = (_within(files, name) for name in folder_names)
    return next((each for each in found if any(map(_is_raster, each))), {})


def _listed(folder: Path) -> dict[Path, str]:
    """Beside a folder of images, only the folders of labels are searched."""
    children = {path.name.lower(): path for path in sorted(folder.iterdir())}
    if not any(children[name].is_dir() for name in children.keys() & _IMAGE_FOLDERS):
        return _named(folder)
    files = {p: p.stem for p in children.values() if p.is_file() and not p.name.startswith(".")}
    for name in (*_IMAGE_FOLDERS, *_MASK_FOLDERS):
        if name in children and children[name].is_dir():
            files |= {path: f"{name}/{own}" for path, own in _named(children[name]).items()}
    return files


def _beside_images(files: dict[Path, str], key: ClassKey) -> dict[Path, str]:
    """The masks among images: those named like `f0_mask` or `f0_pond`, beside `f0`."""
    names = set(_images(files))

    def is_mask(name: str) -> bool:
        bare = _MASK_ENDING.sub("", name)
        classes = (label for _, label in frames_and_classes(bare, names))
        return (bare != name and bare in names) or any(key.code_of(c) is not None for c in classes)

    return {path: name for path, name in files.items() if name in names and is_mask(name)}


def find_layout(path: Path, key: ClassKey, labels: Path | None = None) -> Layout:
    """Sort the files of a folder, or take one image. `labels` is a file or folder of labels."""
    folder = path if path.is_dir() else path.parent
    files = _listed(path) if path.is_dir() else {path: path.stem}
    masks = _first_with_rasters(files, _MASK_FOLDERS)
    pictures = _first_with_rasters(files, _IMAGE_FOLDERS)
    pictures = pictures or {file: name for file, name in files.items() if file not in masks}
    if labels is not None:
        files = masks = _named(labels) if labels.is_dir() else {labels: labels.stem}
    elif not masks:
        masks = _beside_images(pictures, key)
    images = _images({file: name for file, name in pictures.items() if file not in masks})
    if labels in masks and len(images) == 1:
        masks = dict.fromkeys(masks, *images)
    for name in (*_IMAGE_FOLDERS, *_MASK_FOLDERS):
        files = files | _within(files, name)
    others = {file: name for file, name in files.items() if file.suffix.lower() not in SUFFIXES}
    return Layout(folder=folder, images=images, masks=_masks(masks, set(images)), others=others)
