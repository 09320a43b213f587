"""Class schemes: what the numbers in a mask mean."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.versioning import added, to_stored

POND, ICE, OCEAN = 0, 1, 2
GREY_ICE, SHADOW = 3, 4
NODATA = 255
_NODATA_COLOUR = (230, 159, 0)
LAND_CODE = 100
OWN_SCHEME = "custom"
# An ice chart's codes, and their concentration in tenths. The first three are kinds of open water.
CHART_CODES: dict[int, float | None] = {
    **dict.fromkeys((0, 1, 2), 0),
    **{10 * tenths: tenths for tenths in range(1, 10)},
    91: 9.5,
    92: 10,
    LAND_CODE: None,
}


@dataclass(frozen=True)
class ClassScheme:
    """The classes of a mask, in the order of their codes.

    `surfaces` gives, for each class, which of pond, ice and ocean it counts as in fractions,
    so that a model may tell apart more than those three. It is 255 for a class that fractions
    leave out, such as cloud. A user's own classes also have `mask_codes`: the values in the
    labelled masks that each class takes in.

    An ice chart's classes have no surfaces. They have the `chart_codes` that each stands for
    instead, and land comes last.
    """

    name: str
    classes: tuple[str, ...]
    colours: tuple[tuple[int, int, int], ...]
    surfaces: tuple[int, ...]
    chart_codes: tuple[tuple[int, ...], ...] = ()
    mask_codes: tuple[tuple[int, ...], ...] = added(())

    def __len__(self) -> int:
        return len(self.classes)

    @property
    def is_chart(self) -> bool:
        return bool(self.chart_codes)

    @property
    def is_own(self) -> bool:
        """Whether a user defined these classes."""
        return self.name == OWN_SCHEME

    @property
    def key(self) -> str:
        """The text from which `find_scheme` restores the scheme: its name, or all of it as JSON."""
        return json.dumps(to_stored(self)) if self.is_own else self.name

    def codes_of(self, surface: int) -> list[int]:
        """The codes of the classes that count as pond, as ice or as ocean."""
        return [code for code, own in enumerate(self.surfaces) if own == surface]

    @property
    def tenths(self) -> tuple[float, ...]:
        """The concentration of each class of sea: the mean over its chart codes."""
        return tuple(_tenths(codes) for codes in self.chart_codes[:-1])

    @property
    def palette(self) -> list[tuple[int, int, int]]:
        """A colour for each of the 256 values that a mask can hold."""
        nodata = (0, 0, 0) if self.is_chart else _NODATA_COLOUR  # orange is close ice on a chart
        return [*self.colours, *[nodata] * (256 - len(self))]

    @property
    def legend(self) -> str:
        """The codes in words, such as `0 pond, 1 ice, 2 ocean, 255 no data`."""
        codes = [f"{code} {name}" for code, name in enumerate(self.classes)]
        return ", ".join([*codes, f"{NODATA} no data"])

    def to_surfaces(self, mask: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """A mask of this scheme as pond, ice and ocean. Other classes become no data."""
        return np.array([*self.surfaces, *[NODATA] * (256 - len(self))], np.uint8)[mask]

    def from_surfaces(self, mask: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Pond, ice and ocean in this scheme. A surface with several classes becomes no data."""
        members = (self.codes_of(surface) if surface != NODATA else [] for surface in range(256))
        return np.array([each[0] if len(each) == 1 else NODATA for each in members], np.uint8)[mask]

    def to_tenths(self, mask: NDArray[np.uint8]) -> NDArray[np.float32]:
        """A chart's mask as concentration, with NaN for land and no data."""
        return np.array([*self.tenths, *[np.nan] * (257 - len(self))], np.float32)[mask]


def _tenths(codes: Sequence[int]) -> float:
    return sum(CHART_CODES[code] or 0 for code in codes) / len(codes)


