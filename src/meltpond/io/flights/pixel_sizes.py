"""The size of a flight's pixels on the ground, from a small part of its `xd` and `yd`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.io.flights.decoding import read_values
from meltpond.io.netcdf import attribute_text, is_numeric
from meltpond.io.units import to_metres

# The most that is inflated of each variable: this many pixels, or else this share of it.
_LEAST_BUDGET_PIXELS = 2_000_000
_BUDGET_SHARE = 1 / 50
_PATCH_SIDE = 9


def _central_patch(side: int, chunk: int) -> slice:
    """A few pixels near the middle of an axis, inside one chunk if they fit."""
    start = min(side // 2 // chunk * chunk + max(0, min(chunk, side) - _PATCH_SIDE) // 2, side - 2)
    return slice(start, start + _PATCH_SIDE)


def _sizes(east: NDArray[np.float64], north: NDArray[np.float64]) -> NDArray[np.float64]:
    """The square root of a pixel's area, for patches of positions as (frame, row, column)."""
    down, across = (
        [np.diff(position, axis=axis).mean(axis=(1, 2)) for position in (east, north)]
        for axis in (1, 2)
    )
    return np.asarray(np.sqrt(np.abs(down[0] * across[1] - down[1] * across[0])))


def _read_patch(variable: Any, axes: Sequence[int], parts: Sequence[slice]) -> NDArray[np.float64]:
    """As (frame, row, column). `axes` are the variable's own in that order, or its last two."""
    chosen = dict(zip(axes, parts[-len(axes) :], strict=True))
    values = read_values(variable, tuple(chosen.get(axis, 0) for axis in range(variable.ndim)))
    values = values.transpose([sorted(axes).index(axis) for axis in axes])
    return np.asarray(values.reshape(-1, *values.shape[-2:]))


def _measure(east: Any, north: Any, axes: Sequence[int], count: int) -> NDArray[np.float64]:
    """The size in each frame of some chunks that are spread over the flight, and else NaN."""
    frames, rows, columns = (1, *(east.shape[axis] for axis in axes))[-3:]
    chunks = east.chunking() if isinstance(east.chunking(), list) else None
    depth, height, width = (frames, _PATCH_SIDE, _PATCH_SIDE)
    if chunks:
        depth, height, width = (1, *(chunks[axis] for axis in axes))[-3:]
    budget = max(_LEAST_BUDGET_PIXELS, _BUDGET_SHARE * frames * rows * columns)
    slabs = math.ceil(frames / depth)
    affordable = min(slabs, max(1, int(budget / (depth * height * width))))
    sizes = np.full(frames, np.nan)
    for slab in ((np.arange(affordable) + 0.5) * slabs / affordable).astype(int).tolist():
        span = slice(slab * depth, (slab + 1) * depth)
        parts = (span, _central_patch(rows, height), _central_patch(columns, width))
        sizes[span] = _sizes(*(_read_patch(each, axes, parts) for each in (east, north)))
    return np.broadcast_to(sizes, count)


def read_pixel_sizes(
    frames: Any, axes: Sequence[int], altitudes_m: Sequence[float | None]
) -> list[float | None]:
    """The pixel size in metres in each frame, or None where the flight does not give it.

    Reading all positions would take longer than reading the frames. So between the frames
    that are measured, the size is interpolated, in proportion to the altitude if that is known.

    Args:
        frames: The variable with the frames.
        axes: Its axes of frames (if it has one), rows and columns.
        altitudes_m: The camera's height above the surface, for each frame.
    """
    count, variables = len(altitudes_m), frames.group().variables
    east, north = variables.get("xd"), variables.get("yd")
    unknown: list[float | None] = [None] * count
    if east is None or north is None or east.shape != north.shape:
        return unknown
    plane = tuple(frames.shape[axis] for axis in axes[-2:])
    unit_m = to_metres(attribute_text(east, "units"))
    is_grid = east.shape in (frames.shape, plane) and min(plane) >= 2
    if not (is_grid and unit_m and is_numeric(east) and is_numeric(north)):
        return unknown
    sizes = unit_m * _measure(east, north, axes if east.shape == frames.shape else (0, 1), count)
    measured = np.flatnonzero(np.isfinite(sizes) & (sizes > 0))
    if not measured.size:
        return unknown
    frame_numbers, heights = np.arange(count), np.array(altitudes_m, np.float64)
    known = np.flatnonzero(np.isfinite(heights))
    heights = np.interp(frame_numbers, known, heights[known]) if known.size else np.ones(count)
    ratios = np.interp(frame_numbers, measured, sizes[measured] / heights[measured])
    return [float(f"{size:.4g}") for size in ratios * heights]
