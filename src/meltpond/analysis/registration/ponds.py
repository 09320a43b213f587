"""Which ponds of one mask another mask of the same ground has too."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA, POND

FOUND_SHARE = 0.25  # of a pond's area; a half would fail small ponds on one pixel of misalignment
_SIZE_FACTOR = 4


@dataclass(frozen=True)
class Ponds:
    """Each pond's (column, row) centre, its area, and the share of it that the other mask has."""

    centres: NDArray[np.float64]
    areas: NDArray[np.float64]
    shares: NDArray[np.float64]


@dataclass(frozen=True)
class SizeClass:
    """The ponds with an area from `smallest` to below `largest`, and how many were `found`."""

    smallest: float
    largest: float
    ponds: int
    found: int

    @property
    def share_found(self) -> float | None:
        return self.found / self.ponds if self.ponds else None


def match_ponds(own: NDArray[np.uint8], other: NDArray[np.uint8], pixel_area: float = 1) -> Ponds:
    """The ponds of a mask. Those at the edge of the data are left out, as their size is unknown."""
    count, pond_of_pixel, facts, centres = cv2.connectedComponentsWithStats(
        (own == POND).view(np.uint8), connectivity=4
    )
    outside = np.pad((own == NODATA) | (other == NODATA), 1, constant_values=True)
    rim = cv2.dilate(outside.view(np.uint8), np.ones((3, 3), np.uint8))[1:-1, 1:-1] > 0
    is_whole = np.bincount(pond_of_pixel[rim], minlength=count) == 0
    is_whole[0] = False
    pixels = facts[is_whole, cv2.CC_STAT_AREA]
    shared = np.bincount(pond_of_pixel[other == POND], minlength=count)[is_whole]
    return Ponds(
        centres=np.asarray(centres[is_whole], float),
        areas=np.asarray(pixels * pixel_area, float),
        shares=np.asarray(shared / pixels, float),
    )


def found_by_size(each: Sequence[Ponds]) -> list[SizeClass]:
    """The ponds of many masks, in classes of size that each span a factor of four."""
    areas = np.concatenate([ponds.areas for ponds in each])
    is_found = np.concatenate([ponds.shares for ponds in each]) >= FOUND_SHARE
    powers = np.floor(np.log(areas) / np.log(_SIZE_FACTOR) + 1e-9)
    return [
        SizeClass(
            smallest=float(_SIZE_FACTOR**power),
            largest=float(_SIZE_FACTOR ** (power + 1)),
            ponds=int(np.count_nonzero(powers == power)),
            found=int(np.count_nonzero(is_found[powers == power])),
        )
        for power in np.unique(powers)
    ]
