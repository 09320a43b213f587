"""From a file to its reader: the table of formats."""

import hashlib
from collections.abc import Callable, Set
from dataclasses import dataclass
from pathlib import Path

from meltpond.errors import InputError, NoFramesError, ResultAsInputError
from meltpond.io.files import file_identity, require_file
from meltpond.io.flights.containers import HDF5_SUFFIXES, NETCDF_SUFFIXES, is_zarr_store
from meltpond.io.flights.reader import open_flight
from meltpond.io.frames import FrameSource
from meltpond.io.images.pages import open_pages
from meltpond.io.images.rasters import TIFF_SUFFIXES, mosaic_sources
from meltpond.io.images.reader import IMAGE_SUFFIXES, open_image
from meltpond.io.sensors.sentinel2 import band_files
from meltpond.io.sensors.text_exports import TEXT_SUFFIXES, holds_matrix, is_text_export
from meltpond.io.stacks import open_stack

FLIGHT_SUFFIXES = NETCDF_SUFFIXES
KINDS = (
    "a flight (.nc, .h5, .mat, .zarr), an image (.png, .jpg, .tif), a stack (.npy), a text export "
    "(.asc, .csv) or a folder of them"
)
# Formats that only their makers' programs read, and what to export from them.
CLOSED_FORMATS = {
    ".irb": "In IRBIS, export its frames as ASCII (.asc) or as a MATLAB file.",
    **dict.fromkeys(
        (".seq", ".csq", ".ats", ".fff", ".sfmov"),
        "In FLIR's software, export its frames as CSV, as a 16-bit TIFF or as a MATLAB file.",
    ),
    ".ravi": "In Optris PIX Connect, export its frames as text (.csv) or as 16-bit TIFF.",
    ".is2": "In Fluke's software, export its temperatures as text.",
    ".bmt": "In Testo IRSoft, export its temperatures as CSV.",
    ".tmc": "In ThermoViewer, export its frames as 16-bit TIFF or as radiometric JPEG.",
}
_OTHER_FLIGHT_SUFFIXES = {*HDF5_SUFFIXES, ".mat", ".zarr"}


@dataclass(frozen=True)
class _Request:
    path: Path
    variable: str | None = None
    frame_dimension: str | None = None
    keeps_bands: bool = False
    offset: float | None = None


def _open_flight(request: _Request) -> FrameSource:
    return open_flight(request.path, request.variable, request.frame_dimension)


def _open_image(request: _Request) -> FrameSource:
    require_file(request.path)
    image = open_image(request.path, request.keeps_bands, request.offset)
    if image.header.is_result:
        raise ResultAsInputError(
            f"{request.path}: this is a result of meltpond. Give what it came from."
        )
    return image


def _open_tiff(request: _Request) -> FrameSource:
    require_file(request.path)
    return open_pages(request.path, request.keeps_bands) or _open_image(request)


def _open_unknown(request: _Request) -> FrameSource:
    """GDAL knows more formats than a folder is searched for."""
    path = request.path
    require_file(path)
    if advice := CLOSED_FORMATS.get(path.suffix.lower()):
        raise InputError(f"{path}: a closed format that meltpond cannot read. {advice}")
    try:
        return _open_image(request)
    except InputError as error:
        if path.suffix.lower() == ".vrt" or isinstance(error, ResultAsInputError):
            raise
        raise InputError(
            f"{path}: not a kind of file that meltpond reads. Give {KINDS}."
        ) from error


def _holds_flight(path: Path) -> bool:
    """A damaged file may be one, and is reported when it is opened."""
    try:
        open_flight(path)
    except InputError as error:
        return not isinstance(error, NoFramesError)
    return True


def _holds_text_frame(path: Path) -> bool:
    return path.stat().st_size > 0 and (not is_text_export(path) or holds_matrix(path))


@dataclass(frozen=True)
class _Format:
    """`holds_frames` is for the extensions that other data has too."""

    suffixes: Set[str]
    open: Callable[[_Request], FrameSource]
    holds_frames: Callable[[Path], bool] = lambda path: True


_FORMATS = (
    _Format(NETCDF_SUFFIXES, _open_flight),
    _Format(_OTHER_FLIGHT_SUFFIXES, _open_flight, _holds_flight),
    _Format({".npy"}, lambda request: open_stack(request.path)),
    _Format(TIFF_SUFFIXES, _open_tiff),
    _Format(IMAGE_SUFFIXES, _open_image),
    _Format(TEXT_SUFFIXES, _open_image, _holds_text_frame),
)


def _format_of(path: Path) -> _Format | None:
    suffix = ".zarr" if is_zarr_store(path) else path.suffix.lower()
    return next((each for each in _FORMATS if suffix in each.suffixes), None)


def holds_frames(path: Path) -> bool:
    """Whether a file in a folder is one to classify."""
    found = _format_of(path)
    return found is not None and found.holds_frames(path)


def is_folder(path: Path) -> bool:
    """A Zarr store is a folder on disk, but one input file."""
    return path.is_dir() and not is_zarr_store(path)


def is_image(path: Path) -> bool:
    """Whether the name is that of one image. A TIFF may still turn out to have several pages."""
    return path.suffix.lower() not in {*NETCDF_SUFFIXES, *_OTHER_FLIGHT_SUFFIXES, ".npy"}


def _store_identity(store: Path) -> str:
    files = sorted(file for file in store.rglob("*") if file.is_file())
    facts = [
        (f.relative_to(store).as_posix(), f.stat().st_size, f.stat().st_mtime_ns) for f in files
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def source_identity(path: Path) -> str:
    """Text that changes when an input does, or a file that it is made of."""
    if is_zarr_store(path):
        return _store_identity(path)
    return " ".join(map(file_identity, band_files(path) or (path, *mosaic_sources(path))))


def open_source(
    path: Path,
    variable: str | None = None,
    frame_dimension: str | None = None,
    keeps_bands: bool = False,
    offset: float | None = None,
) -> FrameSource:
    """The reader for one file. The other arguments are those of `open_flight` and `open_image`."""
    request = _Request(
        path=path,
        variable=variable,
        frame_dimension=frame_dimension,
        keeps_bands=keeps_bands,
        offset=offset,
    )
    found = _format_of(path)
    return found.open(request) if found else _open_unknown(request)
