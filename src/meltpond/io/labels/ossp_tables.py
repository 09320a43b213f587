"""OSSP's training tables: the attributes of image segments, with the class a person gave each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meltpond.classes import NODATA, OSSP_CODES, SHADOW
from meltpond.errors import InputError, first_line, suggest
from meltpond.io.files import require_file, whole_file
from meltpond.io.netcdf import LOCK

TABLE_SUFFIXES = {".h5", ".hdf5"}
MAX_ROWS = 1_000_000
# What OSSP's labels 0 to 6 stand for.
LABELS = ("unknown", "ice", "grey_ice", "pond", "ocean", "shadow", "mixed")
SEASONS = ("spring", "summer")
# The last is ours, for thermal frames: the panchromatic attributes without the day.
_IMAGERY_BY_COLUMNS = {16: "srgb", 12: "pan", 31: "wv02_ms", 11: "other"}
_FORMAT_VERSION = 1
_MATRIX = "feature_matrix"
_SEASON_ENDING = "_labels"
_MIXED = LABELS.index("mixed")


@dataclass(frozen=True, eq=False)
class SegmentTable:
    """`attributes` is (segment, attribute), and `classes` has codes of the forest's scheme."""

    name: str
    imagery: str
    attributes: NDArray[np.float32] = field(repr=False)
    classes: NDArray[np.uint8] = field(repr=False)


def _read_numbers(path: Path) -> dict[str, NDArray[Any]]:
    import h5py

    require_file(path)
    arrays = {}
    try:
        with LOCK, h5py.File(path, "r") as file:
            for name in file:
                item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else 0
                if not isinstance(item, h5py.Dataset) or item.dtype.kind not in "uif":
                    continue
                if item.size > MAX_ROWS * max(_IMAGERY_BY_COLUMNS):
                    raise InputError(f"{path}: past the limit of {MAX_ROWS:,} rows. Thin it out.")
                arrays[name] = np.asarray(item)
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: not a readable OSSP table ({first_line(error)}). Copy it again."
        ) from error
    return arrays


def _label_sets(path: Path, arrays: dict[str, NDArray[Any]]) -> dict[str, tuple[str, str]]:
    """The names of the matrix and of the vector that make up each set of labels."""
    sets = {}
    for vector in (name for name, array in arrays.items() if array.ndim == 1):
        name = vector.removesuffix(_SEASON_ENDING)
        matrix = f"{name}_{_MATRIX}" if vector.endswith(_SEASON_ENDING) else _MATRIX
        if matrix in arrays and arrays[matrix].ndim == 2:
            sets[name] = (matrix, vector)
    if not sets:
        raise InputError(
            f"{path}: holds no {_MATRIX} with labels. Give a training table made by OSSP."
        )
    return sets


def label_set_names(path: Path) -> list[str]:
    """Such as `spring` and `summer`, or `pan`."""
    return list(_label_sets(path, _read_numbers(path)))


def keeps_shadows(name: str, imagery: str) -> bool:
    return name == "spring" or imagery == "wv02_ms"


def read_segment_table(path: Path, labels: str | None = None) -> SegmentTable:
    """One set of labels, without the rows that OSSP drops.

    Those are unknown and mixed segments, and shadows except in spring and multispectral tables.
    """
    arrays = _read_numbers(path)
    sets = _label_sets(path, arrays)
    name = labels or (next(iter(sets)) if len(sets) == 1 else "")
    if name not in sets:
        cause = f"has no labels called '{name}'" if name else "holds several sets of labels"
        raise InputError(f"{path}: {cause}. Train with data.labels=NAME. {suggest(name, sets)}")
    matrix, codes = (arrays[key] for key in sets[name])
    if matrix.shape[1] not in _IMAGERY_BY_COLUMNS:
        raise InputError(
            f"{path}: has {matrix.shape[1]} attributes, which the released OSSP does not compute. "
            "Use a table of 16 (sRGB), 12 (panchromatic) or 31 (WorldView, from v3.1)."
        )
    if len(codes) > len(matrix) or not np.isin(codes, range(_MIXED + 1)).all():
        raise InputError(
            f"{path}: its labels '{name}' do not fit. Give at most one a row, from 0 to {_MIXED}."
        )
    imagery = _IMAGERY_BY_COLUMNS[matrix.shape[1]]
    classes = np.array([*OSSP_CODES, NODATA], np.uint8)[codes.astype(int)]
    attributes = matrix[: len(codes)].astype(np.float32)
    kept = (classes != NODATA) & np.isfinite(attributes).all(axis=1)
    if not keeps_shadows(name, imagery):
        kept &= classes != SHADOW
    if len(np.unique(classes[kept])) < 2:
        raise InputError(f"{path}: its labels '{name}' hold fewer than two classes. Label more.")
    return SegmentTable(f"{path.name}, {name}", imagery, attributes[kept], classes[kept])


def write_segment_table(path: Path, sets: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> None:
    """Each set is a (segment, attribute) matrix and OSSP's labels. Only seasons share a file."""
    import h5py

    with whole_file(path) as partial, LOCK, h5py.File(partial, "w") as file:
        file.attrs["meltpond_format_version"] = _FORMAT_VERSION
        for name, (matrix, labels) in sets.items():
            is_season = name in SEASONS
            file[f"{name}_{_MATRIX}" if is_season else _MATRIX] = np.asarray(matrix, np.float64)
            file[name + _SEASON_ENDING if is_season else name] = np.asarray(labels, np.int64)
