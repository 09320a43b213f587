"""The numeric arrays of a MATLAB file of version 5 to 7, read a plane at a time.

SciPy reads an array only whole, and a long flight does not fit in memory.
"""

import functools
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.io.flights.variables import Variable

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_STRUCT_CLASS, _NUMERIC_CLASSES = 2, range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00
_BLOCK_BYTES = 2**20
_LONGEST_NAMES_BYTES = 2**16


class _Stream:
    """The bytes of one variable. If they are compressed, reading backwards starts again."""

    def __init__(self, path: Path, start: int, is_compressed: bool) -> None:
        self._path, self._start, self._is_compressed = path, start, is_compressed
        self._rewind()

    def _rewind(self) -> None:
        self._inflater, self._taken, self._position = zlib.decompressobj(), 0, 0

    def _stored(self, offset: int, size: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(self._start + offset)
            return file.read(size)

    def _inflate(self, size: int) -> bytes:
        pieces = []
        while size:
            source = self._inflater.unconsumed_tail
            if not source and not self._inflater.eof:
                source = self._stored(self._taken, _BLOCK_BYTES // 16)
                self._taken += len(source)
            pieces.append(self._inflater.decompress(source, size))
            if not pieces[-1] and (not source or self._inflater.eof):
                raise ValueError("an array ends early")
            size -= len(pieces[-1])
            self._position += len(pieces[-1])
        return b"".join(pieces)

    def read(self, offset: int, size: int) -> bytes:
        if not self._is_compressed:
            return self._stored(offset, size)
        if offset < self._position:
            self._rewind()
        while self._position < offset:
            self._inflate(min(_BLOCK_BYTES, offset - self._position))
        return self._inflate(size)

    def verify(self) -> None:
        """Read on to the checksum, which zlib compares when it gets there."""
        if self._is_compressed:
            tail = self._inflater.unconsumed_tail + self._stored(self._taken, 64)
            self._inflater.copy().decompress(tail, 64)


@dataclass(frozen=True)
class _Array:
    """Its `shape` is MATLAB's in reverse, which is the order of the bytes."""

    stream: _Stream
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def chunks(self) -> tuple[int, ...]:
        return (1, *self.shape[1:]) if len(self.shape) > 2 else self.shape

    def __getitem__(self, key: tuple[Any, ...]) -> NDArray[Any]:
        first, *rest = key
        size = math.prod(self.shape[1:]) * self.dtype.itemsize
        numbers = np.arange(self.shape[0])[first]
        planes = []
        for number in np.ravel(numbers).tolist():
            stored = self.stream.read(self.offset + number * size, size)
            planes.append(np.frombuffer(stored, self.dtype).reshape(self.shape[1:])[*rest].copy())
            if number == self.shape[0] - 1:
                self.stream.verify()
        return np.stack(planes) if numbers.ndim else planes[0]


@dataclass(frozen=True)
class _Element:
    kind: int
    start: int
    size: int
    end: int
    packed: bytes | None  # up to four bytes of data are stored in the tag

    def data(self, stream: _Stream) -> bytes:
        if self.size > _LONGEST_NAMES_BYTES:
            raise ValueError("a header is damaged")
        return stream.read(self.start, self.size) if self.packed is None else self.packed


def _element(stream: _Stream, offset: int, order: str) -> _Element:
    tag = stream.read(offset, 8)
    kind, size = struct.unpack(f"{order}II", tag)
    if short := kind >> 16:
        return _Element(kind & 0xFFFF, offset + 4, short, offset + 8, tag[4 : 4 + short])
    return _Element(kind, offset + 8, size, offset + 8 + size + -size % 8, None)


def _variables(stream: _Stream, matrix: _Element, order: str, path: str) -> Iterator[Variable]:
    """The matrix itself, or the fields of a struct. Text, cells and objects are left out."""
    if matrix.kind != _MATRIX or not matrix.size:
        return
    position = matrix.start

    def take() -> bytes:
        nonlocal position
        element = _element(stream, position, order)
        position = element.end
        return element.data(stream)

    flags, _ = struct.unpack(f"{order}II", take())
    if flags & 0xFF not in (_STRUCT_CLASS, *_NUMERIC_CLASSES) or flags & _COMPLEX_OR_LOGICAL:
        return
    shape = tuple(np.frombuffer(take(), f"{order}i4").tolist())
    path += take().decode("ascii")
    if flags & 0xFF in _NUMERIC_CLASSES and math.prod(shape):
        numbers = _element(stream, position, order)
        dtype = np.dtype(order + _TYPES[numbers.kind])
        if numbers.size != math.prod(shape) * dtype.itemsize or min(shape) < 0:
            raise ValueError(f"{path} has another size than its header says")
        yield Variable(path, _Array(stream, numbers.start, shape[::-1], dtype), {}, is_matlab=True)
    elif flags & 0xFF == _STRUCT_CLASS and math.prod(shape) == 1:
        (width,), names = struct.unpack(f"{order}i", take()), take()
        for start in range(0, len(names), width):
            name = names[start : start + width].partition(b"\0")[0].decode("ascii")
            inner = _element(stream, position, order)
            yield from _variables(stream, inner, order, f"{path}/{name}")
            position = inner.end


@functools.lru_cache(maxsize=4)
def _read_contents(path: Path, size: int, modified_ns: int) -> list[Variable]:
    """Kept, so that the next slab of a compressed array is read on from where the last ended."""
    whole = _Stream(path, 0, is_compressed=False)
    order = {b"IM": "<", b"MI": ">"}.get(whole.read(_HEADER_BYTES - 2, 2))
    if order is None:
        raise ValueError("it was not saved with -v6, -v7 or -v7.3")
    variables, offset = [], _HEADER_BYTES
    while offset < size:
        element = _element(whole, offset, order)
        if (offset := element.start + element.size) > size:
            raise ValueError("shorter than its header says")
        stream = whole
        if element.kind == _COMPRESSED:
            stream = _Stream(path, element.start, is_compressed=True)
            element = _element(stream, 0, order)
        variables += list(_variables(stream, element, order, ""))
    return variables


def matlab_variables(path: Path) -> list[Variable]:
    status = path.stat()
    return _read_contents(path.absolute(), status.st_size, status.st_mtime_ns)
