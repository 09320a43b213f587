"""Single images as sources of frames: whole, or window by window if they are large."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.fills import blank_fills
from meltpond.io.frames import FrameInfo, FrameSource, Header, group_by_slab, require_size
from meltpond.io.identity import with_pixels
from meltpond.io.images.false_colour import COLOUR_MAPS, UNKNOWN_MAP
from meltpond.io.images.pictures import PICTURE_SUFFIXES, picture_header, read_picture
from meltpond.io.images.rasters import RASTER_SUFFIXES, raster_header, read_raster
from meltpond.io.images.rendered_frames import (
    GREY,
    MARKED_GREY,
    PAINTED_GREY,
    Disguise,
    find_disguise,
)
from meltpond.io.sensors import radiometric, sentinel2, text_exports
from meltpond.io.windows import LARGEST_WHOLE_PIXELS, MARGIN, SIDE, Window, cover

IMAGE_SUFFIXES = {*PICTURE_SUFFIXES, *RASTER_SUFFIXES}
_SLAB_BYTES = 120 * 10**6
_SAMPLE_PIXELS = 2_000_000
_REFUSED = {
    UNKNOWN_MAP: "a false-colour picture in an unknown colour map",
    PAINTED_GREY: "a grey picture with false-colour patches, such as an isotherm, over the scene",
}
_log = logging.getLogger(__name__)


def is_raster(path: Path) -> bool:
    """Whether GDAL reads the file. It does a picture too, if a world file places it on a map."""
    suffix = path.suffix
    if suffix.lower() in text_exports.TEXT_SUFFIXES:
        return not text_exports.is_text_export(path)
    if suffix.lower() not in PICTURE_SUFFIXES:
        return True
    endings = (f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w", ".wld")
    return any(path.with_suffix(case(e)).exists() for e in endings for case in (str, str.upper))


@dataclass(frozen=True)
class _Decoder:
    accepts: Callable[[Path], bool]
    header: Callable[[Path], Header]
    read: Callable[[Path, Sequence[Window] | None], list[NDArray[np.float32]]]


_DECODERS = (
    _Decoder(text_exports.is_text_export, text_exports.text_header, text_exports.read_text_export),
    _Decoder(sentinel2.is_scene, sentinel2.scene_header, sentinel2.read_scene),
    _Decoder(is_raster, raster_header, read_raster),
    _Decoder(
        radiometric.is_radiometric, radiometric.radiometric_header, radiometric.read_radiometric
    ),
    _Decoder(lambda path: True, picture_header, read_picture),
)


def _decoder(path: Path) -> _Decoder:
    return next(decoder for decoder in _DECODERS if decoder.accepts(path))


def read_header(path: Path) -> Header:
    return _decoder(path).header(path)


def read_bands(path: Path, windows: Sequence[Window] | None = None) -> list[NDArray[np.float32]]:
    """The windows, or else the whole, as (band, row, column), with NaN for no data."""
    return _decoder(path).read(path, windows)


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
class ImageFile(FrameSource):
    """An image, as a source of one frame.

    Attributes:
        keeps_bands: Never take it for one band that was saved as three.
        page: Where in a multi-page TIFF this image is described.
        disguise: How the frame was saved, once that has been found.
        is_empty: Whether it was found to be blank.
    """

    path: Path
    header: Header
    keeps_bands: bool = field(default=False, kw_only=True)
    page: int | None = field(default=None, kw_only=True)
    disguise: Disguise | None = None
    is_empty: bool = field(default=False, kw_only=True)

    def __len__(self) -> int:
        return 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.header.shape

    @property
    def bands(self) -> int:
        is_one_band = self.disguise is not None and self.disguise.colours is not None
        return 0 if self.is_empty else 1 if is_one_band else self.header.bands

    @property
    def mask_suffix(self) -> str:
        return ".tif" if is_raster(self.path) else ".png"

    @property
    def is_image(self) -> bool:
        return True

    @property
    def transform(self) -> tuple[float, ...] | None:
        return self.header.transform

    def info(self, index: int) -> FrameInfo:
        return self.header.info

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        return [[index] for index in indices]

    def read(self, indices: Sequence[int]) -> Sequence[NDArray[np.float32]]:
        return [self.sampled()[1]]

    def sampled(self) -> tuple[Self, NDArray[np.float32]]:
        """This image as it is to be read, and the pixels that showed that: here, all of them."""
        require_size(self.path, *self.header.shape)
        (image,) = read_raster(self.path, None, self.page) if self.page else read_bands(self.path)
        disguise = self.disguise or self._find_disguise(image)
        image = self._undisguised(image, disguise, Window(0, 0, *image.shape[1:]))
        return replace(self, disguise=disguise), image

    def identified(self) -> Self:
        if self.header.bands == 1:
            return self
        source, image = self.sampled()
        colours = source.disguise.colours if source.disguise else None
        encoding = f"it is a false-colour picture in {colours}" if colours in COLOUR_MAPS else ""
        header = replace(self.header, info=with_pixels(self.header.info, image, encoding))
        return replace(source, header=header, is_empty=is_blank(image))

    def _find_disguise(self, image: NDArray[np.float32]) -> Disguise:
        info = self.header.info
        disguise = find_disguise(image, info.bits == 8 and self.header.transform is None)
        is_photograph = info.imagery == "optical" and disguise.colours in (*_REFUSED, MARKED_GREY)
        if self.keeps_bands or is_photograph:
            return replace(disguise, colours=None)
        cause = _REFUSED.get(disguise.colours or "")
        if (info.imagery, info.bits, len(image), disguise.colours) == ("thermal", 8, 3, None):
            cause = f"{_REFUSED[UNKNOWN_MAP]}, since {info.evidence}"
        if cause:
            raise InputError(
                f"{self.path}: {cause}. Export its temperatures or grey levels; or, if it is a "
                "photograph, add --bands 1,2,3."
            )
        folder = self.path.absolute().parent
        if disguise.colours == MARKED_GREY:
            _warn_once(folder, "has grey pictures with coloured marks, which count as no data.")
        elif disguise.colours not in (None, GREY):
            advice = f"has false-colour pictures, which are read back through {disguise.colours}."
            _warn_once(folder, advice)
        if disguise.frame:
            _warn_once(folder, "has figures, whose margins and colour bars count as no data.")
        return disguise

    def _undisguised(
        self, image: NDArray[np.float32], disguise: Disguise, place: Window
    ) -> NDArray[np.float32]:
        image = disguise.undo(image, place)
        if self.header.info.bits != 8 and len(image) == 1:
            blank_fills(image[0])
        if self.header.calibration:
            gains, offsets = np.array(self.header.calibration[: len(image)], np.float32).T
            image = image * gains[:, None, None] + offsets[:, None, None]
        return image

    @cached_property
    def windows(self) -> list[Window]:
        """The part of the image that each frame stands for."""
        return [Window(0, 0, *self.header.shape)]


@dataclass(frozen=True)
class LargeImage(ImageFile):
    """An image whose frames are its windows, each with a margin of context."""

    is_windowed: ClassVar[bool] = True

    def __len__(self) -> int:
        return len(self.windows)

    @cached_property
    def windows(self) -> list[Window]:
        return cover(self.header.shape)

    def widened(self, index: int) -> Window:
        return self.windows[index].widened(self.header.shape)

    def whole(self) -> ImageFile:
        return ImageFile(self.path, self.header, keeps_bands=self.keeps_bands)

    def window(self, index: int) -> Window:
        return self.windows[index]

    def context(self, index: int) -> Window:
        return self.widened(index)

    def without_margin(self, index: int, array: NDArray[Any]) -> NDArray[Any]:
        return self.windows[index].within(self.widened(index)).cut(array)

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        window_bytes = 4 * self.header.bands * (SIDE + 2 * MARGIN) ** 2
        return group_by_slab(indices, max(1, _SLAB_BYTES // window_bytes))

    def read(self, indices: Sequence[int]) -> Sequence[NDArray[np.float32]]:
        places = [self.widened(index) for index in indices]
        pieces = zip(read_bands(self.path, places), places, strict=True)
        return [
            self._undisguised(piece, self.disguise or Disguise(), place) for piece, place in pieces
        ]

    @property
    def sample_rows(self) -> list[Window]:
        """Whole rows at even steps, which keep the noise between neighbouring pixels."""
        rows, columns = self.header.shape
        step = min(rows, max(1, rows * columns // _SAMPLE_PIXELS))
        return [Window(top, 0, 1, columns) for top in range(step // 2, rows, step)]

    def sampled(self) -> tuple[Self, NDArray[np.float32]]:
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


def open_image(path: Path, keeps_bands: bool = False, offset: float | None = None) -> ImageFile:
    """`offset` is added to the stored values, in place of any that the metadata gives."""
    header = read_header(path)
    if offset is not None and header.info.to_kelvin is None:
        header = replace(header, calibration=((1.0, offset),))
    is_large = header.shape[0] * header.shape[1] > LARGEST_WHOLE_PIXELS
    return (LargeImage if is_large else ImageFile)(path, header, keeps_bands=keeps_bands)
