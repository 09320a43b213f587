"""From a path that a user gave to the files behind it, and from a file to its reader."""

import re
from pathlib import Path

from meltpond.errors import InputError
from meltpond.io.files import file_identity, require_file, visible_files
from meltpond.io.flights import open_flight
from meltpond.io.frames import FrameSource
from meltpond.io.images import IMAGE_SUFFIXES, open_image
from meltpond.io.rasters import mosaic_sources
from meltpond.io.stacks import open_stack

FLIGHT_SUFFIXES = {".nc", ".nc4", ".cdf", ".netcdf"}
_SUFFIXES = {*FLIGHT_SUFFIXES, *IMAGE_SUFFIXES, ".npy"}
_OUR_OUTPUT = re.compile(r".*_(classified|probabilities)")
_KINDS = "a flight (.nc), an image (.png, .jpg, .tif), a stack (.npy) or a folder of them"


def is_image(path: Path) -> bool:
    return path.suffix.lower() not in {*FLIGHT_SUFFIXES, ".npy"}


def source_identity(path: Path) -> str:
    """Text that changes when an input does, or a file that it is made of."""
    return " ".join(file_identity(file) for file in (path, *mosaic_sources(path)))


def list_inputs(path: Path) -> list[Path]:
    """The file itself, or the inputs below a folder, leaving out earlier results."""
    if not path.is_dir():
        require_file(path)
        return [path]
    files = [
        file
        for file in visible_files(path)
        if file.suffix.lower() in _SUFFIXES and not _OUR_OUTPUT.fullmatch(file.stem)
    ]
    if not files:
        raise InputError(f"{path}: the folder holds nothing to classify. Give {_KINDS}.")
    return files


def open_source(path: Path, variable: str | None = None) -> FrameSource:
    """The reader for one file; `variable` names a flight's temperatures."""
    suffix = path.suffix.lower()
    if suffix in FLIGHT_SUFFIXES:
        return open_flight(path, variable)
    if suffix == ".npy":
        return open_stack(path)
    require_file(path)
    if suffix in IMAGE_SUFFIXES:
        return open_image(path)
    try:
        return open_image(path)  # GDAL knows more formats than a folder is searched for
    except InputError as error:
        if suffix == ".vrt":
            raise
        raise InputError(
            f"{path}: not a kind of file that meltpond reads. Give {_KINDS}."
        ) from error
