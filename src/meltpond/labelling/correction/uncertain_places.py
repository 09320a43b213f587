"""Where a model is least sure, so that a person looks there first."""

import cv2
import numpy as np
from numpy.typing import NDArray

_MOST_PLACES = 40
_OUTLINE_PX = 5  # every outline is uncertain over about this width
_SPACING_PX = 40
_LEAST_UNCERTAINTY = 40  # of 255


def uncertainty(probabilities: NDArray[np.floating]) -> NDArray[np.uint8]:
    """For (class, row, column) probabilities: 0 for a sure pixel, and 255 for even odds or less."""
    doubt = 2 * (1 - np.nan_to_num(probabilities.max(axis=0).astype(np.float32), nan=1))
    return np.asarray(255 * doubt.clip(0, 1), np.uint8)


def uncertain_places(levels: NDArray[np.uint8]) -> list[tuple[int, int]]:
    """The (row, column) of the most uncertain patches, the worst first. Outlines do not count."""
    patches = cv2.morphologyEx(levels, cv2.MORPH_OPEN, np.ones((_OUTLINE_PX,) * 2, np.uint8))
    spread = cv2.GaussianBlur(patches.astype(np.float32), (0, 0), _OUTLINE_PX)
    places: list[tuple[int, int]] = []
    while len(places) < _MOST_PLACES:
        _, peak, _, (column, row) = cv2.minMaxLoc(spread)
        if peak < _LEAST_UNCERTAINTY:
            break
        places.append((row, column))
        cv2.circle(spread, (column, row), _SPACING_PX, 0, cv2.FILLED)
    return places
