"""The time, position and attitude of a NetCDF flight's frames."""

import logging
import math
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from meltpond.io.flights.decoding import read_values
from meltpond.io.frames import FrameInfo, known_position
from meltpond.io.netcdf import attribute_text, is_numeric
from meltpond.io.tables.cells import AmbiguousDateError, parse_times
from meltpond.io.units import to_metres

_NAMES = {
    "lat": re.compile(r"(gps_?)?lat(itude)?s?|degrees?_?n(orth)?"),
    "lon": re.compile(r"(gps_?)?lon(g|gitude)?s?|degrees?_?e(ast)?"),
    "roll": re.compile(r"(platform_)?roll(_angle)?"),
    "pitch": re.compile(r"(platform_)?pitch(_angle)?"),
    "heading": re.compile(r"(platform_|true_)?(heading|yaw|orientation)(_angle)?"),
}
_HEIGHT_NAMES = ("height_above_surface", "height_above_ground", "radar_altitude", "agl")
_ALTITUDE_NAMES = ("altitude", "alt", "gps_altitude", "height")
_CLOCK_NAMES = {"time", "times", "t", "timestamp", "datetime", "utc"}
_SECONDS = {
    "nanos|ns$": 1e-9,
    "micros|us$": 1e-6,
    "millis|ms": 1e-3,
    "s": 1,
    "min": 60,
    "h": 3600,
    "d": 86_400,
}
_CALENDARS = ("standard", "gregorian", "utc")
_NO_TIME = (-999, -9999, -99999, -(2**63))  # the last is NumPy's own
_log = logging.getLogger(__name__)


def time_variables(variables: dict[str, Any]) -> list[Any]:
    """The variables that count time from a date, the likeliest first."""
    timed = [v for v in variables.values() if " since " in attribute_text(v, "units").lower()]
    return sorted((v for v in timed if v.ndim <= 1), key=lambda v: v.name.lower() != "time")


def _values(variable: Any) -> NDArray[np.float64]:
    return read_values(variable).ravel()


def _tick_seconds(clock: Any) -> float | None:
    unit = attribute_text(clock, "units").lower()
    return next((seconds for pattern, seconds in _SECONDS.items() if re.match(pattern, unit)), None)


def _counted_times(variable: Any) -> list[datetime | None]:
    origin = attribute_text(variable, "units").lower().partition(" since ")[2]
    tick = _tick_seconds(variable)
    (start,) = parse_times([origin])
    if tick is None or start is None:
        raise ValueError(f"the units are '{variable.units}'")
    calendar = attribute_text(variable, "calendar").lower() or "standard"
    if calendar != "proleptic_gregorian" and (calendar not in _CALENDARS or start.year < 1583):
        raise ValueError(f"it counts from {origin} in the calendar {calendar}")
    ticks = _values(variable)
    seconds, known = ticks * tick, np.isfinite(ticks) & ~np.isin(ticks, _NO_TIME)
    # A clock that counts from midnight starts again when the flight passes the next one.
    steps = np.diff(seconds[known], prepend=seconds[known][:1])
    wraps = (np.abs(steps) > 80_000) & (np.abs(steps) <= 86_400)
    days = np.cumsum(np.where(wraps, -np.sign(steps), 0))
    seconds[known] += 86_400 * np.maximum(days, 0)
    return [
        start + timedelta(seconds=round(value, 3)) if is_known else None
        for value, is_known in zip(seconds.tolist(), known, strict=True)
    ]


def _written_times(variable: Any) -> list[datetime | None]:
    texts = np.ma.filled(variable[...], b"")
    texts = netCDF4.chartostring(texts) if texts.dtype == "S1" else texts
    return parse_times([str(text) for text in np.ravel(texts)])


