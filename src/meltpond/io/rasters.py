"""TIFF and GeoTIFF files. rasterio is slow to import, so it is imported on first use."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA, ClassScheme
from meltpond.errors import InputError, first_line
from meltpond.io.files import require_file
from meltpond.io.frames import require_size

RASTER_SUFFIXES = {".tif", ".tiff"}

# A camera's TIFF has no georeferencing, and needs none.
warnings.filterwarnings("ignore", message="Dataset has no geotransform")
warnings.filterwarnings("ignore", message="The given matrix is equal to Affine.identity")


@contextlib.contextmanager
def _open_raster(path: Path) -> Iterator[Any]:
    import rasterio

    require_file(path)
    try:
        # With the driver fixed, a file that only refers to others cannot pass for a TIFF.
        with rasterio.open(path.absolute(), driver="GTiff") as raster:
            require_size(path, raster.height, raster.width)
            yield raster
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{path}: not a readable TIFF ({first_line(error)}). Copy or export it again."
        ) from error


def read_raster(path: Path) -> NDArray[np.float32]:
    """A raster as (band, row, column); its nodata value, alpha band and mask become NaN."""
    with _open_raster(path) as raster:
        meanings = [meaning.name for meaning in raster.colorinterp]
        bands = [number for number, name in enumerate(meanings, 1) if name != "alpha"]
        image = raster.read(bands, out_dtype=np.float32)
        if meanings == ["palette"]:
            table = np.array([rgba[:3] for _, rgba in sorted(raster.colormap(1).items())])
            image = np.moveaxis(table.astype(np.float32)[image[0].astype(int)], -1, 0)
        image[:, raster.dataset_mask() == 0] = np.nan
        return np.asarray(image)


def write_class_raster(
    path: Path, mask: NDArray[np.uint8], like: Path, scheme: ClassScheme, tags: Mapping[str, str]
) -> None:
    """Write a mask that overlays the raster `like` exactly."""
    import rasterio

    with _open_raster(like) as source:
        points, points_crs = source.gcps
        place = {"crs": source.crs, "transform": source.transform}
        if points:
            place = {"crs": points_crs, "gcps": points}
    rows, columns = mask.shape
    layout = {"height": rows, "width": columns, "count": 1, "dtype": "uint8", "nodata": NODATA}
    with rasterio.open(
        path, "w", driver="GTiff", tiled=True, compress="deflate", **layout, **place
    ) as raster:
        raster.write(mask, 1)
        raster.write_colormap(1, dict(enumerate(scheme.colours)))
        raster.update_tags(**tags)
