"""Units of temperature and length, as files spell them."""

import re

KELVIN = (1.0, 0.0)
CELSIUS = (1.0, 273.15)
_FAHRENHEIT = (5 / 9, 273.15 - 32 * 5 / 9)
_SCALES = {"k": KELVIN, "c": CELSIUS, "f": _FAHRENHEIT}
_PREFIXES = {"d": 0.1, "deci": 0.1, "c": 0.01, "centi": 0.01, "m": 0.001, "milli": 0.001}
_TEMPERATURE = re.compile(
    r"(?P<factor>\d*\.?\d+(?:e-\d)?)?(?P<prefix>deci|centi|milli|[dcm](?=k))?"
    r"(?:deg(?:rees?)?|°|º)?(?P<scale>k(?:elvins?)?|c(?:elsius|entigrade)?|f(?:ahrenheit)?)"
)
_METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": 0.3048, "feet": 0.3048, "foot": 0.3048}


def to_kelvin(unit: str) -> tuple[float, float] | None:
    """The gain and offset from a unit such as `degC` or `0.01 K` to kelvin; None for others."""
    match = _TEMPERATURE.fullmatch(re.sub(r"[\s_*()\[\]]", "", unit.lower().replace("℃", "c")))
    if match is None:
        return None
    gain, offset = _SCALES[match["scale"][0]]
    return gain * float(match["factor"] or 1) * _PREFIXES.get(match["prefix"], 1), offset


def to_metres(unit: str) -> float | None:
    """The length of a unit such as `km` or `feet`. No unit at all is taken for metres."""
    word = (unit.lower().split() or ["m"])[0]
    return _METRES.get(re.sub(r"met(er|re)s?$", "m", word).replace("kilo", "k"))
