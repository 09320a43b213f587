"""Class schemes: what the numbers in a mask mean."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

POND, ICE, OCEAN = 0, 1, 2
GREY_ICE, SHADOW = 3, 4
NODATA = 255
_NODATA_COLOUR = (230, 159, 0)


@dataclass(frozen=True)
class ClassScheme:
    """The classes of a mask, in the order of their codes.

    `surfaces` gives, for each class, which of pond, ice and ocean it counts as in fractions
    and scores, so that a model may tell apart more than those three.
    """

    name: str
    classes: tuple[str, ...]
    colours: tuple[tuple[int, int, int], ...]
    surfaces: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.classes)

    @property
    def palette(self) -> list[tuple[int, int, int]]:
        """A colour for each of the 256 values that a mask can hold."""
        return [*self.colours, *[_NODATA_COLOUR] * (256 - len(self))]

    @property
    def legend(self) -> str:
        """The codes in words, such as `0 pond, 1 ice, 2 ocean, 255 no data`."""
        codes = [f"{code} {name}" for code, name in enumerate(self.classes)]
        return ", ".join([*codes, f"{NODATA} no data"])

    def to_surfaces(self, mask: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """A mask of this scheme as pond, ice and ocean."""
        return np.array([*self.surfaces, *[NODATA] * (256 - len(self))], np.uint8)[mask]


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
SCHEMES = {scheme.name: scheme for scheme in (SURFACE, FOREST)}
# What the numbers 0 to 5 in OSSP's own files stand for.
OSSP_CODES = (NODATA, ICE, GREY_ICE, POND, OCEAN, SHADOW)
