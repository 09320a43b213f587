"""Single images as sources of frames: whole, or window by window if they are large."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.io.false_colour import find_colour_map, undo_colour_map
from meltpond.io.frames import FrameInfo, Header, group_by_slab
from meltpond.io.pictures import PICTURE_SUFFIXES, picture_header, read_picture
from meltpond.io.rasters import RASTER_SUFFIXES, raster_header, read_raster
from meltpond.io.windows import LARGEST_WHOLE_PIXELS, MARGIN, SIDE, Window, cover

IMAGE_SUFFIXES = {*PICTURE_SUFFIXES, *RASTER_SUFFIXES}
_GREY = "grey"
_SLAB_BYTES = 120 * 10**6
_SAMPLE_PIXELS = 2_000_000


def is_raster(path: Path) -> bool:
    """Whether GDAL reads the file. It does a picture too, if a world file places it on a map."""
    suffix = path.suffix
    if suffix.lower() not in PICTURE_SUFFIXES:
        return True
    endings = (f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w", ".wld")
    return any(path.with_suffix(case(e)).exists() for e in endings for case in (str, str.upper))


def read_header(path: Path) -> Header:
    return raster_header(path) if is_raster(path) else picture_header(path)


def read_bands(path: Path, windows: Sequence[Window] | None = None) -> list[NDArray[np.float32]]:
    """The windows, or else the whole, as (band, row, column), with NaN for no data."""
    return read_raster(path, windows) if is_raster(path) else read_picture(path, windows)


def merge_equal_bands(image: NDArray[Any]) -> NDArray[Any]:
    """Grey that was saved as three equal bands becomes the one band that it is."""
    if len(image) == 3 and all(np.array_equal(image[0], b, equal_nan=True) for b in image[1:]):
        return image[:1]
    return image


def is_blank(image: NDArray[np.float32]) -> bool:
    """Whether it has one value at most, as an empty tile does, and so may be grey or colour."""
    return not np.fmin.reduce(image, axis=None) < np.fmax.reduce(image, axis=None)


def _find_disguise(image: NDArray[np.float32]) -> str | None:
    """How one band was saved as three, if it was: as grey, or through the colour map named."""
    return _GREY if len(merge_equal_bands(image)) < len(image) else find_colour_map(image)


def _undisguised(image: NDArray[np.float32], disguise: str | None) -> NDArray[np.float32]:
    if disguise is None:
        return image
    return image[:1] if disguise == _GREY else undo_colour_map(image, disguise)


def read_image(path: Path) -> NDArray[np.float32]:
    """A whole image. One band that was saved as three is one band again."""
    (image,) = read_bands(path)
    return _undisguised(image, _find_disguise(image))


@dataclass(frozen=True)
class ImageFile:
    """An image, as a source of one frame."""

    path: Path
    header: Header

    def __len__(self) -> int:
        return 1

    def info(self, index: int) -> FrameInfo:
        return self.header.info

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        return [[index] for index in indices]

    def read(self, indices: Sequence[int]) -> Sequence[NDArray[np.float32]]:
        return [read_image(self.path)]

    @cached_property
    def windows(self) -> list[Window]:
        """The part of the image that each frame stands for."""
        return [Window(0, 0, *self.header.shape)]


@dataclass(frozen=True)
class LargeImage(ImageFile):
    """An image whose frames are its windows, each with a margin of context."""

    disguise: str | None = None

    def __len__(self) -> int:
        return len(self.windows)

    @cached_property
    def windows(self) -> list[Window]:
        return cover(self.header.shape)

    def widened(self, index: int) -> Window:
        return self.windows[index].widened(self.header.shape)

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        window_bytes = 4 * self.header.bands * (SIDE + 2 * MARGIN) ** 2
        return group_by_slab(indices, max(1, _SLAB_BYTES // window_bytes))

    def read(self, indices: Sequence[int]) -> Sequence[NDArray[np.float32]]:
        pieces = read_bands(self.path, [self.widened(index) for index in indices])
        return [_undisguised(piece, self.disguise) for piece in pieces]

    @property
    def sample_rows(self) -> list[Window]:
        """Whole rows at even steps, which keep the noise between neighbouring pixels."""
        rows, columns = self.header.shape
        step = min(rows, max(1, rows * columns // _SAMPLE_PIXELS))
        return [Window(top, 0, 1, columns) for top in range(step // 2, rows, step)]

    def sampled(self) -> tuple["LargeImage", NDArray[np.float32]]:
        """The sample rows, and this image as it is to be read, which only they can tell.

        A single window may be grey by chance.
        """
        sample = np.concatenate(read_bands(self.path, self.sample_rows), axis=1)
        disguise = _find_disguise(sample)
        return replace(self, disguise=disguise), _undisguised(sample, disguise)


def open_image(path: Path) -> ImageFile:
    header = read_header(path)
    is_large = header.shape[0] * header.shape[1] > LARGEST_WHOLE_PIXELS
    return (LargeImage if is_large else ImageFile)(path, header)
