"""Placing every pixel of a result's frames on a map."""

import itertools
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meltpond.analysis.ground.camera import ground_offsets_m, lattice_pixels
from meltpond.analysis.ground.earth import (
    DEGREES,
    Points,
    is_on_earth,
    local_projection,
    moved_by,
    reproject,
)
from meltpond.analysis.ground.footprints import Footprint, fit_footprint
from meltpond.errors import InputError
from meltpond.io.flights.positions import Positions, open_positions
from meltpond.io.flights.reader import Flight
from meltpond.io.frames import FrameSource
from meltpond.io.windows import Window
from meltpond.progress import SILENT, Progress
from meltpond.results.ground.poses import (
    FROM_FILES,
    Camera,
    completed,
    missing_for_pose,
    pose_of,
    positions_of,
    require_matches,
)
from meltpond.results.masks.reader import StoredMask
from meltpond.results.source_frames import reopen, source_info, with_input
from meltpond.results.stored import StoredFrame

Masked = tuple[StoredFrame, StoredMask]
_FLAGS = {
    "position": "--track",
    "altitude": "--altitude",
    "field of view": "--field-of-view",
    "heading": "--heading",
}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Placed:
    """A frame on a map or, for a raster, one `window` of it."""

    frame: StoredFrame
    mask: StoredMask
    footprint: Footprint
    window: Window | None = None


@dataclass(frozen=True, eq=False)
class _Lattice:
    """Some pixels of a frame, and the points in `crs` that they show."""

    frame: StoredFrame
    mask: StoredMask
    shape: tuple[int, int]
    pixels: Points
    points: Points
    crs: str
    window: Window | None = None


def _is_from(flight: Flight, frame: StoredFrame) -> bool:
    """Whether the flight has this frame, at the time and the latitude of its row."""
    row = frame.row
    if row.frame >= len(flight):
        return False
    info = flight.info(row.frame)
    seconds = (info.time - row.time).total_seconds() if info.time and row.time else 0
    return abs(seconds) < 0.01 and abs(info.lat - row.lat if info.lat and row.lat else 0) < 1e-4


def _require_own(flight: Flight, frames: Sequence[Masked], has_track: bool) -> None:
    mask = frames[0][1]
    is_own = has_track or all(_is_from(flight, frame) for frame, _ in frames)
    if flight.frame_shape != mask.shape or not is_own:
        raise InputError(
            f"{flight.path}: is not the flight of {mask.path.name}. Give that with --flight."
        )


def _of_pixel_positions(positions: Positions, frames: Sequence[Masked]) -> Iterator[_Lattice]:
    points = positions.control_points([frame.row.frame for frame, _ in frames])
    for (frame, mask), lattice in zip(frames, points, strict=True):
        yield _Lattice(frame, mask, positions.east.frame_shape, *lattice, positions.crs)


def _of_raster(frame: StoredFrame, mask: StoredMask) -> Iterator[_Lattice]:
    assert mask.georeference
    crs = mask.georeference.crs
    for window in mask.windows():
        shape = (window.rows, window.columns)
        pixels = lattice_pixels(shape)
        points = mask.georeference.to_map(pixels + np.array([window.left, window.top]))
        yield _Lattice(frame, mask, shape, pixels, reproject(points, crs, DEGREES), DEGREES, window)


