"""The files of a folder that are to be classified, and a count of those that are not."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from meltpond.errors import InputError
from meltpond.io.files import require_file, visible_files
from meltpond.io.flights.containers import is_zarr_store
from meltpond.io.sensors.sentinel2 import without_other_bands
from meltpond.io.sources import CLOSED_FORMATS, KINDS, holds_frames, is_folder

_OUR_OUTPUT = re.compile(r".*_(classified|probabilities)")
_OUR_TABLES = re.compile(r".*_(fractions\.csv|record\.json|summary\.json|footprints\.geojson)")
_SIDECARS = re.compile(
    r".*\.(aux\.xml|ovr|hdr|prj|wld|tfw|jgw|pgw|\w{3,4}w)|thumbs\.db|desktop\.ini"
)
_PREVIEW_FOLDER = re.compile(r"previews?|thumb(nail)?s?|quick_?looks?", re.IGNORECASE)


@dataclass(frozen=True)
class Listing:
    """`passed_over` counts the other files by kind, without sidecars and earlier results."""

    files: list[Path]
    passed_over: Counter[str] = field(default_factory=Counter)


def is_earlier_output(file: Path) -> bool:
    return bool(_OUR_OUTPUT.fullmatch(file.stem))


def _is_labels(file: Path, stems: set[Path]) -> bool:
    """Whether it is in the `masks` of a labelled set, or is the `_mask` of the image beside it."""
    if file.stem.lower().endswith("_mask") and file.with_name(file.stem[:-5] or "_") in stems:
        return True
    folders = (parent for parent in file.parents if parent.name.lower() == "masks")
    return any(f.with_name(name).is_dir() for f in folders for name in ("images", "Images"))


def _previews(files: Sequence[Path]) -> set[Path]:
    """The files in a folder like `preview` whose frame is also in, or beside, that folder's own."""
    shown = [file for file in files if _PREVIEW_FOLDER.fullmatch(file.parent.name)]
    full = set(files) - set(shown)
    places = {(folder, file.stem) for file in full for folder in file.parents[:2]}
    return {file for file in shown if (file.parent.parent, file.stem) in places}


def _with_stores_whole(folder: Path, files: Sequence[Path]) -> list[Path]:
    @functools.cache
    def store_around(parent: Path) -> Path | None:
        if parent == folder or parent == parent.parent:
            return None
        return store_around(parent.parent) or (parent if is_zarr_store(parent) else None)

    return list(dict.fromkeys(store_around(file.parent) or file for file in files))


def list_folder(path: Path) -> Listing:
    """The file itself, or the inputs below a folder."""
    if not is_folder(path):
        if not path.is_dir():
            require_file(path)
        return Listing([path])
    files = [
        file
        for file in _with_stores_whole(path, visible_files(path))
        if not (is_earlier_output(file) or _OUR_TABLES.fullmatch(file.name))
    ]
    inputs = [file for file in files if holds_frames(file)]
    others = [f for f in set(files) - set(inputs) if not _SIDECARS.fullmatch(f.name.lower())]
    kinds = Counter(sorted(file.suffix.lower() or "without extension" for file in others))
    stems, previews = {file.with_suffix("") for file in inputs}, _previews(inputs)
    labels = {file for file in inputs if _is_labels(file, stems)}
    kinds += Counter({"of labels": len(labels), "of previews": len(previews)})
    inputs = without_other_bands(
        [file for file in inputs if file not in labels and file not in previews]
    )
    if not inputs:
        closed = next((suffix for suffix in kinds if suffix in CLOSED_FORMATS), None)
        advice = (
            f"{closed} is a closed format. {CLOSED_FORMATS[closed]}" if closed else f"Give {KINDS}."
        )
        raise InputError(f"{path}: the folder holds nothing to classify. {advice}")
    return Listing(inputs, kinds)


def list_inputs(path: Path) -> list[Path]:
    """The file itself, or the inputs below a folder, leaving out earlier results and labels."""
    return list_folder(path).files
