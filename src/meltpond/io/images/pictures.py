"""PNG, JPEG and BMP files, through Pillow."""

import contextlib
import functools
import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps

from meltpond.errors import InputError, first_line
from meltpond.io.files import file_identity, require_file
from meltpond.io.frames import MAX_FRAME_PIXELS, Header, require_size
from meltpond.io.identity import with_imagery
from meltpond.io.images.camera import with_camera, xmp_tags
from meltpond.io.images.false_colour import COLOUR_TABLE, is_colour_scale
from meltpond.io.images.metadata import read_capture
from meltpond.io.images.orientation import QUARTER_TURNS, upright
from meltpond.io.windows import LARGEST_WHOLE_PIXELS, Window

JPEG_SUFFIXES = {".jpg", ".jpeg", ".jpe", ".jfif", ".rjpg", ".rjpeg"}
PICTURE_SUFFIXES = {".png", *JPEG_SUFFIXES, ".bmp"}

# Pillow warns from 89 megapixels; `require_size` holds our own limit.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)
warnings.filterwarnings("ignore", module=r"PIL\.TiffImagePlugin")  # of a camera's odd EXIF data


@contextlib.contextmanager
def open_lazily(path: Path) -> Iterator[Image.Image]:
    """A picture whose pixels are not decoded yet."""
    require_file(path)
    try:
        with Image.open(path, formats=("PNG", "JPEG", "BMP", "TIFF")) as picture:
            require_size(path, picture.height, picture.width)
            yield picture
    except Image.DecompressionBombError as error:
        raise InputError(
            f"{path}: past the limit of {MAX_FRAME_PIXELS // 10**6} megapixels a frame. "
            "Convert it to a GeoTIFF, which may be larger."
        ) from error
    except (OSError, ValueError, SyntaxError, struct.error) as error:
        raise InputError(
            f"{path}: not a readable image ({first_line(error)}). Copy or export it again."
        ) from error


def open_picture(path: Path) -> Image.Image:
    """Decode a picture, turned upright as its EXIF data says."""
    with open_lazily(path) as picture:
        picture.load()
        ImageOps.exif_transpose(picture, in_place=True)
        return picture


@functools.lru_cache(maxsize=1)
def _kept_picture(path: Path, identity: str) -> Image.Image:
    """Pillow cannot decode a window alone, so the picture is kept for its next windows."""
    return open_picture(path)


def is_grey_mode(picture: Image.Image) -> bool:
    return picture.mode in ("L", "I", "F") or picture.mode.startswith("I;16")


def is_image_band(alpha: NDArray[Any]) -> bool:
    """Whether a band that is tagged as alpha is an image. Transparency is mostly all or none."""
    levels = alpha[(alpha > 0) & (alpha < alpha.max(initial=0))]
    return bool(levels.size > 0.5 * np.count_nonzero(alpha) and len(np.unique(levels)) > 16)


