"""Ice charts as ice services publish them: polygons with the fields of SIGRID-3."""

import numpy as np

from meltpond.classes import CHART_CODES, LAND_CODE, NODATA
from meltpond.errors import InputError
from meltpond.io.labels.annotations.shapes import Shape, draw_shapes
from meltpond.io.labels.annotations.vectors import Layer
from meltpond.io.labels.drawings import Drawing
from meltpond.io.labels.placement import Grid

_ICE_FREE = (55, 98)
_UNKNOWN = ("", "99", "-9")


def _field(layer: Layer, name: str) -> list[str] | None:
    return next((texts for key, texts in layer.fields.items() if key.upper() == name), None)


def is_ice_chart(layer: Layer) -> bool:
    return _field(layer, "CT") is not None and _field(layer, "POLY_TYPE") is not None


def chart_code(kind: str, total: str) -> int:
    """The chart code for a polygon's `POLY_TYPE` and `CT`.

    An interval, such as 46 for 4 to 6 tenths, gives its middle, rounded down. Ice shelves and
    polygons without data give 255.

    Raises:
        ValueError: If `CT` is no concentration.
    """
    kind = kind.upper()
    if kind == "L":
        return LAND_CODE
    if kind not in ("I", "W"):
        return NODATA
    if total in _UNKNOWN:
        return 0 if kind == "W" else NODATA
    if (code := int(total)) in _ICE_FREE:
        return 0
    if code in CHART_CODES and code != LAND_CODE:
        return code
    low, high = code // 10, 10 if code % 10 == 1 else code % 10
    if not 0 < low < high <= low + 3:
        raise ValueError(f"CT is {total}")
    return 10 * ((low + high) // 2)


def draw_chart(layer: Layer, grid: Grid) -> Drawing:
    """The chart codes on a scene's pixels, with 255 where there is no chart."""
    fields = zip(_field(layer, "POLY_TYPE") or (), _field(layer, "CT") or (), strict=True)
    try:
        shapes = [
            Shape(str(chart_code(*values)), geometry)
            for values, geometry in zip(fields, layer.in_pixels(grid), strict=True)
            if not geometry.is_empty
        ]
    except ValueError as error:
        raise InputError(
            f"{layer.file}: not a SIGRID-3 concentration ({error}). Mend it."
        ) from None
    drawn = draw_shapes(str(layer.file), shapes, grid.shape)
    codes = np.array([NODATA, *map(int, drawn.names[1:])], np.uint8)
    return Drawing(where=drawn.where, values=codes[drawn.values])
