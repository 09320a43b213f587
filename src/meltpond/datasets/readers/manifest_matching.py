"""Matching a labelled set's masks, and the rows of its manifest, to its images."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from meltpond.errors import suggest
from meltpond.io.images.reader import IMAGE_SUFFIXES
from meltpond.io.labels.manifest import FINISHED, STATUSES, status_of
from meltpond.io.tables.cells import is_empty
from meltpond.io.tables.csv_files import read_table

SUFFIXES = {*IMAGE_SUFFIXES, ".npy"}
_SPLITS = {"": "train", "train": "train", "training": "train", "test": "test", "testing": "test"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".numbers"}


class Entry(NamedTuple):
    group: str = ""
    split: str = "train"
    status: str = FINISHED


def _folded(text: str) -> str:
    """macOS stores an accent apart from its letter, and Windows ignores case."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def _loosely(name: str) -> str:
    name = _folded(name).replace("\\", "/").removeprefix("./").removeprefix("images/")
    name = name.rpartition(".")[0] if Path(name).suffix in SUFFIXES else name
    return name.lstrip("0") if name.isdigit() else name  # a spreadsheet drops leading zeros


def name_finder(names: Collection[str]) -> Callable[[str], str]:
    """A function from a name as it was typed to the one image that it can mean, or to itself."""
    alike = defaultdict(list)
    for name in names:
        alike[_loosely(name)].append(name)

    def find(typed: str) -> str:
        found = alike.get(_loosely(typed), [])
        return found[0] if typed not in names and len(found) == 1 else typed

    return find


def _find_manifest(folder: Path, faults: list[str]) -> Path | None:
    """One that is passed over would have its test frames trained on."""
    tables = sorted(
        path
        for path in folder.iterdir()
        if path.name.lower().startswith("manifest") and path.suffix.lower() in _TABLE_SUFFIXES
    )
    manifest = next((path for path in tables if path.name.lower() == "manifest.csv"), None)
    if tables and not manifest:
        faults.append(f"{tables[0]}: is not read. Save it as CSV, and name it manifest.csv.")
    return manifest


def has_manifest(folder: Path) -> bool:
    return _find_manifest(folder, []) is not None


def starting_models(folder: Path, names: Collection[str]) -> dict[str, str]:
    """For each mask that began as a prediction, the start of the hash of the model that made it."""
    path, find = _find_manifest(folder, []), name_finder(names)
    rows = read_table(path, "name") if path else []
    models = {find(row.get("name", "")): row.get("model", "").partition("sha256:") for row in rows}
    return {name: digits for name, (_, _, digits) in models.items() if digits}


def _misnamed_split(rows: list[dict[str, str]]) -> str | None:
    """A column that says `test`, where none is called `split`."""
    if any("split" in row for row in rows):
        return None
    cells = ((key, cell.lower()) for row in rows for key, cell in row.items())
    return next(
        (k for k, c in cells if k not in ("name", "group") and _SPLITS.get(c) == "test"), None
    )


def read_manifest(
    folder: Path, names: Collection[str], faults: list[str], optional: Collection[str] = ()
) -> dict[str, Entry]:
    """The entry of each image; `optional` ones need no row. Faults are added to `faults`."""
    if (path := _find_manifest(folder, faults)) is None:
        return dict.fromkeys(names, Entry())
    rows, find = read_table(path, "name"), name_finder(names)
    if (column := _misnamed_split(rows)) is not None:
        faults.append(f"{path}: its column '{column}' is not read. Call it split.")
    entries: dict[str, Entry] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        name, split = find(row.get("name", "")), row.get("split", "").lower()
        group = "" if is_empty(row.get("group", "")) else row["group"]
        group = spellings.setdefault(_folded(group), group)
        entry = Entry(group, _SPLITS.get(split, split), status_of(row))
        if entry.status not in STATUSES:
            remedy = suggest(entry.status, STATUSES)
            faults.append(f"{path}: '{name}' has the status '{entry.status}'. {remedy}")
        elif name not in names and entry.status == FINISHED:
            remedy = "Remove the row" if name.isascii() else "Save it as UTF-8, or remove the row"
            faults.append(f"{path}: lists '{name}', which has no image. {remedy}.")
        elif split not in _SPLITS:
            faults.append(f"{path}: '{name}' has the split '{split}'. Write train or test.")
        if entries.setdefault(name, entry) != entry:
            faults.append(f"{path}: lists '{name}' in two splits or groups. Keep one row.")
    for name in sorted(set(names) - set(entries) - set(optional)):
        faults.append(f"{path}: has no row for '{name}'. Add one, with its split.")
    return entries
