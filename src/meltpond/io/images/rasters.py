"""GeoTIFF and GDAL's other formats. rasterio is slow to import, so it is imported on first use."""

import contextlib
import html
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError, first_line
from meltpond.io.files import require_file
from meltpond.io.frames import FrameInfo, Header, integer_bits, require_size
from meltpond.io.identity import with_imagery
from meltpond.io.images.camera import with_camera, xmp_tags
from meltpond.io.images.false_colour import COLOUR_TABLE
from meltpond.io.images.metadata import read_capture
from meltpond.io.images.orientation import QUARTER_TURNS, tiff_orientation, upright
from meltpond.io.images.raster_bands import (
    REFLECTANCE_FULL_SCALE,
    RasterBands,
    colour_order,
    declared_calibration,
    is_reflectance,
    raster_bands,
    read_window,
)
from meltpond.io.images.raster_bands import gdal_window as gdal_window
from meltpond.io.units import to_kelvin
from meltpond.io.windows import Window

TIFF_SUFFIXES = {".tif", ".tiff"}
# These are looked for in folders. A file that is named by itself may have any other extension.
RASTER_SUFFIXES = {*TIFF_SUFFIXES, ".jp2", ".ntf", ".nitf", ".img", ".bil", ".bsq", ".webp"}
MAX_RASTER_PIXELS = 10**10
# Formats that hold their own pixels. Others describe web services, or may refer to them.
_DRIVERS = ["GTiff", "JP2OpenJPEG", "NITF", "HFA", "ENVI", "EHdr", "PCIDSK", "GPKG", "WEBP", "GIF"]
_DRIVERS += ["PNG", "JPEG", "BMP", "PNM", "AAIGrid", "RST", "SAGA", "GSBG", "GS7BG"]
_EARTH_CENTRED = "EPSG:4978"
_VRT_SOURCE = re.compile(r"<(?:SourceFilename|SourceDataset)[^>]*>([^<]*)<", re.IGNORECASE)

os.environ.setdefault("GDAL_CACHEMAX", "128")  # megabytes; by default it grows with the machine
os.environ.setdefault("PROJ_NETWORK", "OFF")
# A camera's TIFF has no georeferencing, and needs none.
warnings.filterwarnings("ignore", message="Dataset has no geotransform")
warnings.filterwarnings("ignore", message="The given matrix is equal to Affine.identity")


def mosaic_sources(path: Path) -> list[Path]:
    """The files that a VRT mosaic is made of. They must be rasters on this machine."""
    if path.suffix.lower() != ".vrt":
        return []
    names = _VRT_SOURCE.findall(path.read_text(encoding="utf-8", errors="replace"))
    sources = [path.parent / html.unescape(name) for name in dict.fromkeys(names)]
    for source in sources:
        if not source.is_file() or source.suffix.lower() == ".vrt":
            raise InputError(
                f"{path}: refers to {source.name}, which is not a raster file here. Build the "
                "mosaic again from local files."
            )
    return sources


@contextlib.contextmanager
def open_raster(path: Path, page: int | None = None) -> Iterator[Any]:
    """`page` is the place in a TIFF file at which one of its pages is described."""
    import rasterio
    from rasterio._err import CPLE_BaseError  # GDAL's own errors, which some properties let through

    require_file(path)
    sources = mosaic_sources(path)
    drivers = ["VRT"] if sources else _DRIVERS
    name = f"GTIFF_DIR:off:{page}:" * (page is not None) + str(path.absolute())
    try:
        with rasterio.Env():
            for source in sources:
                rasterio.DatasetReader(str(source.absolute()), driver=_DRIVERS).close()
            with rasterio.DatasetReader(name, driver=drivers) as raster:
                yield raster
    except (
        rasterio.errors.RasterioError,
        rasterio.errors.CRSError,
        CPLE_BaseError,
        UnicodeError,
    ) as error:
        kind = "TIFF" if path.suffix.lower() in TIFF_SUFFIXES else "raster"
        raise InputError(
            f"{path}: not a readable {kind} ({first_line(error.__cause__ or error)}). Copy or "
            "export it again."
        ) from error


def _place(raster: Any) -> dict[str, float]:
    """The position of the raster's centre, and the true size of a pixel there."""
    from rasterio import transform, warp

    points, points_crs = raster.gcps
    crs = points_crs if points else raster.crs
    if not crs or not (crs.is_projected or crs.is_geographic):
        return {}
    with contextlib.suppress(Exception):  # GDAL's errors for a point off the map are private
        grid = transform.from_gcps(points) if points else raster.transform
        steps = ((0, 0), (1, 0), (0, 1))
        x, y = zip(
            *(grid * (raster.width / 2 + i, raster.height / 2 + j) for i, j in steps), strict=True
        )
        (lon,), (lat,) = warp.transform(crs, "EPSG:4326", x[:1], y[:1])
        if math.isfinite(lon) and abs(lat) <= 90:
            centre, right, below = np.transpose(warp.transform(crs, _EARTH_CENTRED, x, y, [0] * 3))
            size = math.sqrt(np.linalg.norm(np.cross(right - centre, below - centre)))
            is_known = 0 < size < math.inf and not grid.is_identity
            sized = {"pixel_size_m": float(f"{size:.4g}")} if is_known else {}
            return {"lat": lat, "lon": lon, **sized}
    return {}