def _warn_of_coarse_clock(path: Path, clock: Any) -> None:
    """Single precision cannot hold the seconds since 1970, and the file has lost them."""
    ticks = np.abs(_values(clock))
    if clock.dtype != np.float32 or not np.isfinite(ticks).any():
        return
    step = float(np.spacing(np.float32(np.nanmax(ticks)))) * (_tick_seconds(clock) or 0)
    if step > 1:
        _log.warning(
            "%s: its clock %s has steps of %.3g s, since it is stored in single precision. Store "
            "it in double precision, or count from the day of the flight.",
            *(path, clock.name, step),
        )


def _read_times(path: Path, along: dict[str, Any]) -> list[datetime | None]:
    """Frames can be classified without their times, so a clock that cannot be read only warns."""
    clocks = time_variables(along) or [v for key, v in along.items() if key in _CLOCK_NAMES]
    if not clocks or (is_numeric(clocks[0]) and not attribute_text(clocks[0], "units")):
        return []
    try:
        if not is_numeric(clocks[0]):
            return _written_times(clocks[0])
        _warn_of_coarse_clock(path, clocks[0])
        return _counted_times(clocks[0])
    except (ValueError, OverflowError, AmbiguousDateError) as error:
        cause = "its date is ambiguous" if isinstance(error, AmbiguousDateError) else error
        _log.warning(
            "%s: the frames get no times, since %s cannot be read (%s). Give it units like "
            "'seconds since 2022-07-18 00:00:00'.",
            *(path, clocks[0].name, cause),
        )
        return []


def _read_degrees(along: dict[str, Any], names: re.Pattern[str]) -> list[float | None]:
    """Those of the variable with such a name, or else such a standard name or units."""
    numeric = [variable for variable in along.values() if is_numeric(variable)]
    for label in ("name", "standard_name", "units"):
        for variable in numeric:
            if names.fullmatch(attribute_text(variable, label).lower()):
                is_radians = attribute_text(variable, "units").lower().startswith("rad")
                degrees = np.degrees(_values(variable)) if is_radians else _values(variable)
                return [value if abs(value) <= 360 else None for value in degrees.tolist()]
    return []


def _read_metres(along: dict[str, Any], names: tuple[str, ...]) -> NDArray[np.float64] | None:
    for variable in (along[name] for name in names if name in along and is_numeric(along[name])):
        if unit_m := to_metres(attribute_text(variable, "units")):
            return _values(variable) * unit_m
    return None


def _read_heights(along: dict[str, Any]) -> list[float | None]:
    """Above the surface: as given, or else the altitude less the mean sea surface `mss`."""
    heights = _read_metres(along, _HEIGHT_NAMES)
    if heights is None:
        heights, sea = _read_metres(along, _ALTITUDE_NAMES), _read_metres(along, ("mss",))
        if heights is None:
            return []
        heights = heights if sea is None else heights - sea
    return [height if 0 < height < math.inf else None for height in heights.tolist()]


def _signed(angle: float | None) -> float | None:
    """A roll of 359 degrees is one of -1."""
    return angle - 360 if angle is not None and angle > 180 else angle


def read_track(
    path: Path, dataset: Any, dimensions: tuple[str, ...], count: int
) -> list[FrameInfo]:
    """Time, position and attitude of each frame, from the variables along `dimensions`."""

    def is_along(variable: Any) -> bool:
        own = variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions
        return own == dimensions or (count == 1 and variable.size == 1)

    along: dict[str, Any] = {}
    while dataset is not None:  # a group's frames may have their track in a group above it
        along = {key.lower(): v for key, v in dataset.variables.items() if is_along(v)} | along
        dataset = dataset.parent
    columns: list[list[Any]] = [_read_times(path, along)]
    columns += [_read_degrees(along, names) for names in _NAMES.values()]
    columns.append(_read_heights(along))
    filled = [column if len(column) == count else [None] * count for column in columns]
    return [
        FrameInfo(
            time,
            *known_position(lat, lon),
            roll=_signed(roll),
            pitch=_signed(pitch),
            heading=None if heading is None else heading % 360,
            altitude_m=height,
        )
        for time, lat, lon, roll, pitch, heading, height in zip(*filled, strict=True)
    ]
