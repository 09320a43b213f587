"""Single images as sources of frames: whole, or window by window if they are large."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.fills import blank_fills
from meltpond.io.frames import FrameInfo, Header, group_by_slab, require_size
from meltpond.io.images.false_colour import UNKNOWN_MAP
from meltpond.io.images.pictures import PICTURE_SUFFIXES, picture_header, read_picture
from meltpond.io.images.rasters import RASTER_SUFFIXES, raster_header, read_raster
from meltpond.io.images.rendered_frames import GREY, Disguise, find_disguise
from meltpond.io.windows import LARGEST_WHOLE_PIXELS, MARGIN, SIDE, Window, cover

IMAGE_SUFFIXES = {*PICTURE_SUFFIXES, *RASTER_SUFFIXES}
_SLAB_BYTES = 120 * 10**6
_SAMPLE_PIXELS = 2_000_000
_log = logging.getLogger(__name__)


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


def is_blank(image: NDArray[np.float32]) -> bool:
    """Whether it has one value at most, as an empty tile does, and so may be grey or colour."""
    return not np.fmin.reduce(image, axis=None) < np.fmax.reduce(image, axis=None)


@cache
def _warn_once(folder: Path, advice: str) -> None:
    _log.warning("%s: %s", folder, advice)


def read_image(path: Path) -> NDArray[np.float32]:
    """A whole image. One band that was saved as three is one band again."""
    return ImageFile(path, read_header(path)).read([0])[0]


@dataclass(frozen=True)
class ImageFile:
    """An image, as a source of one frame. With `keeps_bands`, it is never taken for one band."""

    path: Path
    header: Header
    keeps_bands: bool = field(default=False, kw_only=True)

    def __len__(self) -> int:
        return 1

    def info(self, index: int) -> FrameInfo:
        return self.header.info

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        return [[index] for index in indices]

    def read(self, indices: Sequence[int]) -> Sequence[NDArray[np.float32]]:
        require_size(self.path, *self.header.shape)
        (image,) = read_bands(self.path)
        return [
            self._undisguised(image, self._find_disguise(image), Window(0, 0, *image.shape[1:]))
        ]

    def _find_disguise(self, image: NDArray[np.float32]) -> Disguise:
        may_be_figure = self.header.info.bits == 8 and self.header.transform is None
        disguise = find_disguise(image, may_be_figure)
        if self.keeps_bands:
            return replace(disguise, colours=None)
        if disguise.colours == UNKNOWN_MAP:
            raise InputError(
                f"{self.path}: a false-colour picture in an unknown colour map. Export its "
                "temperatures or grey levels; or, if it is a photograph, add --bands 1,2,3."
            )
        if disguise.colours not in (None, GREY):
            advice = f"has false-colour pictures, which are read back through {disguise.colours}."
            _warn_once(self.path.absolute().parent, advice)
        if disguise.frame:
            advice = "has figures, whose margins and colour bars count as no data."
            _warn_once(self.path.absolute().parent, advice)
        return disguise

    def _undisguised(
        self, image: NDArray[np.float32], disguise: Disguise, place: Window
    ) -> NDArray[np.float32]:
        image = disguise.undo(image, place)
        if self.header.info.bits != 8 and len(image) == 1:
            blank_fills(image[0])
        return image

    @cached_property
    def windows(self) -> list[Window]:
        """The part of the image that each frame stands for."""
        return [Window(0, 0, *self.header.shape)]


@dataclass(frozen=True)
class LargeImage(ImageFile):
    """An image whose frames are its windows, each with a margin of context."""

    disguise: Disguise = field(default_factory=Disguise)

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
        places = [self.widened(index) for index in indices]
        pieces = zip(read_bands(self.path, places), places, strict=True)
        return [self._undisguised(piece, self.disguise, place) for piece, place in pieces]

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
        rows = self.sample_rows
        sample = np.concatenate(read_bands(self.path, rows), axis=1)
        disguise = self._find_disguise(sample)
        sample = self._undisguised(sample, disguise, Window(0, 0, *sample.shape[1:]))
        if frame := disguise.frame:
            top, last = rows[frame.top].top, rows[frame.top + frame.rows - 1].top
            disguise = replace(disguise, frame=replace(frame, top=top, rows=last + 1 - top))
        return replace(self, disguise=disguise), sample


def open_image(path: Path, keeps_bands: bool = False) -> ImageFile:
    header = read_header(path)
    is_large = header.shape[0] * header.shape[1] > LARGEST_WHOLE_PIXELS
    return (LargeImage if is_large else ImageFile)(path, header, keeps_bands=keeps_bands)
