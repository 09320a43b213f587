"""Reading results again: our tables of fractions, and the files that OSSP writes."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from meltpond.analysis.fractions import PixelCounts, count_pixels, pool
from meltpond.classes import FOREST
from meltpond.errors import InputError
from meltpond.io import ossp_files
from meltpond.io.capture import read_capture
from meltpond.io.files import require_file, visible_files
from meltpond.io.fraction_table import FrameRow, read_fractions
from meltpond.io.frames import FrameInfo
from meltpond.io.rasters import gdal_window, open_raster, raster_header
from meltpond.io.windows import cover

_TABLE_ENDING = "_fractions.csv"


def _count_ossp_mask(path: Path) -> PixelCounts:
    with open_raster(path) as raster:
        pieces = (raster.read(1, window=gdal_window(window)) for window in cover(raster.shape))
        return pool(count_pixels(ossp_files.from_ossp_codes(path, p), FOREST) for p in pieces)


def _ossp_row(number: int, stem: Path) -> FrameRow:
    """From the mask where there is one, since the table does not count no data."""
    mask = stem.with_name(stem.name + ossp_files.MASK_ENDING)
    table = stem.with_name(stem.name + ossp_files.TABLE_ENDING)
    quality, by_class = ossp_files.read_ossp_table(table) if table.exists() else (None, [])
    info: FrameInfo = read_capture(stem.name, {})
    if mask.exists() and ossp_files.is_ossp_mask(mask):
        counts, info = _count_ossp_mask(mask), raster_header(mask).info
    else:
        counts = PixelCounts(*np.bincount(FOREST.surfaces, by_class).astype(int).tolist())
    place = (number, stem.name, info.time, info.lat, info.lon)
    pixels = (counts.pond, counts.ice, counts.ocean, counts.nodata)
    return FrameRow(*place, *pixels, counts.mpf, counts.sic, None, (), "", quality)


def _ossp_stems(files: Iterable[Path]) -> list[Path]:
    stems = []
    for file in files:
        if file.name.endswith(ossp_files.TABLE_ENDING):
            stems.append(file.with_name(file.name.removesuffix(ossp_files.TABLE_ENDING)))
        elif file.name.endswith(ossp_files.MASK_ENDING) and ossp_files.is_ossp_mask(file):
            stems.append(file.with_name(file.name.removesuffix(ossp_files.MASK_ENDING)))
    return list(dict.fromkeys(stems))


def read_result(path: str | PathLike[str]) -> list[FrameRow]:
    """The rows of a table of fractions, of one of OSSP's results, or of a folder of either.

    In a folder that has both, OSSP's files are taken for copies and passed over.
    """
    path = Path(path).expanduser()
    if not path.is_dir():
        require_file(path)
    files = visible_files(path) if path.is_dir() else [path]
    if tables := [file for file in files if file.name.endswith(_TABLE_ENDING)]:
        return [row for table in tables for row in read_fractions(table)]
    if stems := _ossp_stems(files):
        return [_ossp_row(number, stem) for number, stem in enumerate(stems)]
    raise InputError(
        f"{path}: holds no result. Give a NAME{_TABLE_ENDING}, OSSP's NAME_classified.tif or "
        "NAME_md.csv, or a folder of them."
    )
