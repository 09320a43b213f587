"""The outline of each frame on the ground, as well as its input lets it be known."""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.camera import corner_pixels, ground_offsets_m
from meltpond.analysis.ground.earth import (
    DEGREES,
    is_on_earth,
    moved_by,
    quadrilateral_areas_m2,
    reproject,
)
from meltpond.errors import InputError
from meltpond.io.flights.positions import open_positions
from meltpond.io.flights.reader import Flight
from meltpond.io.frames import FrameInfo, FrameSource
from meltpond.io.images.reader import ImageFile
from meltpond.results.ground.flight_corners import flight_corners
from meltpond.results.ground.outline_file import outline_path, read_outlines
from meltpond.results.ground.poses import (
    FROM_FILES,
    Camera,
    completed,
    missing_for_pose,
    pose_of,
    positions_of,
    require_matches,
)
from meltpond.results.source_frames import source_info, try_reopen
from meltpond.results.stored import Basis, Outline, StoredFrame, StoredResult

_USUAL_SHAPE = (480, 640)


def _of_raster(frame: StoredFrame) -> NDArray[np.float64] | None:
    place = frame.mask.georeference if frame.mask else None
    if frame.mask is None or place is None or not is_on_earth(place.crs):
        return None
    return reproject(place.to_map(corner_pixels(frame.mask.shape)), place.crs, DEGREES)


def _shape(source: FrameSource | None) -> tuple[int, int]:
    if isinstance(source, Flight | ImageFile):
        return source.frame_shape if isinstance(source, Flight) else source.header.shape
    return _USUAL_SHAPE


def _sources(frames: Sequence[StoredFrame], camera: Camera) -> list[FrameSource | None]:
    """Each frame's input. An image without a position is not opened for nothing."""
    sources: list[FrameSource | None] = []
    for _, group in itertools.groupby(frames, lambda frame: frame.source):
        first, *others = group
        is_needed = others or first.row.lat is not None or camera.table
        sources += [try_reopen(first) if is_needed else None] * (1 + len(others))
    return sources


def _of_pixels(
    frames: Sequence[StoredFrame], source: FrameSource | None, infos: Sequence[FrameInfo]
) -> NDArray[np.float64]:
    indices = [frame.row.frame for frame in frames]
    with contextlib.suppress(InputError):  # it has no xd and yd
        if isinstance(source, Flight) and max(indices) < len(source):
            return flight_corners(open_positions(source.path), indices, infos)
    return np.full((len(frames), 4, 2), np.nan)


def find_outlines(frames: Sequence[StoredFrame], camera: Camera = FROM_FILES) -> list[StoredFrame]:
    """The frames of one flight or folder with their outlines, found from their input."""
    sources, rows = _sources(frames, camera), [frame.row for frame in frames]
    infos = completed([*map(source_info, sources, frames)], rows, camera)
    corners = _of_pixels(frames, sources[0], infos)
    bases: list[Basis] = ["pixel positions"] * len(frames)
    offsets = {}
    for place in np.flatnonzero(~(quadrilateral_areas_m2(corners) > 0)).tolist():
        frame, info = frames[place], infos[place]
        if (of_raster := _of_raster(frame)) is not None:
            corners[place], bases[place] = of_raster, "georeferencing"
        elif info.lat is not None:
            shape = _shape(sources[place])
            pose = pose_of(info, shape[1], camera.rotation)
            offsets[place] = ground_offsets_m(pose, shape, corner_pixels(shape))
            bases[place] = "assumed size" if missing_for_pose(info) else "camera"
    if offsets:
        below = positions_of([infos[place] for place in offsets])[:, None]
        corners[list(offsets)] = moved_by(below, np.array(list(offsets.values())))
    areas = quadrilateral_areas_m2(corners)
    return [
        replace(
            frame,
            row=replace(frame.row, lat=info.lat, lon=info.lon) if camera.table else frame.row,
            outline=Outline(corners=own, basis=basis) if area > 0 else None,
            altitude_m=info.altitude_m,
        )
        for frame, info, own, basis, area in zip(frames, infos, corners, bases, areas, strict=True)
    ]


def located(results: Sequence[StoredResult], camera: Camera = FROM_FILES) -> list[StoredResult]:
    """The results with the outlines and altitudes of their frames.

    These are read from what `predict` stored, unless a `camera` says otherwise.
    """
    tables = {result.table: result.frames[0].record for result in results}
    stored = {
        table: read_outlines(outline_path(table), record.table_sha256)
        for table, record in tables.items()
        if table and record and camera == FROM_FILES
    }

    def frames_of(result: StoredResult) -> list[StoredFrame]:
        known = stored.get(result.table) if result.table else None
        if known is None:
            return find_outlines(result.frames, camera)
        found = (known.get((f.row.source, f.row.frame), (None, None)) for f in result.frames)
        return [
            replace(frame, outline=outline, altitude_m=altitude_m)
            for frame, (outline, altitude_m) in zip(result.frames, found, strict=True)
        ]

    require_matches(camera, [result.rows for result in results])
    return [replace(result, frames=tuple(frames_of(result))) for result in results]
