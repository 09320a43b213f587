"""Each frame's camera, from its file, a track table and the user's options."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.camera import Pose, field_of_view
from meltpond.analysis.ground.earth import course
from meltpond.errors import ConfigError, InputError
from meltpond.io.frames import FrameInfo
from meltpond.results.fraction_table import FrameRow
from meltpond.results.ground.track_table import TrackTable, read_track_table

# What is assumed where frames have a position but no size: the ATWAICE flights' camera.
USUAL_ALTITUDE_M, USUAL_FIELD_OF_VIEW = 300.0, 63.0


@dataclass(frozen=True)
class Camera:
    """What places frames whose files do not say it. Each value replaces that of the files.

    Attributes:
        field_of_view: The angle across the image's width, in degrees.
        altitude_m: The height above the surface.
        heading: The aircraft's direction in degrees, clockwise from true north. Where nothing
            gives it, it is the direction of travel.
        rotation: The degrees from the aircraft's nose to the top of the image, clockwise.
        track: A CSV table with `lat` and `lon`, and perhaps `altitude`, `heading`, `roll`,
            `pitch` and `field_of_view`. Its rows are matched by `source`, `time` or `frame`.
        track_offset_s: The seconds to add to the camera's clock to get the track's.
    """

    field_of_view: float | None = None
    altitude_m: float | None = None
    heading: float | None = None
    rotation: float = 0.0
    track: str | PathLike[str] | None = None
    track_offset_s: float = 0.0

    def __post_init__(self) -> None:
        if self.field_of_view is not None and not 0 < self.field_of_view < 160:
            raise ConfigError("--field-of-view is the degrees across the image, from 0 to 160.")
        if self.altitude_m is not None and not 0 < self.altitude_m < np.inf:
            raise ConfigError("--altitude is the metres above the surface, above 0.")
        if not np.isfinite([self.heading or 0, self.rotation, self.track_offset_s]).all():
            raise ConfigError("--heading, --rotation and --track-offset must be numbers.")

    @functools.cached_property
    def table(self) -> TrackTable | None:
        return None if self.track is None else read_track_table(Path(self.track).expanduser())


FROM_FILES = Camera()


def positions_of(frames: Sequence[FrameInfo | FrameRow]) -> NDArray[np.float64]:
    """(longitude, latitude) of each frame, with NaN where it has none."""
    return np.array([(frame.lon, frame.lat) for frame in frames], float).reshape(-1, 2)


def require_matches(camera: Camera, flights: Sequence[Sequence[FrameRow]]) -> None:
    """Refuse a track table that has nothing for any frame."""
    table = camera.table
    if table and not any(any(table.at(rows, camera.track_offset_s)) for rows in flights):
        raise InputError(
            f"{table.path}: none of its rows matches a frame. Check its column source, time or "
            "frame; if the clocks differ, give --track-offset."
        )


def completed(
    infos: Sequence[FrameInfo], rows: Sequence[FrameRow], camera: Camera
) -> list[FrameInfo]:
    """The metadata of a flight's frames, with what the track table and the options add."""
    options = {name: getattr(camera, name) for name in ("field_of_view", "altitude_m", "heading")}
    given = {name: value for name, value in options.items() if value is not None}
    if camera.table or given:
        found: Sequence[dict[str, Any]] = [{}] * len(rows)
        if camera.table:
            found = camera.table.at(rows, camera.track_offset_s)
        infos = [replace(info, **(own | given)) for info, own in zip(infos, found, strict=True)]
    if all(info.heading is not None for info in infos):
        return list(infos)
    return [
        replace(info, heading=direction) if info.heading is None and direction >= 0 else info
        for info, direction in zip(infos, course(positions_of(infos)).tolist(), strict=True)
    ]


def missing_for_pose(info: FrameInfo) -> list[str]:
    """What a frame lacks to be placed on a map."""
    has_scale = info.pixel_size_m is not None
    lacks = {
        "position": info.lat is None or info.lon is None,
        "altitude": not (has_scale or (info.altitude_m or 0) > 0),
        "field of view": not (has_scale or info.field_of_view),
        "heading": info.heading is None,
    }
    return [name for name, is_lacking in lacks.items() if is_lacking]


def pose_of(info: FrameInfo, columns: int, rotation: float = 0.0) -> Pose:
    """A frame's camera. For what is `missing_for_pose`, usual values are assumed."""
    altitude_m = info.altitude_m if info.altitude_m and info.altitude_m > 0 else None
    angle = info.field_of_view
    if info.pixel_size_m and not (angle and altitude_m):
        width_m = columns * info.pixel_size_m
        altitude_m = altitude_m or width_m / 2 / np.tan(
            np.radians(angle or USUAL_FIELD_OF_VIEW) / 2
        )
        angle = field_of_view(columns, info.pixel_size_m, altitude_m)
    return Pose(
        altitude_m=altitude_m or USUAL_ALTITUDE_M,
        field_of_view=angle or USUAL_FIELD_OF_VIEW,
        heading=info.heading or 0.0,
        roll=info.roll or 0.0,
        pitch=info.pitch or 0.0,
        rotation=rotation,
    )
