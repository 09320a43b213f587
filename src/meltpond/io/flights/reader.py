"""Thermal flights in NetCDF, HDF5, MATLAB or Zarr, read along their chunks.

A published flight's chunks span hundreds of frames, so reading one frame costs as much as
reading them all. Frames are therefore read a slab at a time: all that share their chunks.
"""

import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.fills import blank_fills
from meltpond.io.flights.chunks import Key, stored_values
from meltpond.io.flights.containers import NETCDF_SUFFIXES, open_container
from meltpond.io.flights.decoding import Range, decode, temperature_range
from meltpond.io.flights.layout import find_frame_axis, find_temperature, image_axes, is_temperature
from meltpond.io.flights.pixel_sizes import read_pixel_sizes
from meltpond.io.flights.track import read_track
from meltpond.io.frames import FrameInfo, FrameSource, group_by_slab, require_size
from meltpond.io.netcdf import LOCK, attribute_text
from meltpond.io.units import to_kelvin
from meltpond.threads import for_each, usable_cores

_MOST_THREADS = 4  # each holds a few chunks, of up to 16 MB
# This admits a 5,000-frame flight's chunks, 625 frames deep.
MAX_SLAB_BYTES = 800 * 10**6
_SMALL_SLAB_BYTES = 40 * 10**6
MAX_FRAMES = 10_000_000
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Flight(FrameSource):
    """A flight on disk. Iterating over it streams (1, row, column) frames in the file's units."""

    path: Path
    variable: str
    frame_axis: int | None
    frame_shape: tuple[int, int]
    chunk_shape: tuple[int, int, int]  # frames, rows, columns
    track: tuple[FrameInfo, ...] = field(repr=False)
    valid_range: Range | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.frame_shape

    def __len__(self) -> int:
        return len(self.track)

    def __getitem__(self, index: int) -> NDArray[np.float32]:
        frame: NDArray[np.float32] = self.read([range(len(self))[index]])[0]
        return frame

    def __iter__(self) -> Iterator[NDArray[np.float32]]:
        for slab in self.slabs(range(len(self))):
            yield from (frame.copy() for frame in self.read(slab))

    def info(self, index: int) -> FrameInfo:
        return replace(self.track[index], pixel_size_m=self._pixel_sizes_m[index])

    @cached_property
    def _pixel_sizes_m(self) -> list[float | None]:
        with open_container(self.path) as dataset, LOCK:
            frames = dataset[self.variable]
            altitudes = [info.altitude_m for info in self.track]
            return read_pixel_sizes(frames, _frames_first(frames, self.frame_axis), altitudes)

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        frame_bytes = 4 * self.frame_shape[0] * self.frame_shape[1]
        depth = self.chunk_shape[0]
        depth *= max(1, _SMALL_SLAB_BYTES // (depth * frame_bytes))
        most = max(1, MAX_SLAB_BYTES // frame_bytes)
        return [
            slab[start : start + most]
            for slab in group_by_slab(indices, depth)
            for start in range(0, len(slab), most)
        ]

    def read(self, indices: Sequence[int]) -> NDArray[np.float32]:
        rows, columns = self.frame_shape
        frames = np.empty((len(indices), 1, rows, columns), np.float32)
        span = slice(indices[0], indices[-1] + 1)
        wanted = np.asarray(indices) - span.start
        _, height, width = self.chunk_shape
        corners = itertools.product(range(0, rows, height), range(0, columns, width))
        windows = [(slice(top, top + height), slice(left, left + width)) for top, left in corners]
        with open_container(self.path) as dataset:
            with LOCK:
                variable = dataset[self.variable]
            with stored_values(self.path, variable) as read:

                def fill(window: tuple[slice, slice]) -> None:
                    block = self._read_block(variable, read, span, window)
                    is_whole = len(block) == len(wanted)
                    frames[(slice(None), 0, *window)] = block if is_whole else block[wanted]

                # One column of chunks at a time: each is inflated once, and no copy of the slab
                # is made.
                for_each(fill, windows, min(usable_cores(), _MOST_THREADS))
        for_each(blank_fills, frames[:, 0], min(usable_cores(), _MOST_THREADS))
        return frames

    def _read_block(
        self,
        variable: Any,
        read: Callable[[Key], NDArray[Any]],
        span: slice,
        window: tuple[slice, slice],
    ) -> NDArray[Any]:
        with LOCK:
            axes = _frames_first(variable, self.frame_axis)
            parts = dict(zip(axes, (span, *window)[-len(axes) :], strict=True))
            key = tuple(parts.get(axis, 0) for axis in range(variable.ndim))
        stored = read(key)
        with LOCK:
            values = decode(variable, stored, np.float32, self.valid_range)
        values = values.transpose([sorted(axes).index(axis) for axis in axes])
        return np.asarray(values[None] if self.frame_axis is None else values)


def _frames_first(variable: Any, frame_axis: int | None) -> list[int]:
    """The axes of the frames, if there is one, of the rows and of the columns."""
    return sorted(image_axes(variable), key=lambda axis: axis != frame_axis)


def _valid_range(path: Path, temperature: Any) -> Range:
    if limits := temperature_range(temperature):
        return limits
    _log.warning(
        "%s: the valid_range of %s admits no temperature of ice or water, so it is ignored.",
        *(path, temperature.name),
    )
    return -np.inf, np.inf


def open_flight(
    path: str | PathLike[str], variable: str | None = None, frame_dimension: str | None = None
) -> Flight:
    """Find a flight's layout and track, without reading any frame.

    Args:
        path: A NetCDF, HDF5 or MATLAB file, or a Zarr store.
        variable: The name of its temperatures, if several variables could be.
        frame_dimension: The dimension that counts the frames, if nothing shows it.

    Returns:
        The flight. Iterating over it streams its frames, and `.info(i)` has a frame's track.

    Raises:
        InputError: If the file is damaged, holds no frames, or needs one of the two names.
    """
    path = Path(path)
    with open_container(path) as dataset, LOCK:
        name = find_temperature(path, dataset, variable)
        temperature = dataset[name]
        axis = find_frame_axis(path, temperature, frame_dimension)
        axes = _frames_first(temperature, axis)
        count, rows, columns = (1, *(temperature.shape[each] for each in axes))[-3:]
        require_size(path, rows, columns)
        if not 0 < count <= MAX_FRAMES:
            raise InputError(
                f"{path}: the flight holds {count or 'no'} frames. Export it again, with 1 to "
                f"{MAX_FRAMES:,}."
            )
        depth, height, width = 1, rows, columns
        if isinstance(chunking := temperature.chunking(), list):
            depth, height, width = (1, *(chunking[each] for each in axes))[-3:]
        along = () if axis is None else (temperature.dimensions[axis],)
        unit = to_kelvin(attribute_text(temperature, "units"))
        known: dict[str, Any] = {"to_kelvin": unit}
        if is_temperature(temperature) or path.suffix.lower() in NETCDF_SUFFIXES:
            known |= {"imagery": "thermal", "evidence": "it is a thermal flight"}
        track = read_track(path, temperature.group(), along, count)
        return Flight(
            path=path,
            variable=name,
            frame_axis=axis,
            frame_shape=(rows, columns),
            chunk_shape=(depth, height, width),
            track=tuple(replace(info, **known) for info in track),
            valid_range=_valid_range(path, temperature) if is_temperature(temperature) else None,
        )
