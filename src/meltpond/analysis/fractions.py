"""Pixel counts, and the fractions that follow from them."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, NODATA, OCEAN, POND, SURFACE, ClassScheme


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
    """The pixels of each surface. Classes that count as nothing are counted as no data."""
    pond, ice, ocean = (
        sum(int(np.count_nonzero(mask == code)) for code in scheme.codes_of(surface))
        for surface in (POND, ICE, OCEAN)
    )
    return PixelCounts(pond, ice, ocean, nodata=mask.size - pond - ice - ocean)


def count_chart(
    mask: NDArray[np.uint8], tenths: NDArray[np.float32], scheme: ClassScheme
) -> tuple[PixelCounts, dict[str, int]]:
    """The sea as so many pixels' worth of ice and of ocean, and the pixels of each class."""
    by_code = np.bincount(mask.ravel(), minlength=256).tolist()
    sea, ice = sum(by_code[: len(scheme) - 1]), round(np.nansum(tenths, dtype=np.float64) / 10)
    by_class = dict(zip(scheme.classes, by_code, strict=False))
    return PixelCounts(0, ice, sea - ice, by_code[NODATA]), by_class


def pool(counts: Iterable[PixelCounts]) -> PixelCounts:
    """Totals pool pixels; a mean of ratios would give a frame with one floe a full vote."""
    return PixelCounts(*(sum(column) for column in zip(*map(astuple, counts), strict=True)))
