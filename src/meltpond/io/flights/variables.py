"""Arrays of HDF5, Zarr and MATLAB files, presented as the variables of a NetCDF file.

The code that finds a flight's frames and its track then serves every format.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

UNNAMED_DIMENSION = "size_"


@dataclass
class Group:
    parent: "Group | None" = None
    variables: dict[str, "Variable"] = field(default_factory=dict)
    groups: dict[str, "Group"] = field(default_factory=dict)

    def __getitem__(self, path: str) -> "Variable":
        first, _, rest = path.partition("/")
        return self.groups[first][rest] if rest else self.variables[first]


def _dimensions_by_size(shape: Sequence[int]) -> tuple[str, ...]:
    """Names such as `size_480`, so that a list of times belongs to the axis of its length."""
    repeats = [list(shape[:axis]).count(size) for axis, size in enumerate(shape)]
    return tuple(
        f"{UNNAMED_DIMENSION}{size}" + (f"_{repeat + 1}" if repeat else "")
        for size, repeat in zip(shape, repeats, strict=True)
    )


def _plain(value: Any) -> Any:
    """Text as `str`, however the format stores it."""
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "SOU":
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


class Variable:
    """An array that is read when it is indexed.

    Args:
        path: Its place in the file, such as `camera/Ts`.
        array: Anything with a `shape`, a `dtype`, `chunks` and slicing.
        attributes: Its metadata, which reads as attributes of this object.
        dimensions: The names of its axes, if the file has them.
        is_matlab: Whether the axes are stored in reverse, and a list is stored as a matrix.
    """

    def __init__(
        self,
        path: str,
        array: Any,
        attributes: Mapping[str, Any],
        dimensions: Sequence[str | None] = (),
        is_matlab: bool = False,
    ) -> None:
        self._attributes = {key: _plain(value) for key, value in attributes.items()}
        *self.folders, self.name = path.strip("/").split("/")
        self._array, self._axes = array, list(range(len(array.shape)))
        if is_matlab:
            self._axes = [axis for axis in reversed(self._axes) if array.shape[axis] != 1]
        self.shape = tuple(int(array.shape[axis]) for axis in self._axes)
        self.ndim, self.size = len(self.shape), math.prod(self.shape)
        self.dtype = self.datatype = np.dtype(array.dtype)
        is_named = len(dimensions) == self.ndim and all(dimensions)
        self.dimensions = (
            tuple(map(str, dimensions)) if is_named else _dimensions_by_size(self.shape)
        )
        self.owner = Group()

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["_attributes"][name]
        except KeyError:
            raise AttributeError(name) from None

    def __getitem__(self, key: Any) -> NDArray[Any]:
        parts = dict(zip(self._axes, [slice(None)] * self.ndim if key is ... else key, strict=True))
        stored = tuple(parts.get(axis, 0) for axis in range(len(self._array.shape)))
        kept = [axis for axis, part in parts.items() if isinstance(part, slice)]
        return np.asarray(self._array[stored]).transpose([sorted(kept).index(a) for a in kept])

    def group(self) -> Group:
        return self.owner

    def chunking(self) -> list[int] | None:
        chunks = self._array.chunks
        return [int(chunks[axis]) for axis in self._axes] if chunks else None

    def set_auto_maskandscale(self, is_on: bool) -> None:
        """The stored numbers are always given as they are."""


def as_dataset(variables: Iterable[Variable]) -> Group:
    """The numeric variables in their groups."""
    root = Group()
    for variable in variables:
        if variable.dtype.kind in "uif":
            group = root
            for name in variable.folders:
                group = group.groups.setdefault(name, Group(parent=group))
            group.variables[variable.name], variable.owner = variable, group
    return root
