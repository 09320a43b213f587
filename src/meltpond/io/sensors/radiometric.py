"""Radiometric JPEGs of FLIR and DJI, which hold the sensor's counts beside the shown picture."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags

from meltpond.errors import InputError, first_line
from meltpond.io.frames import Header, require_size
from meltpond.io.images.camera import tag_number
from meltpond.io.images.orientation import QUARTER_TURNS, upright
from meltpond.io.images.pictures import JPEG_SUFFIXES, open_lazily, picture_header
from meltpond.io.sensors.byte_order import has_swapped_bytes, swap_bytes
from meltpond.io.units import KELVIN
from meltpond.io.windows import Window

_DJI_SENSORS = ((512, 640), (1024, 1280), (256, 320), (256, 336), (120, 160))
_DJI_SEGMENTS = ("APP3", "APP4")  # the XT S uses the second
_PLANCK_TAGS = ("PlanckR1", "PlanckR2", "PlanckB", "PlanckF", "PlanckO")
_END_OF_PICTURE = b"\xff\xd9"


def _is_flir(picture: Any) -> bool:
    return any(name == "APP1" and data.startswith(b"FLIR\0") for name, data in picture.applist)


def _dji_counts(picture: Any) -> NDArray[np.uint16] | None:
    if "dji" not in str(picture.getexif().get(ExifTags.Base.Make)).lower():
        return None
    for segment in _DJI_SEGMENTS:
        joined = b"".join(data for name, data in picture.applist if name == segment)
        for shape in _DJI_SENSORS:
            if len(joined) == 2 * math.prod(shape):
                return np.frombuffer(joined, "<u2").reshape(shape)
    return None


@contextlib.contextmanager
def _open_flir(path: Path, part: str = "") -> Iterator[Any]:
    import rasterio
    from rasterio._err import CPLE_BaseError

    name = f'JPEG:"{path.absolute()}":{part}' if part else str(path.absolute())
    try:
        with rasterio.Env(), rasterio.DatasetReader(name, driver="JPEG") as raster:
            yield raster
    except (rasterio.errors.RasterioError, CPLE_BaseError, UnicodeError) as error:
        raise InputError(
            f"{path}: its raw thermal image cannot be read ({first_line(error)}). Copy it again "
            "from the camera."
        ) from error


def is_radiometric(path: Path) -> bool:
    """Whether a file is a JPEG with raw counts. FLIR's visible photographs have none."""
    if path.suffix.lower() not in JPEG_SUFFIXES:
        return False
    with open_lazily(path) as picture:
        if not hasattr(picture, "applist"):
            return False
        if not _is_flir(picture):
            return _dji_counts(picture) is not None
    with _open_flir(path) as raster:
        return "RawThermalImageWidth" in raster.tags(ns="FLIR")


def _planck_constants(tags: Mapping[str, str]) -> list[float] | None:
    constants = [tag_number(tags, name) or 0 for name in _PLANCK_TAGS]
    return constants if min(constants[:3]) > 0 else None


def _brightness_temperature(
    counts: NDArray[np.float32], constants: Sequence[float]
) -> NDArray[np.float32]:
    """Planck's law inverted, in kelvin, without a correction for emissivity or for the air."""
    r1, r2, b, f, offset = constants
    with np.errstate(all="ignore"):
        kelvin = b / np.log(r1 / (r2 * (counts.astype(np.float64) + offset)) + f)
    return np.where(np.isfinite(kelvin) & (kelvin > 0), kelvin, np.nan).astype(np.float32)


def _require_whole(path: Path, picture: Any) -> None:
    """The XT S ends its pictures without a mark. Its counts come first, and are whole."""
    if picture.getexif().get(ExifTags.Base.Model) != "XT S":
        segments = sum(len(data) + 4 for _, data in picture.applist)
        if _END_OF_PICTURE not in path.read_bytes()[segments:]:
            raise InputError(f"{path}: the file is cut short. Copy it again from the camera.")


def radiometric_header(path: Path) -> Header:
    shown = picture_header(path)
    info = replace(shown.info, bits=16, imagery="thermal", evidence="it is a radiometric JPEG")
    with open_lazily(path) as picture:
        _require_whole(path, picture)
        counts = None if _is_flir(picture) else _dji_counts(picture)
        is_turned = picture.getexif().get(ExifTags.Base.Orientation) in QUARTER_TURNS
    if counts is not None:
        rows, columns = counts.shape
    else:
        with _open_flir(path) as raster:
            tags = raster.tags(ns="FLIR")
        rows, columns = (
            int(tag_number(tags, f"RawThermalImage{s}") or 0) for s in ("Height", "Width")
        )
        require_size(path, rows, columns)
        if _planck_constants(tags):
            info = replace(info, bits=None, to_kelvin=KELVIN)
        if 0 < (angle := tag_number(tags, "FieldOfView") or 0) < 180:
            info = replace(info, field_of_view=angle)
    return Header(shape=(columns, rows) if is_turned else (rows, columns), bands=1, info=info)


def _read_flir(path: Path) -> NDArray[np.float32]:
    with _open_flir(path) as raster:
        constants = _planck_constants(raster.tags(ns="FLIR"))
    with _open_flir(path, "FLIR_RAW_THERMAL_IMAGE") as raster:
        counts = np.asarray(raster.read(1), np.float32)
    if has_swapped_bytes(counts):
        counts = swap_bytes(counts)
    return _brightness_temperature(counts, constants) if constants else counts


def read_radiometric(path: Path, windows: Sequence[Window] | None) -> list[NDArray[np.float32]]:
    """The frame as (1, row, column): in kelvin if the file has the constants, or else in counts."""
    with open_lazily(path) as picture:
        counts = None if _is_flir(picture) else _dji_counts(picture)
        orientation = picture.getexif().get(ExifTags.Base.Orientation, 1)
    band = _read_flir(path) if counts is None else counts.astype(np.float32)
    whole = upright(band[None], orientation)
    return [window.cut(whole).copy() for window in windows] if windows else [whole]