def orientation_of(path: Path, raster: Any) -> int:
    """A raster that has a place on a map stays as it lies there."""
    is_placed = not raster.transform.is_identity or raster.gcps[0] or raster.rpcs
    return 1 if is_placed else tiff_orientation(path)


def _require_one_page(path: Path, raster: Any) -> None:
    """GDAL reads only the first page of a TIFF. A smaller second one is a preview."""
    pages = raster.tags(ns="SUBDATASETS") if raster.driver == "GTiff" else {}
    size = f"({raster.width}P x {raster.height}L"
    if (count := sum(size in text for key, text in pages.items() if key.endswith("_DESC"))) > 1:
        raise InputError(
            f"{path}: holds {count} pages, and an image is one frame. Save a file a page."
        )


def _info(path: Path, raster: Any, bands: RasterBands, tags: Mapping[str, str]) -> FrameInfo:
    place: dict[str, Any] = _place(raster)
    info = with_camera(read_capture(path.stem, tags), tags, raster.shape)
    info = replace(
        info, bits=integer_bits(raster.dtypes[0]), rgb=colour_order(raster, bands), **place
    )
    if unit := to_kelvin(raster.units[0] or {**tags, **raster.tags(1)}.get("units", "")):
        gain, offset = unit
        info = replace(info, to_kelvin=(gain * raster.scales[0], gain * raster.offsets[0] + offset))
    elif is_reflectance(raster):
        info = replace(info, least_full_scale=REFLECTANCE_FULL_SCALE)
    if bands.is_false_colour:
        return replace(info, imagery="thermal", evidence=COLOUR_TABLE)
    tags = {**tags, **raster.tags(ns="IMAGERY"), "band": raster.descriptions[0] or ""}
    return with_imagery(info, path.stem, tags, len(bands), raster.width * raster.height)


def raster_header(path: Path, page: int | None = None) -> Header:
    with open_raster(path, page) as raster:
        if page is None:
            _require_one_page(path, raster)
        if "meltpond_scheme" not in raster.tags():  # a map of ours is mostly empty
            require_size(path, raster.height, raster.width, MAX_RASTER_PIXELS)
        tags = raster.tags() | raster.tags(ns="EXIF")
        tags = {key.removeprefix("EXIF_"): value for key, value in tags.items()}
        tags = xmp_tags(" ".join(raster.tags(ns="xml:XMP").values())) | tags
        bands = raster_bands(path, raster)
        info = _info(path, raster, bands, tags)
        return Header(
            shape=raster.shape[:: -1 if orientation_of(path, raster) in QUARTER_TURNS else 1],
            bands=len(bands),
            info=info,
            transform=None if raster.transform.is_identity else tuple(raster.transform)[:6],
            is_result="meltpond_format_version" in tags,
            calibration=None if info.to_kelvin else declared_calibration(raster, bands),
        )


def read_raster(
    path: Path, windows: Sequence[Window] | None, page: int | None = None
) -> list[NDArray[np.float32]]:
    """The windows, or else the whole, as (band, row, column); nodata and alpha become NaN."""
    with open_raster(path, page) as raster:
        bands, orientation = raster_bands(path, raster), orientation_of(path, raster)
        if windows is not None and orientation == 1:
            return [read_window(raster, bands, window) for window in windows]
        require_size(path, *raster.shape)
        whole = upright(read_window(raster, bands, Window(0, 0, *raster.shape)), orientation)
        return [whole] if windows is None else [window.cut(whole).copy() for window in windows]


@dataclass(frozen=True)
class ClassRaster:
    """A mask's grid: its shape, and the raster that it overlays if there is one."""

    shape: tuple[int, int]
    like: Path | None
    nodata: int
    colours: Sequence[tuple[int, int, int]]
    tags: Mapping[str, str]


def _georeferencing(like: Path | None) -> dict[str, Any]:
    if like is None:
        return {}
    with open_raster(like) as source:
        points, points_crs = source.gcps
        if points:
            return {"crs": points_crs, "gcps": points}
        return {"crs": source.crs, "transform": source.transform, "rpcs": source.rpcs}


def write_class_raster(
    path: Path, layout: ClassRaster, pieces: Iterable[tuple[Window, NDArray[np.uint8]]]
) -> None:
    """Write a mask as a tiled, compressed GeoTIFF, piece by piece."""
    import rasterio

    rows, columns = layout.shape
    grid = {"height": rows, "width": columns, **_georeferencing(layout.like)}
    band = {"count": 1, "dtype": "uint8", "nodata": layout.nodata}
    storage = {"tiled": True, "compress": "deflate", "zlevel": 2, "bigtiff": "if_safer"}
    with rasterio.open(path.absolute(), "w", driver="GTiff", **grid, **band, **storage) as raster:
        if layout.colours:
            raster.write_colormap(1, dict(enumerate(layout.colours)))
        raster.update_tags(**layout.tags)
        for window, mask in pieces:
            raster.write(mask, 1, window=gdal_window(window))
    require_readable(path)


def require_readable(path: Path) -> None:
    """Read a new raster's tiles back, since GDAL only logs a disk that fills on closing."""
    import rasterio

    with rasterio.open(path.absolute()) as raster:
        rows, columns = (
            -(-n // size) for n, size in zip(raster.shape, raster.block_shapes[0], strict=True)
        )
        for row, column in np.ndindex(rows, columns):
            if raster.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", 1):
                raster.read(1, window=raster.block_window(1, row, column))
