"""Safe access to NetCDF files."""

import contextlib
import math
import mmap
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np

from meltpond.errors import InputError, OutputError, first_line
from meltpond.io.files import require_file

# The NetCDF library is not thread-safe, even across files: every call into it holds this.
LOCK = threading.RLock()
_IS_WINDOWS = sys.platform == "win32"


def _is_usable(path: Path) -> bool:
    """On Windows, the library fails on folders with accents or other letters beyond ASCII."""
    return not _IS_WINDOWS or str(path.absolute()).isascii()


@contextlib.contextmanager
def _closing(path: Path, mode: Literal["r", "w"], **options: Any) -> Iterator[Any]:
    with LOCK:
        # An absolute path is never taken for the address of a remote data set.
        dataset = netCDF4.Dataset(path.absolute(), mode, **options)
    try:
        yield dataset
    finally:
        with LOCK:
            dataset.close()


def _scratch_folder() -> Path:
    """A folder whose path the library can use. The usual one holds the user's name."""
    places = (tempfile.gettempdir(), os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC"))
    if usable := [Path(place) for place in places if place and _is_usable(Path(place))]:
        return usable[0]
    raise OutputError("NetCDF needs a folder without accents in its path. Set TEMP to one.")


@contextlib.contextmanager
def create_netcdf(path: Path, data_model: str = "NETCDF4") -> Iterator[Any]:
    """Open a new file for writing. The caller holds `LOCK` while it uses the data set."""
    if _is_usable(path):
        with _closing(path, "w", format=data_model) as dataset:
            yield dataset
        return
    with tempfile.TemporaryDirectory(dir=_scratch_folder()) as scratch:
        with _closing(Path(scratch, "new.nc"), "w", format=data_model) as dataset:
            yield dataset
        shutil.copyfile(Path(scratch, "new.nc"), path)


def _for_reading(path: Path) -> contextlib.AbstractContextManager[Any]:
    if _is_usable(path):
        return _closing(path, "r")
    with path.open("rb") as file:  # the map is released with the data set
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return _closing(Path(os.sep, "mapped.nc"), "r", memory=mapped)


@contextlib.contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """Open a file for reading. The caller holds `LOCK` while it uses the data set."""
    require_file(path)
    try:
        with _for_reading(path) as dataset:
            with LOCK:
                _require_whole(path, dataset)
            yield dataset
    except (OSError, RuntimeError, UnicodeError) as error:
        raise InputError(
            f"{path}: not a readable NetCDF flight ({first_line(error)}). If it should be "
            "one, it is damaged or cut short: copy it again."
        ) from error


def attribute_text(variable: Any, name: str) -> str:
    return str(getattr(variable, name, "")).strip()


def is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "uif"


def _padded(size: int) -> int:
    return -(-size // 4) * 4


def _least_header_bytes(dataset: Any) -> int:
    """Of a NetCDF-3 file: each list, name, attribute and variable has a few words of its own."""
    variables = list(dataset.variables.values())
    attributes = [item for owner in (dataset, *variables) for item in owner.__dict__.items()]
    names = [*dataset.dimensions, *dataset.variables, *(name for name, _ in attributes)]
    values = (len(v) if isinstance(v, str | bytes) else np.asarray(v).nbytes for _, v in attributes)
    words = 8 + 2 * len(dataset.dimensions) + 3 * len(attributes)
    words += sum(7 + variable.ndim for variable in variables)
    return 4 * words + sum(map(_padded, (*map(len, names), *values)))


def _require_whole(path: Path, dataset: Any) -> None:
    """The library reads the missing end of a NetCDF-3 file as zeros, without complaint."""
    if dataset.data_model.startswith("NETCDF3"):
        data = sum(math.prod(v.shape) * v.dtype.itemsize for v in dataset.variables.values())
        if path.stat().st_size < _least_header_bytes(dataset) + data:
            raise OSError("shorter than its header says")
