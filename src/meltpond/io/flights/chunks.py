"""Reading a variable's stored values, with its chunks inflated here where that is possible.

The NetCDF library inflates with zlib, in one thread at a time. ISA-L is several times as fast,
and needs no lock.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cv2
import netCDF4
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from meltpond.io.flights.decoding import read_stored
from meltpond.io.netcdf import LOCK

Key = tuple[slice | int, ...]
_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers for these filters


def _inflated(array: Any, data: bytes) -> NDArray[Any]:
    """A whole chunk. The shuffle filter has stored each byte of the values in a plane."""
    size = int(np.prod(array.chunks)) * array.dtype.itemsize
    try:
        stored = np.frombuffer(isal_zlib.decompress(data, bufsize=size), np.uint8)
    except isal_zlib.error as error:  # type: ignore[misc]  # its stubs say that it is an instance
        raise OSError(f"a chunk does not inflate: {error}") from error
    if stored.size != size:
        raise OSError("a chunk has the wrong size")
    if array.is_shuffled and array.dtype.itemsize > 1:
        stored = np.asarray(cv2.merge(list(stored.reshape(array.dtype.itemsize, 1, -1))))
    return np.asarray(stored.reshape(-1).view(array.dtype).reshape(array.chunks))


def _pieces(wanted: range, side: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis: each chunk's start, the wanted part of it, and that part's place."""
    place = 0
    for number, group in itertools.groupby(wanted, lambda index: index // side):
        indices, start = list(group), number * side
        inside = slice(indices[0] - start, indices[-1] - start + 1, wanted.step)
        yield start, inside, slice(place, place + len(indices))
        place += len(indices)


class _DeflatedArray:
    """An HDF5 data set whose only filters are deflate and, before it, shuffle."""

    def __init__(self, dataset: Any) -> None:
        self._id, self.shape, self.chunks = dataset.id, dataset.shape, dataset.chunks
        self.dtype, self.is_shuffled = dataset.dtype, dataset.shuffle

    @staticmethod
    def suits(dataset: Any, variable: Any) -> bool:
        if getattr(dataset, "shape", None) != variable.shape or dataset.dtype.kind not in "uif":
            return False
        properties = dataset.id.get_create_plist()
        filters = [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]
        return dataset.dtype.isnative and filters in ([_DEFLATE], [_SHUFFLE, _DEFLATE])

    def _chunk(self, corner: tuple[int, ...]) -> NDArray[Any] | None:
        with LOCK:
            try:
                skipped_filters, data = self._id.read_direct_chunk(corner)
            except (OSError, RuntimeError, ValueError):  # such as a chunk that was never written
                return None
        return None if skipped_filters else _inflated(self, data)

    def read(self, key: Key) -> NDArray[Any] | None:
        """The values, or None if a chunk is one for the library."""
        spans = [part if isinstance(part, slice) else slice(part, part + 1) for part in key]
        wanted = [range(side)[span] for side, span in zip(self.shape, spans, strict=True)]
        pieces = list(itertools.product(*map(_pieces, wanted, self.chunks)))
        values = np.empty([len(each) for each in wanted], self.dtype)
        for piece in pieces:
            corner, inside, place = zip(*piece, strict=True)
            if (chunk := self._chunk(corner)) is None:
                return None
            if len(pieces) == 1:
                values = chunk[inside]
            else:
                values[place] = chunk[inside]
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]


@contextlib.contextmanager
def _deflated(path: Path, variable: Any) -> Iterator[_DeflatedArray | None]:
    import h5py

    file = array = None
    # Where the two libraries share one HDF5, it may refuse to open the file twice.
    with LOCK, contextlib.suppress(OSError):
        if isinstance(variable, netCDF4.Variable) and variable.group().disk_format == "HDF5":
            file = h5py.File(path, "r")
            dataset = file.get(f"{variable.group().path}/{variable.name}")
            array = _DeflatedArray(dataset) if _DeflatedArray.suits(dataset, variable) else None
    try:
        yield array
    finally:
        if file is not None:
            with LOCK:
                file.close()


@contextlib.contextmanager
def stored_values(path: Path, variable: Any) -> Iterator[Callable[[Key], NDArray[Any]]]:
    """A function like `read_stored` for a variable of this file, which threads may call at once.

    The caller must not hold `LOCK`.
    """
    with _deflated(path, variable) as array:

        def read(key: Key) -> NDArray[Any]:
            if array is not None and (values := array.read(key)) is not None:
                return values
            with LOCK:
                return read_stored(variable, key)

        yield read
