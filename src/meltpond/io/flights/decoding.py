"""From stored numbers to values: packing, fill values and valid ranges, as CF defines them."""

from typing import Any

import netCDF4
import numpy as np
from numpy.typing import DTypeLike, NDArray

from meltpond.io.netcdf import attribute_text
from meltpond.io.units import CELSIUS, KELVIN, to_kelvin

Range = tuple[float, float]
_ANY: Range = (-np.inf, np.inf)
_SURFACE_K: Range = (230, 290)


def _numbers(variable: Any, name: str) -> NDArray[Any]:
    values = np.ravel(getattr(variable, name, ()))
    return values if values.dtype.kind in "uif" else np.empty(0)


def _as_stored(variable: Any, values: NDArray[Any]) -> NDArray[Any]:
    is_unsigned = attribute_text(variable, "_Unsigned").lower() == "true"
    if is_unsigned and values.dtype.kind == "i":
        return values.view(values.dtype.str.replace("i", "u"))
    return values


def _unpacked(variable: Any, values: NDArray[Any]) -> NDArray[Any]:
    for gain in _numbers(variable, "scale_factor")[:1]:
        values = values * (gain if gain.dtype.kind == "f" else np.float64(gain))
    for offset in _numbers(variable, "add_offset")[:1]:
        values = values + (offset if offset.dtype.kind == "f" else np.float64(offset))
    return values


def valid_range(variable: Any) -> Range:
    """The limits of the unpacked values. CF gives them in packed units."""
    limits = _declared_range(variable)
    low, high = sorted(_unpacked(variable, np.array(limits)).tolist())
    return _ANY if limits == _ANY else (low, high)


def _declared_range(variable: Any) -> Range:
    both, low, high = (
        _as_stored(variable, _numbers(variable, name)).tolist()
        for name in ("valid_range", "valid_min", "valid_max")
    )
    return (both[0], both[1]) if len(both) == 2 else ([*low, -np.inf][0], [*high, np.inf][0])


def temperature_range(variable: Any) -> Range | None:
    """As `valid_range`, but many files give the limits in physical units.

    The reading that admits more of the temperatures of ice and water is taken. None means that
    neither admits any, although the variable has a unit.
    """
    unit = to_kelvin(attribute_text(variable, "units"))

    def admitted_k(limits: Range) -> float:
        spans = (
            min(limits[1] * gain + offset, _SURFACE_K[1])
            - max(limits[0] * gain + offset, _SURFACE_K[0])
            for gain, offset in ([unit] if unit else [KELVIN, CELSIUS])
        )
        return max(0, *spans)

    readings = [valid_range(variable)]
    if unit or _numbers(variable, "valid_range").dtype.kind != variable.dtype.kind:
        readings.append(_declared_range(variable))
    best = max(readings, key=admitted_k)
    return None if unit and not admitted_k(best) else best


def _fills(variable: Any) -> NDArray[Any]:
    """Bytes have no default fill: 255 is the warmest grey level."""
    declared, kind = _numbers(variable, "_FillValue"), variable.dtype
    default = netCDF4.default_fillvals.get(kind.str[1:]) if kind.itemsize > 1 else None
    fills = declared if declared.size or default is None else np.array([default], kind)
    fills = np.array([*fills, *_numbers(variable, "missing_value")])
    with np.errstate(all="ignore"):
        stored = fills.astype(kind)
    return stored if kind.kind == "f" else stored[stored == fills]


def read_stored(variable: Any, key: Any = ...) -> NDArray[Any]:
    variable.set_auto_maskandscale(False)
    return np.asarray(variable[key])


def decode(
    variable: Any, stored: NDArray[Any], dtype: DTypeLike, limits: Range | None = None
) -> NDArray[Any]:
    """Floats with NaN for no data. `stored` may be changed. `limits` replaces `valid_range`."""
    missing = [stored == fill for fill in _fills(variable)]
    low, high = limits or valid_range(variable)
    with np.errstate(all="ignore"):  # a fill of 1e308 becomes infinite, and then no data
        values = _unpacked(variable, _as_stored(variable, stored)).astype(dtype, copy=False)
        if (low, high) != _ANY:
            low, high = np.array([low, high]).astype(dtype)
            missing.append((values < low) | (values > high))
    for where in missing:
        if where.any():
            values = np.where(where, np.nan, values)
    return np.asarray(values)


def read_values(variable: Any, key: Any = ...) -> NDArray[np.float64]:
    """A part of a variable in its physical unit, with NaN for no data."""
    return decode(variable, read_stored(variable, key), np.float64)
