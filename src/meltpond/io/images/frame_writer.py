"""One frame as a file of its own, which reads back with exactly the same values."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meltpond.io.files import whole_file
from meltpond.io.images.rasters import gdal_window, open_raster, require_readable
from meltpond.io.windows import Window

_WHOLE_NUMBERS = {8: np.uint8, 16: np.uint16}


def _narrowed(image: NDArray[np.float32], bits: int | None) -> NDArray[Any]:
    """As the whole numbers that it was read from, with 0 for no data, if those hold it."""
    if bits not in _WHOLE_NUMBERS:
        return image
    values = np.nan_to_num(image, posinf=0, neginf=0)
    narrow = values.clip(0, 2**bits - 1).astype(_WHOLE_NUMBERS[bits])
    return narrow if np.array_equal(narrow, values) else image


def window_place(raster: Path, window: Window) -> dict[str, Any]:
    """The CRS and the transform of a window of a raster."""
    with open_raster(raster) as source:
        return {"crs": source.crs, "transform": source.window_transform(gdal_window(window))}


def _write_tiff(
    path: Path, values: NDArray[Any], valid: NDArray[np.bool_], place: dict[str, Any]
) -> None:
    import rasterio

    bands, rows, columns = values.shape
    layout = {"count": bands, "height": rows, "width": columns, "dtype": values.dtype, **place}
    storage = {"tiled": True, "compress": "deflate", "predictor": 2}
    photometric = "rgb" if bands == 3 else "minisblack"  # or a fourth band is taken for alpha
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open(
            path.absolute(), "w", driver="GTiff", photometric=photometric, **layout, **storage
        ) as raster,
    ):
        raster.write(values)
        if not valid.all():
            raster.write_mask(valid)
    require_readable(path)


def write_frame(
    stem: Path, image: NDArray[np.float32], bits: int | None, place: dict[str, Any]
) -> None:
    """Write (band, row, column) as a PNG if that loses nothing, and otherwise as a TIFF."""
    values, valid = _narrowed(image, bits), np.asarray(np.isfinite(image).all(axis=0))
    is_picture = values.dtype == np.uint8 and len(values) in (1, 3) and valid.all() and not place
    with whole_file(stem.with_name(stem.name + (".png" if is_picture else ".tif"))) as partial:
        if is_picture:
            pixels = values[0] if len(values) == 1 else np.moveaxis(values, 0, -1)
            Image.fromarray(pixels).save(partial, "PNG", compress_level=3)
        else:
            _write_tiff(partial, values, valid, place)


def copy_file(source: Path, target: Path) -> None:
    with whole_file(target) as partial:
        shutil.copyfile(source, partial)
