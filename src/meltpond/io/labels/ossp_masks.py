"""Reading OSSP's own files: `NAME_classified.tif` with its codes, and `NAME_md.csv`."""

import contextlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import FOREST, NODATA, OSSP_CODES
from meltpond.errors import InputError
from meltpond.io.images.rasters import TIFF_SUFFIXES, open_raster
from meltpond.io.tables.csv_files import column_key, read_table

MASK_ENDING, TABLE_ENDING = "_classified.tif", "_md.csv"
SCHEME_NAME = "ossp"
LEGEND = "0 no data, 1 white ice, 2 grey ice, 3 pond, 4 water, 5 shadow"
QUALITY_COLUMN = "Quality Score"
COUNT_COLUMNS = ("White Ice", "Gray Ice", "Melt Ponds", "Open Water", "Shadow")  # of codes 1 to 5


def is_ossp_mask(path: Path) -> bool:
    """OSSP's masks are named like ours, but have neither our scheme's name nor a colour table."""
    if path.suffix.lower() not in TIFF_SUFFIXES:
        return False
    with open_raster(path) as raster:
        if scheme := raster.tags().get("meltpond_scheme"):
            return bool(scheme == SCHEME_NAME)
        is_plain = [kind.name for kind in raster.colorinterp] == ["gray"]
        return is_plain and path.stem.lower().endswith("_classified")


def from_ossp_codes(name: object, codes: NDArray[np.generic]) -> NDArray[np.uint8]:
    """One of OSSP's masks in the codes of the forest's scheme."""
    if not np.isin(codes, range(len(OSSP_CODES))).all():
        raise InputError(f"{name}: named like OSSP's masks, but its codes are not {LEGEND}.")
    return np.array(OSSP_CODES, np.uint8)[codes.astype(np.uint8)]


def read_as_labels(path: Path, codes: NDArray[np.generic]) -> NDArray[np.uint8]:
    """As `from_ossp_codes`, for a labelled set, where 0, 1 and 2 alone may be the user's own."""
    table = path.with_name(path.stem.rpartition("_")[0] + TABLE_ENDING)
    if not (np.isin(codes, (3, 4, 5)).any() or (codes == 1).all() or table.exists()):
        raise InputError(
            f"{path}: could be in OSSP's codes or in ours. If it is OSSP's, put {table.name} "
            "beside it; if not, rename it to end in _mask."
        )
    return from_ossp_codes(path, codes)


def read_ossp_table(path: Path) -> tuple[float | None, list[int]]:
    """The quality score, and the pixels of each class in the order of the forest's scheme."""
    rows = read_table(path, column_key(COUNT_COLUMNS[2]))
    counts = [0] * len(FOREST)
    try:
        (row,) = rows
        row.setdefault("shadow", "0")  # early releases have no such column
        for column, code in zip(COUNT_COLUMNS, (c for c in OSSP_CODES if c != NODATA), strict=True):
            counts[code] = int(float(row[column_key(column)].replace(",", ".")))
        if min(counts) < 0:
            raise ValueError
    except (KeyError, ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: not OSSP's one row of pixel counts. Give its {MASK_ENDING} instead."
        ) from error
    with contextlib.suppress(KeyError, ValueError):
        return float(row[column_key(QUALITY_COLUMN)].replace(",", ".")), counts
    return None, counts
