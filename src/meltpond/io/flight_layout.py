"""Finding the temperatures, the frame axis and the track in a NetCDF flight."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError, suggest
from meltpond.io.frames import FrameInfo

TEMPERATURE_NAMES = {"ts", "temps", "temp", "temperature", "tb", "ist", "surface_temperature"}
_TEMPERATURE_UNITS = re.compile(r"(0\.01 ?|c|centi)?k(elvin)?|(deg(rees?)?[ _]?|°)?c(elsius)?")
_POSITION_NAMES = {"xd", "yd", "lat", "lon", "latitude", "longitude", "grad"}
FRAME_DIMENSIONS = {"t", "time", "times", "frame", "frames", "image", "images", "record", "nt"}
_TRACK_NAMES = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long"),
    "roll": ("roll",),
    "pitch": ("pitch",),
}


def _text(variable: Any, attribute: str) -> str:
    return str(getattr(variable, attribute, "")).strip()


def _looks_like_temperature(variable: Any) -> bool:
    labels = f"{variable.name} {_text(variable, 'standard_name')} {_text(variable, 'long_name')}"
    units = _text(variable, "units").lower()
    return "temp" in labels.lower() or bool(_TEMPERATURE_UNITS.fullmatch(units))


def find_temperature(path: Path, dataset: Any, name: str | None) -> Any:
    """The variable that holds the frames: the one named, or the only one that can be."""
    images = {
        key: variable
        for key, variable in dataset.variables.items()
        if variable.ndim in (2, 3) and np.issubdtype(variable.dtype, np.number)
    }
    if name in images:
        return images[name]
    if "surface_class" in images:
        raise InputError(f"{path}: this is a result of meltpond. Give the flight it came from.")
    if name is not None and images:
        raise InputError(f"{path}: holds no frames named {name}. {suggest(name, images)}")

    possible = [v for key, v in images.items() if key.lower() not in _POSITION_NAMES]
    possible = [v for v in possible if v.ndim == 3] or possible
    found = (
        [v for v in possible if v.name.lower() in TEMPERATURE_NAMES]
        or [v for v in possible if _looks_like_temperature(v)]
        or [v for v in possible if v.ndim == 3 and not _text(v, "units")]
    )
    if len(found) == 1:
        return found[0]
    if not possible:
        raise InputError(
            f"{path}: not a flight, since it holds no frames of temperature. Give a NetCDF "
            "file with a (time, row, column) variable."
        )
    names = ", ".join(v.name for v in found or possible)
    raise InputError(
        f"{path}: cannot tell which variable holds a flight's temperatures ({names}). "
        "Name it with --variable."
    )


def _time_variables(dataset: Any) -> list[Any]:
    timed = [v for v in dataset.variables.values() if " since " in _text(v, "units").lower()]
    return sorted((v for v in timed if v.ndim <= 1), key=lambda v: v.name.lower() != "time")


def find_frame_axis(path: Path, dataset: Any, variable: Any) -> int | None:
    """The axis along which frames follow each other; None for a single frame."""
    if variable.ndim == 2:
        return None
    dimensions = list(variable.dimensions)
    timed = {name for v in _time_variables(dataset) for name in v.dimensions}
    for is_frame_axis in (
        lambda name: name in timed,
        lambda name: name.lower() in FRAME_DIMENSIONS,
        lambda name: dataset.dimensions[name].isunlimited(),
    ):
        axes = [axis for axis, name in enumerate(dimensions) if is_frame_axis(name)]
        if len(axes) == 1:
            return axes[0]
    if variable.shape[1:] == (480, 640) or variable.shape[0] <= variable.shape[2]:
        return 0
    raise InputError(
        f"{path}: cannot tell which of the dimensions {', '.join(dimensions)} counts the "
        "frames. Rename that one to `time`."
    )


def _values(variable: Any) -> NDArray[np.float64]:
    return np.ma.filled(np.ma.atleast_1d(variable[...]).astype(np.float64), np.nan)


def _read_times(path: Path, variable: Any) -> list[datetime | None]:
    units = _text(variable, "units")
    try:
        ticks: Any = netCDF4.num2date(
            [0, 1], units, only_use_cftime_datetimes=False, only_use_python_datetimes=True
        )
        epoch, next_tick = ticks
        start = datetime.fromisoformat(epoch.isoformat()).replace(tzinfo=UTC)
        seconds = _values(variable) * (next_tick - epoch).total_seconds()
        known = np.isfinite(seconds)
        # A clock that counts from midnight starts again when the flight passes the next one.
        wraps = np.diff(seconds[known], prepend=seconds[known][:1])
        seconds[known] += 86_400 * np.cumsum((wraps < -80_000) & (wraps >= -86_400))
        return [
            start + timedelta(seconds=round(value, 3)) if is_known else None
            for value, is_known in zip(seconds.tolist(), known, strict=True)
        ]
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: cannot read the times in {variable.name}, whose units are '{units}'. "
            "Write them like 'seconds since 2022-07-18 00:00:00'."
        ) from error


def read_track(
    path: Path, dataset: Any, dimensions: tuple[str, ...], count: int
) -> list[FrameInfo]:
    """Time, position and attitude of each frame, from the variables along `dimensions`."""

    def is_along(variable: Any) -> bool:
        return variable.dimensions == dimensions or (count == 1 and variable.size == 1)

    along = {key.lower(): v for key, v in dataset.variables.items() if is_along(v)}
    columns: dict[str, list[Any]] = {}
    for field, names in _TRACK_NAMES.items():
        if present := [along[name] for name in names if name in along]:
            variable = present[0]
            values = _values(variable)
            if field in ("roll", "pitch") and _text(variable, "units").startswith("rad"):
                values = np.degrees(values)
            columns[field] = [v if np.isfinite(v) else None for v in values.tolist()]
    if clocks := [v for v in _time_variables(dataset) if is_along(v)]:
        columns["time"] = _read_times(path, clocks[0])
    return [FrameInfo(**{key: column[i] for key, column in columns.items()}) for i in range(count)]