def _of_cameras(
    frames: Sequence[tuple[StoredFrame, StoredMask, FrameSource | None]], camera: Camera
) -> Iterator[_Lattice | str]:
    """The frames of one flight or one folder. For one that cannot be placed, the reason."""
    infos = [source_info(source, frame) for frame, _, source in frames]
    has_heading = camera.heading is not None or (camera.table and camera.table.has("heading"))
    lacks_heading = not has_heading and any(info.heading is None for info in infos)
    infos = completed(infos, [frame.row for frame, *_ in frames], camera)
    if lacks_heading and not all(map(missing_for_pose, infos)):
        _log.warning(
            "%s: has no heading, so the top of each image is taken to point along the track. If "
            "it does not, give --heading or --rotation.",
            frames[0][0].row.source,
        )
    shapes = {mask.path: mask for _, mask, _ in frames}
    for (frame, mask, source), info in zip(frames, infos, strict=True):
        if not (missing := missing_for_pose(info)):
            shape = shapes[mask.path].shape
            pixels = lattice_pixels(shape)
            offsets = ground_offsets_m(pose_of(info, shape[1], camera.rotation), shape, pixels)
            if np.isfinite(offsets).all():
                points = moved_by(positions_of([info]), offsets)
                yield _Lattice(frame, mask, shape, pixels, points, DEGREES)
            else:
                yield "a view that reaches the horizon. Map frames that look down"
        elif source is None and frame.row.lat is not None:
            yield "an input that is not where it was. Give it with --flight"
        else:
            flags = " and ".join(_FLAGS[name] for name in missing)
            yield f"no crs with pixel positions, and no {' or '.join(missing)}. Give {flags}"


def _lattices(frames: Sequence[Masked], camera: Camera) -> Iterator[_Lattice | str]:
    images: list[tuple[StoredFrame, StoredMask, FrameSource | None]] = []
    for _, group in itertools.groupby(frames, lambda pair: pair[1].path):
        own = sorted(group, key=lambda pair: pair[0].row.frame)
        frame, mask = own[0]
        if mask.georeference and is_on_earth(mask.georeference.crs):
            yield from _of_raster(frame, mask)
            continue
        source = reopen(frame)
        if isinstance(source, Flight):
            _require_own(source, own, has_track=camera.table is not None)
            try:
                positions = open_positions(source.path)
            except InputError:
                pass
            else:
                yield from _of_pixel_positions(positions, own)
                continue
        if len(own) > 1:
            yield from _of_cameras([(*pair, source) for pair in own], camera)
        else:
            images.append((frame, mask, source))
    yield from _of_cameras(images, camera) if images else ()


def _common_crs(lattices: Sequence[_Lattice]) -> str:
    """That of the flights' `xd` and `yd` if they share one, or else a local one."""
    first, *others = {lattice.crs for lattice in lattices}
    if first != DEGREES and not others:
        return first
    some = lattices[:: max(1, len(lattices) // 500)]
    return local_projection(np.concatenate([reproject(e.points, e.crs, DEGREES) for e in some]))


def place_frames(
    frames: Sequence[Masked],
    flight: Path | None,
    progress: Progress = SILENT,
    camera: Camera = FROM_FILES,
) -> tuple[str, list[Placed]]:
    """The map's CRS, and the frames that can be placed on it.

    A frame is placed by its `xd` and `yd`, by its georeferencing, or else by its camera.
    `flight` is the input, or the folder of inputs, if that has moved.
    """
    frames = [(with_input(frame, flight), mask) for frame, mask in frames]
    require_matches(camera, [[frame.row for frame, _ in frames]])
    lattices, reasons = [], Counter[str]()
    progress.start("Placing", len(frames), "frames")
    for each in _lattices(frames, camera):
        if isinstance(each, str):
            reasons[each] += 1
        elif np.isfinite(each.points).any():
            lattices.append(each)
        else:
            reasons["no usable positions. Georeference the flight again"] += 1
        progress.advance(0 if isinstance(each, _Lattice) and each.window else 1)
    progress.finish()
    crs, placed = _common_crs(lattices) if lattices else "", []
    for each in lattices:
        points = reproject(each.points, each.crs, crs)
        if footprint := fit_footprint(each.shape, each.pixels, points):
            placed.append(Placed(each.frame, each.mask, footprint, each.window))
        else:
            reasons["no usable positions. Georeference the flight again"] += 1
    if not placed:
        reason = reasons.most_common(1)[0][0] if reasons else "no data. Give one that has some"
        raise InputError(f"{frames[0][0].row.source}: cannot be mapped. It has {reason}.")
    for reason, count in reasons.items():
        _log.warning("%d frames have %s, and are left out.", count, reason.partition(". ")[0])
    return crs, placed
