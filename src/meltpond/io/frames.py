"""Frames, and the one shape that every kind of input file has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from meltpond.errors import InputError
from meltpond.io.windows import Window

Imagery = Literal["thermal", "optical"]
Calibration = tuple[tuple[float, float], ...]  # a gain and an offset, for all bands or for each
MAX_FRAME_PIXELS = 100_000_000
# The rows and columns of common thermal cameras, and of the published crops.
_CAMERAS = {(480, 640), (512, 640), (768, 1024), (240, 320), (256, 320), (288, 384), (480, 480)}


@dataclass(frozen=True)
class FrameInfo:
    """What a file says about a frame: when, where and how it was taken. Angles are in degrees.

    Attributes:
        roll: The camera's roll. With `pitch`, it is 0 for a camera that looks straight down.
        day: The date, which may be known without the `time`.
        bits: The depth of the file's whole numbers.
        rgb: The red, green and blue bands, from 1, if they are not simply the three bands.
        patch: The number of the frame's place in the Kaggle set of ice charts.
        imagery: Whether the frame is thermal or optical, if the metadata shows that.
        evidence: The metadata that shows it, in words.
        to_kelvin: The gain and offset from the frame's values to kelvin, if they have a unit.
        pixel_size_m: The side of a pixel on the ground.
        altitude_m: The camera's height above the surface.
        heading: The direction of flight or of the image's top, clockwise from north.
        field_of_view: The angle across the image's width.
        least_full_scale: A value that full brightness is known to reach, even in a dark scene.
    """

    time: datetime | None = None
    lat: float | None = None
    lon: float | None = None
    roll: float | None = None
    pitch: float | None = None
    day: date | None = None
    bits: int | None = None
    rgb: tuple[int, ...] | None = None
    patch: int | None = None
    imagery: Imagery | None = None
    evidence: str = ""
    to_kelvin: tuple[float, float] | None = None
    pixel_size_m: float | None = None
    altitude_m: float | None = None
    heading: float | None = None
    field_of_view: float | None = None
    least_full_scale: float | None = None

    def kelvin(self, values: NDArray[np.float32]) -> NDArray[np.float32] | None:
        """Values of this frame in kelvin, or None if they have no physical unit."""
        if self.to_kelvin is None:
            return None
        gain, offset = self.to_kelvin
        return values * np.float32(gain) + np.float32(offset)

    @property
    def day_of_year(self) -> int | None:
        known = self.time or self.day
        return known.timetuple().tm_yday if known else None


NO_INFO = FrameInfo()


def known_position(lat: float | None, lon: float | None) -> tuple[float | None, float | None]:
    """With the longitude from -180 to 180. A receiver without a fix writes zeros or -999."""
    if lat is None or lon is None or not (abs(lat) <= 90 and abs(lon) <= 360 and (lat or lon)):
        return None, None
    return lat, lon - 360 if lon > 180 else lon


def integer_bits(dtype: DTypeLike) -> int | None:
    kind = np.dtype(dtype)
    return 8 * kind.itemsize if kind.kind in "ui" else None


@dataclass(frozen=True)
class Header:
    """What an image's file says without being decoded. `transform` is its affine, if it has one.

    `is_result` marks a mask or a map that meltpond wrote. `calibration` is applied on reading.
    """

    shape: tuple[int, int]
    bands: int
    info: FrameInfo
    transform: tuple[float, ...] | None = None
    is_result: bool = False
    calibration: Calibration | None = None


Frames = NDArray[np.float32] | Sequence[NDArray[np.float32]]


class FrameSource(ABC):
    """A file of one or more frames. It holds no open handle, so it can be sent to a worker.

    Attributes:
        is_windowed: Whether the frames are windows of one large image.
    """

    path: Path
    is_windowed: ClassVar[bool] = False

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def info(self, index: int) -> FrameInfo: ...

    @abstractmethod
    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        """Split ascending frame numbers into the groups that are cheapest to read together."""

    @abstractmethod
    def read(self, indices: Sequence[int]) -> Frames:
        """One such group as (frame, band, row, column), with NaN for no data."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The rows and columns of a frame, or of the whole image if the frames are windows."""

    @property
    def bands(self) -> int:
        """The bands of a frame as it is read. A blank image has 0 once it is `identified`."""
        return 1

    @property
    def mask_suffix(self) -> str:
        """The kind of file that the masks are written to."""
        return ".nc"

    @property
    def is_image(self) -> bool:
        """Whether the file is one image, and so gets one row of the table."""
        return False

    @property
    def transform(self) -> tuple[float, ...] | None:
        """The affine transform from pixels to a map, if the file has one."""
        return None

    def identified(self) -> Self:
        """The source with its `bands` and imagery settled, which may take a look at its pixels."""
        return self

    @property
    def has_frame_axis(self) -> bool:
        """Whether the file numbers its frames, as a flight or a stack does."""
        return not self.is_image

    def whole(self) -> "FrameSource":
        """The same file, but never read by window."""
        return self

    def window(self, index: int) -> Window | None:
        """The part of a large image that a frame stands for; None for a whole frame."""
        return None

    def context(self, index: int) -> Window:
        """The part of the image that a frame is read from."""
        return Window(0, 0, *self.shape)

    def without_margin(self, index: int, array: NDArray[Any]) -> NDArray[Any]:
        """The part of a frame, or of its mask, that no other frame stands for."""
        return array


def group_by_slab(indices: Sequence[int], depth: int) -> list[list[int]]:
    """Group frame numbers by which run of `depth` frames they fall into."""
    groups: dict[int, list[int]] = {}
    for index in indices:
        groups.setdefault(index // depth, []).append(index)
    return list(groups.values())


def is_camera_shape(shape: Sequence[int]) -> bool:
    return (min(shape), max(shape)) in _CAMERAS


def is_compact(shape: Sequence[int]) -> bool:
    """Whether two axes have the proportions of a frame, and not of a strip."""
    return max(shape) <= 2 * min(shape)


def require_size(path: Path, rows: int, columns: int, limit: int = MAX_FRAME_PIXELS) -> None:
    if rows * columns == 0:
        raise InputError(f"{path}: its frames have no pixels. Export it again.")
    if rows * columns > limit:
        raise InputError(
            f"{path}: {columns} x {rows} pixels is past the limit of "
            f"{limit // 10**6:,} megapixels a frame. Cut it into smaller pieces."
        )
