"""A user's own classes: from the list in a config to a class scheme."""

import colorsys
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, NODATA, OCEAN, OWN_SCHEME, POND, SURFACE, ClassScheme
from meltpond.errors import ConfigError, DatasetError, suggest

ClassList = Sequence[Mapping[str, Any] | str]
Colour = tuple[int, int, int]

_COUNTS_AS = {"pond": POND, "ice": ICE, "ocean": OCEAN, "nothing": NODATA}
_KEYS = ("name", "counts_as", "colour", "codes")
_MOST_CLASSES = 64
_EXAMPLE = "{name: ridge, counts_as: ice}"
# Paul Tol's muted colours, which people with colour blindness can tell apart.
_SPARE_COLOURS = ("cc6677", "117733", "ddcc77", "882255", "44aa99", "999933", "aa4499", "332288")


def _name(entry: Mapping[str, Any]) -> str:
    if unknown := [str(key) for key in entry if key not in _KEYS]:
        raise ConfigError(f"classes: no key '{unknown[0]}'. {suggest(unknown[0], _KEYS)}")
    name = entry.get("name")
    # Names become column names and CF flag meanings, which are separated by spaces.
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w .+-]*", name)):
        raise ConfigError(
            f"classes: {dict(entry)} needs a name of letters, digits, spaces and _ . + -, "
            f"as in {_EXAMPLE}."
        )
    return "_".join(name.split())


def _surface(name: str, entry: Mapping[str, Any]) -> int:
    if "counts_as" not in entry:
        return _COUNTS_AS.get(name.lower(), NODATA)
    counts_as = str(entry["counts_as"] or "nothing").lower()
    if counts_as not in _COUNTS_AS:
        remedy = suggest(counts_as, _COUNTS_AS)
        raise ConfigError(f"classes: {name} cannot count as '{counts_as}'. {remedy}")
    return _COUNTS_AS[counts_as]


def _codes(name: str, entry: Mapping[str, Any], place: int) -> tuple[int, ...]:
    given = place if entry.get("codes") is None else entry["codes"]
    codes = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not codes or not all(type(code) is int and 0 <= code <= NODATA for code in codes):
        raise ConfigError(f"classes: the codes of {name} must be from 0 to 255, such as [3, 4].")
    return tuple(dict.fromkeys(codes))


def _parse_colour(name: str, colour: Any) -> Colour:
    from PIL import ImageColor

    if isinstance(colour, list | tuple):
        text = f"rgb({','.join(map(str, colour))})"
    else:
        text = re.sub("^(?=[0-9a-fA-F]{6}$)", "#", str(colour))
    try:
        red, green, blue = bytes(ImageColor.getrgb(text)[:3])
    except ValueError:
        raise ConfigError(
            f"classes: the colour of {name} is '{colour}'. Write it in quotes, as \"#0000ff\"."
        ) from None
    return red, green, blue


def _colours(
    names: Sequence[str], entries: Sequence[Mapping[str, Any]], surfaces: Sequence[int]
) -> tuple[Colour, ...]:
    """The given colours. The first class of each surface has that surface's usual one."""
    hues = (colorsys.hsv_to_rgb(0.618 * i % 1, 0.6, 200) for i in range(_MOST_CLASSES))
    spare = iter([*_SPARE_COLOURS, *([round(level) for level in hue] for hue in hues)])
    usual = dict(enumerate(SURFACE.colours))
    named = {name: usual.pop(code) for code, name in enumerate(SURFACE.classes) if name in names}
    return tuple(
        _parse_colour(
            name,
            entry.get("colour") or named.get(name) or usual.pop(surface, None) or next(spare),
        )
        for name, entry, surface in zip(names, entries, surfaces, strict=True)
    )


def own_scheme(classes: ClassList | ClassScheme) -> ClassScheme:
    """Make a class scheme from a list such as `[{"name": "ridge", "counts_as": "ice"}, ...]`.

    Args:
        classes: For each class, its `name` and what it `counts_as` in fractions: pond, ice,
            ocean or nothing. `colour` is optional. `codes` lists the values in the labelled
            masks that the class takes in; the default is its place in the list.

    Returns:
        The scheme. A plain list of pond, ice and ocean gives the standard one.

    Raises:
        ConfigError: If a key or a value is wrong, or two classes share a name or a code.
    """
    if isinstance(classes, ClassScheme):
        return classes
    entries = [{"name": entry} if isinstance(entry, str) else entry for entry in classes]
    if not (2 <= len(entries) <= _MOST_CLASSES and all(isinstance(e, Mapping) for e in entries)):
        raise ConfigError(f"classes needs a list of 2 to {_MOST_CLASSES}, each like {_EXAMPLE}.")
    names = tuple(map(_name, entries))
    surfaces = tuple(map(_surface, names, entries))
    codes = tuple(map(_codes, names, entries, range(len(entries))))
    for kind, values in (("name", names), ("code", sum(codes, ()))):
        value, count = Counter(values).most_common(1)[0]
        if count > 1:
            raise ConfigError(f"classes: {count} classes have the {kind} {value}. Give it to one.")
    scheme = ClassScheme(
        name=OWN_SCHEME,
        classes=names,
        colours=_colours(names, entries, surfaces),
        surfaces=surfaces,
        mask_codes=codes,
    )
    is_standard = scheme == replace(SURFACE, name=OWN_SCHEME, mask_codes=((0,), (1,), (2,)))
    return SURFACE if is_standard else scheme


def from_mask_codes(name: object, values: NDArray[Any], scheme: ClassScheme) -> NDArray[np.uint8]:
    """A labelled mask's values as the codes of the scheme. 255 is no data unless a class has it."""
    taken = scheme.mask_codes or tuple((code,) for code in range(len(scheme)))
    meaning = {NODATA: NODATA} | {v: code for code, codes in enumerate(taken) for v in codes}
    if unknown := [value for value in np.unique(values).tolist() if value not in meaning]:
        raise DatasetError(
            f"{name}: its mask has the value(s) {', '.join(map(str, unknown[:6]))}, which no "
            "class takes in. Add them to `classes`, or to the `codes` of one class."
        )
    table = np.full(256, NODATA, np.uint8)
    table[list(meaning)] = list(meaning.values())
    return table[values.astype(np.uint8)]
