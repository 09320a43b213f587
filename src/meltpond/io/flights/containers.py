"""Opening the files that hold named arrays: NetCDF, HDF5, MATLAB and Zarr."""

import base64
import contextlib
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from meltpond.errors import InputError, first_line
from meltpond.io.files import require_file
from meltpond.io.flights.matlab import matlab_variables
from meltpond.io.flights.variables import Variable, as_dataset
from meltpond.io.netcdf import LOCK, open_netcdf

NETCDF_SUFFIXES = {".nc", ".nc4", ".cdf", ".netcdf"}
HDF5_SUFFIXES = {".h5", ".hdf5", ".he5"}
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
# What the libraries raise for damaged files.
_DAMAGE = (OSError, ValueError, LookupError, RuntimeError, TypeError, EOFError, ArithmeticError)


def is_zarr_store(path: Path) -> bool:
    is_named = path.suffix.lower() == ".zarr"
    return path.is_dir() and (is_named or any((path / name).is_file() for name in _ZARR_MARKS))


def _hdf5_variable(name: str, array: Any) -> Variable:
    attributes = {key: array.attrs[key] for key in array.attrs if not key.endswith("_LIST")}
    names = [axis[0].name.rpartition("/")[2] if len(axis) else axis.label for axis in array.dims]
    if array.is_scale and array.ndim == 1:
        names = [name.rpartition("/")[2]]
    return Variable(name, array, attributes, names, is_matlab="MATLAB_class" in attributes)


def _is_hdf5_data(name: str, item: Any) -> bool:
    """Not a group, MATLAB's text or cells, or a dimension of NetCDF that has no values."""
    return (
        bool(getattr(item, "shape", None))
        and not name.startswith("#")
        and item.attrs.get("MATLAB_class") not in (b"char", b"logical")
        and "not a netCDF variable" not in str(item.attrs.get("NAME"))
    )


@contextlib.contextmanager
def _hdf5_variables(path: Path) -> Iterator[list[Variable]]:
    import h5py

    items: dict[str, Any] = {}
    with LOCK:
        file = h5py.File(path, "r")
    try:
        with LOCK:
            file.visititems(items.__setitem__)
            variables = [_hdf5_variable(*each) for each in items.items() if _is_hdf5_data(*each)]
        yield variables
    finally:
        with LOCK:
            file.close()


def _zarr_variable(name: str, array: Any) -> Variable:
    if any("pickle" in repr(codec).lower() for codec in (*array.filters, *array.compressors)):
        raise ValueError(f"{name} is stored as pickled objects, which are never loaded")
    attributes = dict(array.attrs)
    names = attributes.get("_ARRAY_DIMENSIONS")
    if names and array.fill_value:  # where xarray keeps `_FillValue` in version 2
        attributes["_FillValue"] = array.fill_value
    elif isinstance(fill := attributes.get("_FillValue"), str):  # and how it does in version 3
        (attributes["_FillValue"],) = struct.unpack("<d", base64.b64decode(fill))
    names = names or getattr(array.metadata, "dimension_names", None)
    return Variable(name, array, attributes, names or ())


def _zarr_variables(path: Path) -> list[Variable]:
    import zarr

    with_blosc: set[str] = set()

    class CheckedStore(zarr.storage.LocalStore):
        """Blosc decodes a chunk that is cut short without complaint. Its header has its size."""

        async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
            chunk = await super().get(key, prototype, byte_range)
            is_data = byte_range is None and key[-1].isdigit()
            if chunk is not None and is_data and key.startswith(tuple(with_blosc)):
                size = int.from_bytes(chunk[12:16].to_bytes(), "little")
                if len(chunk) < max(16, size):
                    raise ValueError(f"the chunk {key} is cut short")
            return chunk

    with warnings.catch_warnings(action="ignore"):  # of files that are not part of the store
        root = zarr.open(store=CheckedStore(path, read_only=True), mode="r")
        members = [(path.stem, root)] if isinstance(root, zarr.Array) else root.members(max_depth=8)
        arrays = [(name, item) for name, item in members if isinstance(item, zarr.Array)]
    for _, array in arrays:
        if "blosc" in repr(array.compressors[-1:]).lower() and not array.shards:
            with_blosc.add(f"{array.path}/".lstrip("/"))
    return [_zarr_variable(*each) for each in sorted(arrays) if each[1].dtype.kind in "uif"]


def _is_old_matlab(path: Path) -> bool:
    """Version 7.3 is HDF5 behind a header of 512 bytes."""
    if path.suffix.lower() != ".mat":
        return False
    with path.open("rb") as file:
        return b"\x89HDF" not in ((head := file.read(516))[:4], head[512:])


@contextlib.contextmanager
def open_container(path: Path) -> Iterator[Any]:
    """A file's variables, as netCDF4 presents them. The caller holds `LOCK` while it uses them."""
    is_store = is_zarr_store(path)
    kind = (
        "Zarr store"
        if is_store
        else "MATLAB file"
        if path.suffix.lower() == ".mat"
        else "HDF5 file"
    )
    if not is_store and path.suffix.lower() not in {*HDF5_SUFFIXES, ".mat"}:
        with open_netcdf(path) as dataset:
            yield dataset
        return
    try:
        if is_store:
            yield as_dataset(_zarr_variables(path))
            return
        require_file(path)
        if _is_old_matlab(path):
            with LOCK:
                dataset = as_dataset(matlab_variables(path))
            yield dataset
        else:
            with _hdf5_variables(path) as variables:
                yield as_dataset(variables)
    except (*_DAMAGE, AttributeError, struct.error, zlib.error) as error:
        raise InputError(
            f"{path}: not a readable {kind} ({first_line(error)}). If it should be one, it is "
            "damaged or cut short: copy it again."
        ) from error
