"""GeoTIFFs that store only the tiles written to them, so that a thin track makes a small file."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from meltpond.io.files import whole_file
from meltpond.io.images.rasters import require_readable


@dataclass(frozen=True)
class MapGrid:
    crs: str
    transform: tuple[float, ...]
    shape: tuple[int, int]


@contextlib.contextmanager
def sparse_raster(
    path: Path, grid: MapGrid, bands: Sequence[str], nodata: Any, tags: Mapping[str, str]
) -> Iterator[Any]:
    """An open raster of the type of the NumPy scalar `nodata`, with the bands so described."""
    import rasterio

    place = {"crs": grid.crs, "transform": rasterio.Affine(*grid.transform)}
    size = {"height": grid.shape[0], "width": grid.shape[1], "count": len(bands)}
    values = {"dtype": nodata.dtype, "nodata": nodata.item()}
    storage = {"tiled": True, "compress": "deflate", "sparse_ok": True, "bigtiff": "if_safer"}
    with whole_file(path) as partial:
        with rasterio.open(
            partial.absolute(), "w", driver="GTiff", **place, **size, **values, **storage
        ) as raster:
            raster.descriptions = tuple(bands)
            raster.update_tags(**tags)
            yield raster
        require_readable(partial)