def _chart_name(codes: Sequence[int]) -> str:
    if codes[0] < 10 or codes[0] == LAND_CODE:
        names = {0: "ice_free", 2: "bergy_water", LAND_CODE: "land"}
        return names.get(codes[0], "open_water") if len(codes) == 1 else "open_water"
    ends = [{91: "9_plus", 92: "10"}.get(code, str(code // 10)) for code in (codes[0], codes[-1])]
    return "_to_".join(dict.fromkeys(ends)) + ("_tenth" if codes[-1] == 10 else "_tenths")


def _chart_scheme(*first_codes: int) -> ClassScheme:
    """Classes that each run from one of these codes up to the next, in the WMO's colours.

    Where several classes would share a colour, each is a little darker than the one before.
    """
    limits = zip(first_codes, [*first_codes[1:], LAND_CODE], strict=True)
    sea = [tuple(code for code in CHART_CODES if low <= code < high) for low, high in limits]
    usual = [(0, 100, 255) if codes == (0,) else _wmo_colour(_tenths(codes)) for codes in sea]
    shades = [1 - 0.13 * usual[:number].count(colour) for number, colour in enumerate(usual)]
    colours = [
        (round(red * shade), round(green * shade), round(blue * shade))
        for (red, green, blue), shade in zip(usual, shades, strict=True)
    ]
    members = (*sea, (LAND_CODE,))
    names = tuple(map(_chart_name, members))
    return ClassScheme(f"ice-chart-{len(names)}", names, (*colours, (210, 190, 160)), (), members)


def _wmo_colour(tenths: float) -> tuple[int, int, int]:
    below = {1: (150, 200, 255), 3.5: (140, 255, 160), 6.5: (255, 255, 0), 8.5: (255, 125, 7)}
    return next((colour for limit, colour in below.items() if tenths < limit), (255, 0, 0))


# The colours differ in lightness, so they survive colour blindness and a grey printer.
SURFACE = ClassScheme(
    name="meltpond-surface",
    classes=("pond", "ice", "ocean"),
    colours=((86, 180, 233), (240, 240, 240), (16, 42, 77)),
    surfaces=(POND, ICE, OCEAN),
)
# OSSP's five classes, numbered so that the first three are the same in every mask.
FOREST = ClassScheme(
    name="meltpond-forest",
    classes=(*SURFACE.classes, "grey_ice", "shadow"),
    colours=(*SURFACE.colours, (160, 160, 160), (204, 121, 167)),
    surfaces=(*SURFACE.surfaces, ICE, ICE),
)
CHARTS = {
    15: _chart_scheme(*list(CHART_CODES)[:-1]),
    8: _chart_scheme(0, 10, 30, 50, 70, 90, 92),
    6: _chart_scheme(0, 10, 40, 70, 91),
    4: _chart_scheme(0, 10, 50),
}
SCHEMES = {scheme.name: scheme for scheme in (SURFACE, FOREST, *CHARTS.values())}
# What the numbers 0 to 5 in OSSP's own files stand for.
OSSP_CODES = (NODATA, ICE, GREY_ICE, POND, OCEAN, SHADOW)


def find_scheme(key: object) -> ClassScheme | None:
    """The scheme whose `key` a stored file holds, or None if the text is no scheme's key."""
    if key in SCHEMES:
        return SCHEMES[str(key)]
    try:
        stored = json.loads(str(key))
        scheme = ClassScheme(
            name=stored["name"],
            classes=tuple(map(str, stored["classes"])),
            colours=tuple((int(r), int(g), int(b)) for r, g, b in stored["colours"]),
            surfaces=tuple(map(int, stored["surfaces"])),
            mask_codes=tuple(tuple(map(int, codes)) for codes in stored["mask_codes"]),
        )
    except (ValueError, KeyError, TypeError):
        return None
    is_whole = len(scheme) == len(scheme.colours) == len(scheme.surfaces)
    is_known = scheme.is_own and set(scheme.surfaces) <= {POND, ICE, OCEAN, NODATA}
    return scheme if is_whole and is_known else None
