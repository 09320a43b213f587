"""Pixel counts, and the fractions that follow from them."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import SURFACE, ClassScheme


@dataclass(frozen=True)
class PixelCounts:
    pond: int = 0
    ice: int = 0
    ocean: int = 0
    nodata: int = 0

    @property
    def mpf(self) -> float | None:
        """Melt pond fraction, pond / (pond + ice); None where there is neither."""
        return self.pond / (self.pond + self.ice) if self.pond + self.ice else None

    @property
    def sic(self) -> float | None:
        """Sea ice concentration, (pond + ice) / (pond + ice + ocean); None without data."""
        classified = self.pond + self.ice + self.ocean
        return (self.pond + self.ice) / classified if classified else None


def count_pixels(mask: NDArray[np.uint8], scheme: ClassScheme = SURFACE) -> PixelCounts:
    counts = [0, 0, 0]
    for code, surface in enumerate(scheme.surfaces):
        counts[surface] += int(np.count_nonzero(mask == code))
    pond, ice, ocean = counts
    return PixelCounts(pond, ice, ocean, nodata=mask.size - pond - ice - ocean)


def pool(counts: Iterable[PixelCounts]) -> PixelCounts:
    """Totals pool pixels; a mean of ratios would give a frame with one floe a full vote."""
    return PixelCounts(*(sum(column) for column in zip(*map(astuple, counts), strict=True)))
