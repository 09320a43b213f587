"""Finding the temperatures and the frame axis among the variables of a flight."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from meltpond.errors import InputError, NoFramesError, ResultAsInputError, suggest
from meltpond.io.flights.track import read_track, time_variables
from meltpond.io.flights.variables import UNNAMED_DIMENSION
from meltpond.io.frames import is_camera_shape, is_compact
from meltpond.io.netcdf import attribute_text, is_numeric

__all__ = ["find_frame_axis", "find_temperature", "image_axes", "read_track"]

TEMPERATURE_NAMES = {"ts", "temps", "temp", "temperature", "tb", "ist", "surface_temperature"}
_TEMPERATURE_UNITS = re.compile(r"(0\.01 ?|c|centi)?k(elvin)?|(deg(rees?)?[ _]?|°)?[ck](elsius)?")
_POSITION_NAMES = {"xd", "yd", "lat", "lon", "latitude", "longitude", "grad"}
FRAME_DIMENSIONS = {"t", "time", "times", "frame", "frames", "image", "images", "record", "nt"}
_PIXEL_DIMENSION = re.compile(r"(n|dim|pixel)?_?([xy]|rows?|col(umn)?s?|height|width)(_?(dim|px))?")
_SMALLEST_SIDE = 32  # of a matrix that is taken for a frame without a name or a unit to say so
_TRACK_NAMES = {"time", "roll", "pitch", "heading", "altitude"}


def image_axes(variable: Any) -> list[int]:
    """The variable's axes, without those of length 1 beyond three, such as a band's."""
    axes = list(range(variable.ndim))
    spare = [axis for axis in axes if variable.shape[axis] == 1]
    spare.sort(key=lambda axis: variable.dimensions[axis].lower() in FRAME_DIMENSIONS)
    return [axis for axis in axes if axis not in spare[: max(0, variable.ndim - 3)]]


def _all_variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    yield from ((prefix + name, variable) for name, variable in group.variables.items())
    for name, inner in group.groups.items():
        yield from _all_variables(inner, f"{prefix}{name}/")


def _looks_like_temperature(variable: Any) -> bool:
    labels = (attribute_text(variable, key) for key in ("name", "standard_name", "long_name"))
    units = attribute_text(variable, "units").lower()
    return "temp" in " ".join(labels).lower() or bool(_TEMPERATURE_UNITS.fullmatch(units))


def is_temperature(variable: Any) -> bool:
    """Whether its name or its attributes say that it holds temperatures."""
    return variable.name.lower() in TEMPERATURE_NAMES or _looks_like_temperature(variable)


def _is_unnamed(variable: Any) -> bool:
    return all(name.startswith(UNNAMED_DIMENSION) for name in variable.dimensions)


def _may_be_frames(variable: Any) -> bool:
    if attribute_text(variable, "units"):
        return False
    shape = variable.shape
    is_matrix = _is_unnamed(variable) and min(shape) >= _SMALLEST_SIDE and is_compact(shape)
    return bool(variable.ndim > 2 or is_matrix)


def find_temperature(path: Path, dataset: Any, name: str | None) -> str:
    """The path of the variable with the frames: the one named, or the only one that can be."""
    images = {
        key: variable
        for key, variable in _all_variables(dataset)
        if len(image_axes(variable)) in (2, 3) and is_numeric(variable)
    }
    if name is not None and name in images:
        return name
    if "surface_class" in images:
        raise ResultAsInputError(
            f"{path}: this is a result of meltpond. Give the flight it came from."
        )
    if name is not None and images:
        raise InputError(f"{path}: holds no frames named {name}. {suggest(name, images)}")

    possible = {key: v for key, v in images.items() if v.name.lower() not in _POSITION_NAMES}
    possible = {key: v for key, v in possible.items() if v.ndim > 2} or possible
    found = (
        [key for key, v in possible.items() if v.name.lower() in TEMPERATURE_NAMES]
        or [key for key, v in possible.items() if _looks_like_temperature(v)]
        or [key for key, v in possible.items() if _may_be_frames(v)]
    )
    if len(found) == 1:
        return found[0]
    if not found and all(map(_is_unnamed, possible.values())):
        raise NoFramesError(
            f"{path}: not a flight, since it holds no frames of temperature. Give a file with "
            "a (time, row, column) variable, and if it has one, name it with --variable."
        )
    raise InputError(
        f"{path}: cannot tell which variable holds a flight's temperatures "
        f"({', '.join(found or possible)}). Name it with --variable."
    )


def find_frame_axis(path: Path, variable: Any, dimension: str | None = None) -> int | None:
    """The axis along which frames follow each other; None for a single frame."""
    names = {axis: variable.dimensions[axis] for axis in image_axes(variable)}
    if len(names) == 2:
        return None
    if dimension is not None and dimension not in names.values():
        raise InputError(
            f"{path}: {variable.name} has no dimension {dimension}. "
            f"{suggest(dimension, names.values())}"
        )
    is_picture = _is_unnamed(variable) and variable.shape[-1] in (3, 4) and dimension is None
    if is_picture and variable.dtype.itemsize == 1:
        raise InputError(
            f"{path}: {variable.name} may be one colour picture. Save it as an image; or, if it "
            f"is {variable.shape[-1]} frames, add --frame-dimension {variable.dimensions[-1]}."
        )
    others = variable.group().variables
    timed = {name for v in time_variables(others) for name in v.dimensions}
    tracked = {v.dimensions for key, v in others.items() if key.lower() in _TRACK_NAMES}

    def rest(axis: int) -> tuple[int, ...]:
        return tuple(variable.shape[other] for other in names if other != axis)

    clues: tuple[Callable[[int], bool], ...] = (
        lambda axis: names[axis] == dimension,
        lambda axis: names[axis] in timed,
        lambda axis: names[axis].lower() in FRAME_DIMENSIONS,
        lambda axis: (names[axis],) in tracked,
        lambda axis: not _PIXEL_DIMENSION.fullmatch(names[axis].lower()),
        lambda axis: hasattr(variable, "get_dims") and variable.get_dims()[axis].isunlimited(),
        lambda axis: is_camera_shape(rest(axis)),
        lambda axis: is_compact(rest(axis)),
    )
    for is_frame_axis in clues:
        if len(axes := [axis for axis in names if is_frame_axis(axis)]) == 1:
            return axes[0]
    raise InputError(
        f"{path}: cannot tell which of the dimensions {', '.join(names.values())} counts the "
        "frames. Name it with --frame-dimension."
    )
