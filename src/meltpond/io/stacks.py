"""Stacks of frames in NumPy's `.npy` format, mapped from disk and never unpickled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tokenize import TokenError
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError, first_line
from meltpond.io.files import require_file
from meltpond.io.fills import blank_fills
from meltpond.io.frames import (
    FrameInfo,
    FrameSource,
    group_by_slab,
    integer_bits,
    is_camera_shape,
    is_compact,
    require_size,
)
from meltpond.io.identity import with_pixels
from meltpond.io.images.rendered_frames import merge_equal_bands

MAX_BANDS = 16


def map_array(path: Path) -> NDArray[Any]:
    """The file's array of two to four dimensions, as it was saved."""
    require_file(path)
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except (
        ValueError,
        OSError,
        EOFError,
        OverflowError,
        TypeError,
        SyntaxError,
        TokenError,
    ) as error:
        raise InputError(
            f"{path}: not a whole NumPy array of numbers ({first_line(error)}). Save it again "
            "with numpy.save; pickled objects are never loaded."
        ) from error
    if array.ndim not in (2, 3, 4) or array.dtype.kind not in "buif" or array.size == 0:
        raise InputError(
            f"{path}: holds {array.dtype} of shape {array.shape}. Save numbers as "
            "(frame, row, column) or (frame, band, row, column)."
        )
    return array


def _as_frames(array: NDArray[Any]) -> NDArray[Any]:
    """A view as (frame, band, row, column). A short last axis is taken for the bands."""
    if array.ndim == 2:
        return array[None, None]
    if array.ndim == 3:
        return np.moveaxis(array, -1, 0)[None] if array.shape[-1] in (1, 3, 4) else array[:, None]
    bands_last = array.shape[-1] <= MAX_BANDS and array.shape[-1] < array.shape[1]
    return np.moveaxis(array, -1, 1) if bands_last else array


@dataclass(frozen=True)
class Stack(FrameSource):
    """A `.npy` file of frames; `is_single` if it holds one frame and no frame axis."""

    path: Path
    count: int
    is_single: bool
    is_grey: bool
    bits: int | None
    known: FrameInfo | None = None

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = _as_frames(map_array(self.path)).shape[2:]
        return rows, columns

    @property
    def bands(self) -> int:
        return 1 if self.is_grey else int(_as_frames(map_array(self.path)).shape[1])

    @property
    def mask_suffix(self) -> str:
        return ".npy"

    @property
    def has_frame_axis(self) -> bool:
        return not self.is_single

    def identified(self) -> Self:
        return replace(self, known=with_pixels(self.info(0), self.read([0])[0]))

    def __len__(self) -> int:
        return self.count

    def info(self, index: int) -> FrameInfo:
        return self.known or FrameInfo(bits=self.bits)

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        return group_by_slab(indices, 16)

    def read(self, indices: Sequence[int]) -> NDArray[np.float32]:
        frames = self.values(indices)
        if self.bits != 8 and self.is_grey:
            for frame in frames:
                blank_fills(frame[0])
        return frames

    def values(self, indices: Sequence[int]) -> NDArray[np.float32]:
        """As `read`, but every value stays what it is, as the codes of a mask must."""
        frames = _as_frames(map_array(self.path))[:, : 1 if self.is_grey else None]
        return np.asarray(frames[list(indices)], np.float32)


def _require_frames_first(path: Path, shape: tuple[int, ...]) -> None:
    first, last = shape[1:], shape[:2]  # a frame's shape, if the frames come first or last
    is_strip = is_compact(last) and not is_compact(first) and min(last) >= 32
    if is_strip or (is_camera_shape(last) and not is_camera_shape(first)):
        raise InputError(
            f"{path}: has shape {shape}, so its last axis may be frames or bands. Save it as "
            "(frame, row, column), or with four axes as (frame, band, row, column)."
        )


def open_stack(path: Path) -> Stack:
    array = map_array(path)
    frames = _as_frames(array)
    require_size(path, *frames.shape[2:])
    if array.ndim == 3 and array.shape[-1] not in (1, 3, 4):
        _require_frames_first(path, array.shape)
    is_grey = all(len(merge_equal_bands(frame)) == 1 for frame in frames)
    is_single = array.shape[0] != len(frames) or array.ndim == 2
    return Stack(path, len(frames), is_single, is_grey, integer_bits(array.dtype))
