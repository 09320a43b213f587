"""The corners of a flight's frames from its `xd` and `yd`, read with little work."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.earth import DEGREES, moved_by, offsets_from, reproject
from meltpond.io.flights.chunks import stored_values
from meltpond.io.flights.decoding import decode
from meltpond.io.flights.layout import image_axes
from meltpond.io.flights.positions import Positions
from meltpond.io.flights.reader import Flight
from meltpond.io.frames import FrameInfo
from meltpond.io.netcdf import LOCK, open_netcdf
from meltpond.results.ground.poses import positions_of

_CHEAP_PIXELS = 12_000_000  # of a variable, which take a moment to decompress
_STEP = 25  # frames, where reading the corners of one would decompress all of it
_LARGEST_M = 1e8  # beyond this is a fill value


def _step(axis: Flight, count: int) -> int:
    """Every how many frames the corners are read."""
    with open_netcdf(axis.path) as dataset, LOCK:
        is_chunked = isinstance(dataset[axis.variable].chunking(), list)
    depth, *chunk = axis.chunk_shape
    pixels = math.prod(axis.frame_shape)
    if not is_chunked or depth > _STEP / 2 or 16 * math.prod(chunk) <= pixels:
        return 1
    return min(_STEP, math.ceil(count * pixels / _CHEAP_PIXELS))


def _read_corners(axis: Flight, frames: slice) -> NDArray[np.float64]:
    """The four corner pixels as (frame, 4), clockwise from the first."""
    with open_netcdf(axis.path) as dataset:
        with LOCK:
            variable = dataset[axis.variable]
            axes = sorted(image_axes(variable), key=lambda each: each != axis.frame_axis)
            ends = [slice(0, None, max(1, side - 1)) for side in axis.frame_shape]
            parts = dict(zip(axes, (frames, *ends)[-len(axes) :], strict=True))
            key = tuple(parts.get(each, 0) for each in range(variable.ndim))
        with stored_values(axis.path, variable) as read:
            stored = read(key)
        with LOCK:
            values = decode(variable, stored, np.float64)
    values = values.transpose([sorted(axes).index(each) for each in axes]).reshape(-1, 4)
    return np.where(np.abs(values) < _LARGEST_M, values, np.nan)[:, [0, 1, 3, 2]]


def _carried(
    corners: NDArray[np.float64], read: Sequence[FrameInfo], wanted: Sequence[FrameInfo]
) -> NDArray[np.float64]:
    """The corners of frames that were `read`, moved, turned and scaled to other frames."""
    offsets = offsets_from(positions_of(read)[:, None], corners) @ (1, 1j)
    changes = [
        np.exp(1j * np.radians((one.heading or 0) - (other.heading or 0)))
        * (other.altitude_m / one.altitude_m if one.altitude_m and other.altitude_m else 1)
        for one, other in zip(read, wanted, strict=True)
    ]
    offsets *= np.array(changes)[:, None]
    return moved_by(positions_of(wanted)[:, None], np.stack([offsets.real, offsets.imag], axis=-1))


def flight_corners(
    positions: Positions, indices: Sequence[int], infos: Sequence[FrameInfo]
) -> NDArray[np.float64]:
    """The (frame, 4, 2) longitudes and latitudes of the frames' corners, or NaN.

    Only the chunks at the corners are read. Where a chunk is a whole frame, that would slow
    a prediction down, so some frames are read and the rest follow from the track.
    """
    rows, columns = positions.east.frame_shape
    numbers, track = np.asarray(indices), positions_of(infos)
    if min(rows, columns) < 2:
        return np.full((len(numbers), 4, 2), np.nan)
    first, last = int(numbers.min()), int(numbers.max())
    follows_track = np.isfinite(track).all() and np.ptp(track, axis=0).any()
    is_whole = np.array_equal(numbers, np.arange(first, last + 1))
    step = _step(positions.east, len(numbers)) if follows_track and is_whole else 1
    frames = slice(first, last + 1, step)
    axes = [_read_corners(axis, frames) for axis in (positions.east, positions.north)]
    centres = np.stack(axes, axis=-1) * positions.unit_m
    # From the centres of the corner pixels to their outer corners.
    outer = centres + (centres - centres[:, [1, 0, 3, 2]]) / (2 * columns - 2)
    outer += (centres - centres[:, [3, 2, 1, 0]]) / (2 * rows - 2)
    nearest = np.round((numbers - first) / step).astype(int).clip(max=len(outer) - 1)
    corners = reproject(outer, positions.crs, DEGREES)[nearest]
    return corners if step == 1 else _carried(corners, [infos[n * step] for n in nearest], infos)
