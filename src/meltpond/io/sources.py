"""From a path that a user gave to the files behind it, and from a file to its reader."""

import re
from pathlib import Path

from meltpond.errors import InputError, ResultAsInputError
from meltpond.io.files import file_identity, require_file, visible_files
from meltpond.io.flights.reader import open_flight
from meltpond.io.frames import FrameSource
from meltpond.io.images.rasters import mosaic_sources
from meltpond.io.images.reader import IMAGE_SUFFIXES, ImageFile, open_image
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


def _is_labels(file: Path, stems: set[Path]) -> bool:
    """Whether it is in the `masks` of a labelled set, or is the `_mask` of the image beside it."""
    if file.stem.lower().endswith("_mask") and file.with_name(file.stem[:-5] or "_") in stems:
        return True
    folders = (parent for parent in file.parents if parent.name.lower() == "masks")
    return any(f.with_name(name).is_dir() for f in folders for name in ("images", "Images"))


def is_earlier_output(file: Path) -> bool:
    return bool(_OUR_OUTPUT.fullmatch(file.stem))


def list_inputs(path: Path) -> list[Path]:
    """The file itself, or the inputs below a folder, leaving out earlier results and labels."""
    if not path.is_dir():
        require_file(path)
        return [path]
    files = [file for file in visible_files(path) if file.suffix.lower() in _SUFFIXES]
    stems = {file.with_suffix("") for file in files}
    files = [f for f in files if not (is_earlier_output(f) or _is_labels(f, stems))]
    if not files:
        raise InputError(f"{path}: the folder holds nothing to classify. Give {_KINDS}.")
    return files


def _open_image(path: Path, keeps_bands: bool) -> ImageFile:
    require_file(path)
    try:
        image = open_image(
            path, keeps_bands
        )  # GDAL knows more formats than a folder is searched for
    except InputError as error:
        if path.suffix.lower() in (*IMAGE_SUFFIXES, ".vrt"):
            raise
        raise InputError(
            f"{path}: not a kind of file that meltpond reads. Give {_KINDS}."
        ) from error
    if image.header.is_result:
        raise ResultAsInputError(f"{path}: this is a result of meltpond. Give what it came from.")
    return image


def open_source(
    path: Path,
    variable: str | None = None,
    frame_dimension: str | None = None,
    keeps_bands: bool = False,
) -> FrameSource:
    """The reader for one file. The other arguments are those of `open_flight` and `ImageFile`."""
    suffix = path.suffix.lower()
    if suffix in FLIGHT_SUFFIXES:
        return open_flight(path, variable, frame_dimension)
    return open_stack(path) if suffix == ".npy" else _open_image(path, keeps_bands)
