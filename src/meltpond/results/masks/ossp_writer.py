"""Writing a result in OSSP's own format: `NAME_classified.tif` and `NAME_md.csv`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import OSSP_CODES
from meltpond.io.images.rasters import ClassRaster, write_class_raster
from meltpond.io.labels.ossp_masks import COUNT_COLUMNS, LEGEND, QUALITY_COLUMN, SCHEME_NAME
from meltpond.io.tables.csv_files import format_table
from meltpond.io.windows import Window
from meltpond.results.masks.classification import Classification


def _recoded(result: Classification) -> Iterator[tuple[Window, NDArray[np.uint8]]]:
    codes = np.zeros(256, np.uint8)
    codes[list(OSSP_CODES)] = range(len(OSSP_CODES))
    if result.scheme.is_own:  # OSSP has no codes for them, so each is what it counts as
        codes = codes[result.scheme.to_surfaces(np.arange(256, dtype=np.uint8))]
    return ((window, codes[mask]) for window, mask in result.pieces(result.masks))


def write_ossp_mask(path: Path, result: Classification) -> None:
    tags = result.tags | {"meltpond_scheme": SCHEME_NAME, "meltpond_classes": LEGEND}
    layout = ClassRaster(result.image.header.shape, result.raster, 0, (), tags)
    write_class_raster(path, layout, _recoded(result))


def write_ossp_table(path: Path, result: Classification) -> None:
    counts = sum(np.bincount(mask.ravel(), None, len(OSSP_CODES)) for _, mask in _recoded(result))
    quality = result.rows[0].quality
    row = [1.0 if quality is None else quality, *np.asarray(counts)[1:].tolist()]
    path.write_text(
        format_table([QUALITY_COLUMN, *COUNT_COLUMNS], [row]), encoding="utf-8", newline=""
    )
