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
from meltpond.io.frames import Header, integer_bits, require_size
from meltpond.io.images.camera import with_camera, xmp_tags
from meltpond.io.images.metadata import read_capture
from meltpond.io.images.orientation import QUARTER_TURNS, tiff_orientation, upright
from meltpond.io.units import to_kelvin
from meltpond.io.windows import Window

TIFF_SUFFIXES = {".tif", ".tiff"}
# These are looked for in folders. A file that is named by itself may have any other extension.
RASTER_SUFFIXES = {*TIFF_SUFFIXES, ".jp2", ".ntf", ".nitf", ".img", ".bil", ".bsq", ".webp"}
MAX_RASTER_PIXELS = 10**10
MAX_RASTER_BANDS = 16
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
def open_raster(path: Path) -> Iterator[Any]:
    import rasterio
    from rasterio._err import CPLE_BaseError  # GDAL's own errors, which some properties let through

    require_file(path)
    sources = mosaic_sources(path)
    drivers = ["VRT"] if sources else _DRIVERS
    try:
        with rasterio.Env():
            for source in sources:
                rasterio.DatasetReader(str(source.absolute()), driver=_DRIVERS).close()
            with rasterio.DatasetReader(str(path.absolute()), driver=drivers) as raster:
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


def _data_bands(path: Path, raster: Any) -> dict[int, str]:
    """What each band means, by its number in the file, leaving out transparency."""
    bands = {n: kind.name for n, kind in enumerate(raster.colorinterp, 1) if kind.name != "alpha"}
    if not 0 < len(bands) <= MAX_RASTER_BANDS or raster.dtypes[0].startswith("complex"):
        raise InputError(
            f"{path}: has {len(bands)} bands of {', '.join(set(raster.dtypes))}. Export 1 to "
            f"{MAX_RASTER_BANDS} bands of real numbers."
        )
    return bands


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
            f"{path}: holds {count} pages, and an image is one frame. Save a file a page, or "
            "all of them as a .npy stack."
        )


def raster_header(path: Path) -> Header:
    with open_raster(path) as raster:
        _require_one_page(path, raster)
        if "meltpond_scheme" not in raster.tags():  # a map of ours is mostly empty
            require_size(path, raster.height, raster.width, MAX_RASTER_PIXELS)
        tags = raster.tags() | raster.tags(ns="EXIF")
        tags = {key.removeprefix("EXIF_"): value for key, value in tags.items()}
        tags = xmp_tags(" ".join(raster.tags(ns="xml:XMP").values())) | tags
        info = with_camera(read_capture(path.stem, tags), tags, raster.shape)
        if unit := to_kelvin(raster.units[0] or (tags | raster.tags(1)).get("units", "")):
            gain, offset = unit
            info = replace(
                info, to_kelvin=(gain * raster.scales[0], gain * raster.offsets[0] + offset)
            )
        meanings = list(_data_bands(path, raster).values())
        colours = ["red", "green", "blue"]
        is_shuffled = set(colours) <= set(meanings) and meanings != colours
        rgb = tuple(meanings.index(colour) + 1 for colour in colours) if is_shuffled else None
        place: dict[str, Any] = _place(raster)
        info = replace(info, bits=integer_bits(raster.dtypes[0]), rgb=rgb, **place)
        grid = None if raster.transform.is_identity else tuple(raster.transform)[:6]
        shape = raster.shape[:: -1 if orientation_of(path, raster) in QUARTER_TURNS else 1]
        bands = 3 if meanings == ["palette"] else len(meanings)
        return Header(shape, bands, info, grid, is_result="meltpond_format_version" in tags)


def gdal_window(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    return (window.top, window.top + window.rows), (window.left, window.left + window.columns)


def _read_window(raster: Any, bands: dict[int, str], window: Window) -> NDArray[np.float32]:
    image = raster.read(list(bands), window=gdal_window(window), out_dtype=np.float32)
    if list(bands.values()) == ["palette"]:
        table = np.array([rgba[:3] for _, rgba in sorted(raster.colormap(1).items())], np.float32)
        image = table.T.take(image[0].astype(int), axis=1, mode="clip")
    if any(flags[0].name != "all_valid" for flags in raster.mask_flag_enums):
        image[:, raster.dataset_mask(window=gdal_window(window)) == 0] = np.nan
    for number, kind in enumerate(raster.colorinterp, 1):
        if kind.name == "alpha":  # GDAL's own mask heeds it only as the second or fourth band
            image[:, raster.read(number, window=gdal_window(window)) == 0] = np.nan
    return np.asarray(image)


def read_raster(path: Path, windows: Sequence[Window] | None) -> list[NDArray[np.float32]]:
    """The windows, or else the whole, as (band, row, column); nodata and alpha become NaN."""
    with open_raster(path) as raster:
        bands, orientation = _data_bands(path, raster), orientation_of(path, raster)
        if windows is not None and orientation == 1:
            return [_read_window(raster, bands, window) for window in windows]
        require_size(path, *raster.shape)
        whole = upright(_read_window(raster, bands, Window(0, 0, *raster.shape)), orientation)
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
