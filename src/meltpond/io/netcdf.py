"""Safe access to NetCDF files."""

import contextlib
import math
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from meltpond.errors import InputError, first_line
from meltpond.io.files import require_file

# The NetCDF library is not thread-safe, even across files: every call into it holds this.
LOCK = threading.RLock()


@contextlib.contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """Open a file for reading. The caller holds `LOCK` while it uses the data set."""
    require_file(path)
    try:
        with LOCK:
            # An absolute path is never taken for the address of a remote data set.
            dataset = netCDF4.Dataset(path.absolute())
        try:
            with LOCK:
                _require_whole(path, dataset)
            yield dataset
        finally:
            with LOCK:
                dataset.close()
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
