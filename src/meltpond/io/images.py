"""Single pictures: PNG, JPEG and BMP through Pillow, and TIFF through rasterio."""

import contextlib
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from meltpond.errors import InputError, first_line
from meltpond.io.false_colour import undo_false_colour
from meltpond.io.files import require_file
from meltpond.io.frames import MAX_FRAME_PIXELS, FrameInfo, require_size
from meltpond.io.rasters import RASTER_SUFFIXES, read_raster

IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", *RASTER_SUFFIXES}
_TIME_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d{6})[_T-](\d{6})(?:[_.](\d{3}))?(?!\d)")

# Pillow warns from 89 megapixels; `require_size` holds our own limit.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)


def open_picture(path: Path) -> Image.Image:
    """Decode a picture, turned upright as its EXIF data says."""
    require_file(path)
    try:
        with Image.open(path, formats=("PNG", "JPEG", "BMP", "TIFF")) as picture:
            require_size(path, picture.height, picture.width)
            picture.load()
            return ImageOps.exif_transpose(picture)
    except Image.DecompressionBombError as error:
        raise InputError(
            f"{path}: past the limit of {MAX_FRAME_PIXELS // 10**6} megapixels a frame. "
            "Cut it into smaller pieces."
        ) from error
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(
            f"{path}: not a readable image ({first_line(error)}). Copy or export it again."
        ) from error


def _picture_bands(picture: Image.Image) -> NDArray[np.float32]:
    if picture.mode in ("L", "I", "F") or picture.mode.startswith("I;16"):
        grey = np.asarray(picture).astype(np.float32)[None]
        if "transparency" in picture.info:
            grey[grey == picture.info["transparency"]] = np.nan
        return grey
    rgba = np.moveaxis(np.asarray(picture.convert("RGBA")), -1, 0)
    bands = rgba[:3].astype(np.float32)
    bands[:, rgba[3] == 0] = np.nan
    return bands


def merge_equal_bands(image: NDArray[Any]) -> NDArray[Any]:
    """Grey that was saved as three equal bands becomes the one band that it is."""
    if len(image) == 3 and all(np.array_equal(image[0], b, equal_nan=True) for b in image[1:]):
        return image[:1]
    return image


def read_image(path: Path) -> NDArray[np.float32]:
    """An image as (band, row, column), with NaN where it is transparent or has no data."""
    is_raster = path.suffix.lower() in RASTER_SUFFIXES
    image = read_raster(path) if is_raster else _picture_bands(open_picture(path))
    return undo_false_colour(merge_equal_bands(image))


def time_from_name(name: str) -> datetime | None:
    """The time in a name like `20220718_150322_427`, taken as UTC."""
    if match := _TIME_IN_NAME.search(name):
        day, clock, milliseconds = match.groups("000")
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(f"{day}T{clock}.{milliseconds}").replace(tzinfo=UTC)
    return None


@dataclass(frozen=True)
class ImageFile:
    """An image, as a source of one frame."""

    path: Path

    def __len__(self) -> int:
        return 1

    def info(self, index: int) -> FrameInfo:
        return FrameInfo(time=time_from_name(self.path.stem))

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        return [[index] for index in indices]

    def read(self, indices: Sequence[int]) -> NDArray[np.float32]:
        return read_image(self.path)[None]