def _has_colour_scale(picture: Image.Image) -> bool:
    """Whether its pixels are levels, which a table shows in false colour."""
    if picture.mode != "P" or picture.palette is None:
        return False
    layout, data = picture.palette.getdata()
    table = np.frombuffer(bytes(data), np.uint8)
    width = len(layout.partition(";")[0])
    colours = table[: table.size // width * width].reshape(-1, width)[:, :3]
    return is_colour_scale(colours.astype(np.float32))


def _is_deep_colour(picture: Image.Image) -> bool:
    """A PNG of 16 bits in several bands, of which Pillow keeps only the upper eight."""
    is_png = picture.format == "PNG" and not is_grey_mode(picture)
    return is_png and any(";16" in str(tile[3]) for tile in getattr(picture, "tile", ()))


def _read_deep_colour(path: Path, orientation: int) -> NDArray[np.float32]:
    import cv2

    bgra = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
    if bgra is None:
        raise ValueError("its pixels are damaged")
    bands = np.moveaxis(bgra[..., 2::-1], -1, 0).astype(np.float32)
    if bgra.shape[-1] == 4:
        bands[:, bgra[..., 3] == 0] = np.nan
    return upright(bands, orientation)


def _exif_tags(exif: Image.Exif) -> dict[str, str]:
    sections = ((ExifTags.IFD.Exif, ExifTags.TAGS), (ExifTags.IFD.GPSInfo, ExifTags.GPSTAGS))
    camera = {
        "Make": str(exif.get(ExifTags.Base.Make, "")),
        "Model": str(exif.get(ExifTags.Base.Model, "")),
    }
    return camera | {
        names[key]: str(value)
        for section, names in sections
        for key, value in exif.get_ifd(section).items()
        if key in names
    }


def _xmp_packet(picture: Image.Image) -> str:
    segments = [data for _, data in getattr(picture, "applist", ()) if b"<x:xmpmeta" in data[:400]]
    packet = b"".join(segments).decode(errors="replace")
    return packet or str(picture.info.get("XML:com.adobe.xmp", ""))


def picture_header(path: Path) -> Header:
    with open_lazily(path) as picture:
        columns, rows = picture.size
        # A PNG's own method decodes it, in case EXIF data follows the pixels.
        is_large = rows * columns > LARGEST_WHOLE_PIXELS
        exif = picture.getexif() if is_large else Image.Image.getexif(picture)
        if exif.get(ExifTags.Base.Orientation) in QUARTER_TURNS:
            rows, columns = columns, rows
        bits = 16 if picture.mode.startswith("I") or _is_deep_colour(picture) else 8
        tags = xmp_tags(_xmp_packet(picture)) | _exif_tags(exif)
        info = replace(with_camera(read_capture(path.stem, tags), tags, (rows, columns)), bits=bits)
        bands, is_result = 1 if is_grey_mode(picture) else 3, "meltpond_scheme" in picture.info
        info = with_imagery(info, path.stem, tags, bands, rows * columns)
        if _has_colour_scale(picture):
            bands, info = 1, replace(info, imagery="thermal", evidence=COLOUR_TABLE)
        return Header((rows, columns), bands, info, is_result=is_result)


def _hides_pixels(picture: Image.Image) -> bool:
    if picture.mode in ("RGBA", "LA"):
        return not is_image_band(np.asarray(picture.getchannel("A"))[::4, ::4])
    return picture.has_transparency_data


def _bands(picture: Image.Image, hides_pixels: bool) -> NDArray[np.float32]:
    if is_grey_mode(picture):
        grey = np.asarray(picture).astype(np.float32)[None]
        if "transparency" in picture.info:
            grey[grey == picture.info["transparency"]] = np.nan
        return grey
    is_plain = picture.mode == "RGB" and not hides_pixels
    colours = np.moveaxis(np.asarray(picture if is_plain else picture.convert("RGBA")), -1, 0)
    levels = np.asarray(picture)[None] if _has_colour_scale(picture) else colours[:3]
    bands = np.ascontiguousarray(levels, np.float32)
    if hides_pixels:
        bands[:, colours[3] == 0] = np.nan
    return bands


def read_picture(path: Path, windows: Sequence[Window] | None) -> list[NDArray[np.float32]]:
    """The windows, or else the whole, as (band, row, column), with NaN where transparent."""
    with open_lazily(path) as picture:
        if _is_deep_colour(picture):
            whole = _read_deep_colour(path, picture.getexif().get(ExifTags.Base.Orientation, 1))
            return [window.cut(whole).copy() for window in windows] if windows else [whole]
    picture = open_picture(path) if windows is None else _kept_picture(path, file_identity(path))
    hides_pixels = _hides_pixels(picture)
    if windows is None:
        return [_bands(picture, hides_pixels)]
    boxes = [(w.left, w.top, w.left + w.columns, w.top + w.rows) for w in windows]
    return [_bands(picture.crop(box), hides_pixels) for box in boxes]
