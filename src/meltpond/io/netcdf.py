"""Safe access to NetCDF files."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4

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
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{path}: not a readable NetCDF flight ({first_line(error)}). If it should be "
            "one, it is damaged or cut short: copy it again."
        ) from error


def _require_whole(path: Path, dataset: Any) -> None:
    """The library reads the missing end of a NetCDF-3 file as zeros, without complaint."""
    if dataset.data_model.startswith("NETCDF3"):
        needed = sum(v.size * v.dtype.itemsize for v in dataset.variables.values())
        if path.stat().st_size < needed:
            raise OSError("shorter than its header says")
