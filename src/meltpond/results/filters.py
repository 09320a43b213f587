"""Choosing the frames of a result by time, altitude and area."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.earth import DEGREES, middle, reproject
from meltpond.errors import ConfigError, InputError, first_line
from meltpond.io.files import require_file
from meltpond.io.tables.cells import parse_times
from meltpond.results.stored import StoredFrame, StoredResult

_BOX = "WEST,SOUTH,EAST,NORTH in degrees, such as 8.5,80.8,9.5,81"


def _moment(flag: str, value: datetime | str | None, is_end: bool = False) -> datetime | None:
    if value is None or isinstance(value, datetime):
        return value if value is None or value.tzinfo else value.replace(tzinfo=UTC)
    try:
        (time,) = parse_times([value], "ymd")
    except ValueError:
        time = None
    if time is None:
        raise ConfigError(f"{flag} {value}: write a time in UTC, such as 2022-07-18T14:30.")
    is_whole_day = is_end and len(value.strip()) <= len("2022-07-18")
    return time + timedelta(days=1, microseconds=-1) if is_whole_day else time


def _in_polygons(path: Path, positions: NDArray[np.float64]) -> NDArray[np.bool_]:
    import shapely
    from pyogrio import raw

    require_file(path)
    try:
        meta, _, shapes, _ = raw.read(str(path.absolute()), columns=[])
    except RuntimeError as error:
        raise InputError(
            f"{path}: not a file of polygons ({first_line(error)}). Save it as GeoJSON."
        ) from error
    polygons = [] if shapes is None else [s for s in shapely.from_wkb(shapes) if s and s.area]
    if not (polygons and meta["crs"]):
        raise InputError(f"{path}: has no polygons with a CRS. Save the area as GeoJSON.")
    area = shapely.union_all(shapely.make_valid(polygons))
    return np.asarray(shapely.contains_xy(area, *reproject(positions, DEGREES, meta["crs"]).T))


def position_of(frame: StoredFrame) -> tuple[float, float]:
    """The (longitude, latitude) of its row, or else of the middle of its outline; or NaN."""
    if frame.row.lat is not None and frame.row.lon is not None:
        return frame.row.lon, frame.row.lat
    return middle(frame.outline.corners) if frame.outline else (np.nan, np.nan)


@dataclass(frozen=True)
class FrameFilter:
    """Which frames to use. A frame that lacks what a limit is about is left out.

    Attributes:
        start: The earliest time, in UTC, such as `"2022-07-18T14:30"`.
        end: The latest time. A date alone includes that day.
        min_altitude_m: The lowest height above the surface.
        max_altitude_m: The greatest height above the surface.
        area: `(west, south, east, north)` in degrees, or a file of polygons such as GeoJSON.
    """

    start: datetime | str | None = None
    end: datetime | str | None = None
    min_altitude_m: float | None = None
    max_altitude_m: float | None = None
    area: Sequence[float] | str | PathLike[str] | None = None

    def __post_init__(self) -> None:
        _ = self._times, self._box  # a mistake shows before any work

    @functools.cached_property
    def _times(self) -> tuple[datetime | None, datetime | None]:
        return _moment("--start", self.start), _moment("--end", self.end, is_end=True)

    @functools.cached_property
    def _box(self) -> tuple[float, ...] | None:
        area: Any = self.area
        if isinstance(area, str) and re.fullmatch(r"[-+\d., ]+", area):
            area = re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)", area)
        if area is None or isinstance(area, str | PathLike):
            return None
        box = tuple(map(float, area))
        if len(box) != 4 or not -90 <= box[1] < box[3] <= 90:
            raise ConfigError(f"--area {self.area}: write {_BOX}, or give a file of polygons.")
        return box

    @property
    def limits(self) -> list[str]:
        """The limits in words, such as `from 2022-07-18 14:30:00 UTC`."""
        start, end = (time and f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S}" for time in self._times)
        words = [f"from {start} UTC"] * bool(start) + [f"until {end} UTC"] * bool(end)
        for word, metres in (("least", self.min_altitude_m), ("most", self.max_altitude_m)):
            words += [] if metres is None else [f"at an altitude of at {word} {metres:g} m"]
        if self._box:
            words.append(
                "within longitudes {0:g} to {2:g} and latitudes {1:g} to {3:g}".format(*self._box)
            )
        elif isinstance(self.area, str | PathLike):
            words.append(f"within the polygons of {Path(self.area).name}")
        return words

    def _in_area(self, positions: NDArray[np.float64]) -> NDArray[np.bool_]:
        if isinstance(self.area, str | PathLike) and not self._box:
            return _in_polygons(Path(self.area).expanduser(), positions)
        (west, south, east, north), (lon, lat) = self._box or (), positions.T
        width = (east - west) % 360 or 360  # it may cross the date line
        return np.asarray(((lon - west) % 360 <= width) & (south <= lat) & (lat <= north))

    def keeps(self, name: str, frames: Sequence[StoredFrame]) -> NDArray[np.bool_]:
        """Whether each frame, which must have been `located`, is within all the limits."""
        is_kept = np.ones(len(frames), bool)

        def known(what: str, values: Sequence[Any]) -> NDArray[np.float64]:
            if np.isnan(array := np.array(values, float)).all():
                raise InputError(f"{name}: no frame has {what}. Leave out the filter by it.")
            return array

        start, end = (time.timestamp() if time else None for time in self._times)
        for what, low, high, values in (
            ("a time", start, end, (f.row.time and f.row.time.timestamp() for f in frames)),
            (
                "an altitude",
                self.min_altitude_m,
                self.max_altitude_m,
                (f.altitude_m for f in frames),
            ),
        ):
            if low is not None or high is not None:
                array = known(what, list(values))
                is_kept &= array >= (-np.inf if low is None else low)
                is_kept &= array <= (np.inf if high is None else high)
        if self.area is not None:
            is_kept &= self._in_area(known("a position", [position_of(f) for f in frames]))
        return is_kept


ALL_FRAMES = FrameFilter()


def filtered(results: Sequence[StoredResult], only: FrameFilter) -> list[StoredResult]:
    """The results that have frames within the limits, with only those frames."""
    if not only.limits:
        return list(results)
    name = results[0].name if len(results) == 1 else f"{len(results)} results"
    if only.start or only.end:
        for result in results:
            result.require_dates()
    verdicts = iter(only.keeps(name, [frame for result in results for frame in result.frames]))
    kept = [replace(r, frames=tuple(f for f in r.frames if next(verdicts))) for r in results]
    if not any(result.frames for result in kept):
        raise InputError(f"{name}: has no frame {' and '.join(only.limits)}. Widen the limits.")
    return [result for result in kept if result.frames]
