"""A labelled set in a ZIP file, as annotation tools offer it for download."""

import atexit
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from meltpond.datasets.labelled import LabelledSet
from meltpond.errors import DatasetError, MeltpondError, first_line

MAX_UNPACKED_BYTES = 4 * 10**9


def _unpack(path: Path, folder: Path) -> Path:
    """Returns the set's folder, which may be the archive's only entry."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise DatasetError(f"{path}: holds more than 4 GB. Unpack it, and give the folder.")
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise DatasetError(
            f"{path}: cannot be unpacked ({first_line(error)}). Download it again."
        ) from error
    entries = [entry for entry in folder.iterdir() if not entry.name.startswith((".", "__MACOSX"))]
    is_wrapped = len(entries) == 1 and entries[0].is_dir() and entries[0].name.lower() != "test"
    return entries[0] if is_wrapped else folder


def read_archive(path: Path, read: Callable[[Path], LabelledSet]) -> LabelledSet:
    """Unpack into a temporary folder, and `read` that. Messages name the archive."""
    scratch = tempfile.mkdtemp(prefix="meltpond-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)  # frames are read when used

    def renamed(message: object) -> str:
        return str(message).replace(scratch, str(path))

    try:
        dataset = read(_unpack(path, Path(scratch)))
    except MeltpondError as error:
        raise type(error)(renamed(error)) from error
    faults, notes = tuple(map(renamed, dataset.faults)), tuple(map(renamed, dataset.notes))
    return replace(dataset, name=str(path), faults=faults, notes=notes)
