"""An augmentation of thermal patches that changes how warm ponds and ocean are, each by itself.

The temperatures of ponds and ocean vary from flight to flight, and either may be colder than
the ice. With this augmentation, a network learns to tell them apart by their shape.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, OCEAN, POND
from meltpond.transforms.normalisation import LIMIT

_LOG_GAIN = 0.6  # a contrast is multiplied by 0.55 to 1.8
_REVERSED_SHARE = 0.2
_LEAST_ICE = 0.1  # share of the patch; with less, the temperature of the ice is not known
_REACH = np.ones((5, 5), np.uint8)  # the blurred shore belongs to its water


def _ice_level(band: NDArray[np.float32], ice: NDArray[np.float32]) -> NDArray[np.float32]:
    """The mean of the ice around each pixel."""
    total, weight = (cv2.blur(cv2.blur(plane, (41, 41)), (41, 41)) for plane in (band * ice, ice))
    overall = (band * ice).sum() / ice.sum()
    return np.asarray((total + 0.01 * overall) / (weight + 0.01), np.float32)


def vary_water_contrast(
    image: NDArray[np.float32],
    surfaces: NDArray[np.uint8],
    rng: np.random.Generator,
    may_reverse: bool = True,
) -> NDArray[np.float32]:
    """Multiply the contrast of ponds with the ice by one random gain, and of ocean by another.

    Only contrast that is in the image is changed, so the outlines of the mask do not show in it.

    Args:
        image: A normalised (band, row, column) patch.
        surfaces: Its (row, column) mask of pond, ice and ocean.
        rng: The source of random numbers.
        may_reverse: Whether one of the two gains may be negative.
    """
    ice = (surfaces == ICE).astype(np.float32)
    if ice.mean() < _LEAST_ICE:
        return image
    gains = np.exp(rng.uniform(-_LOG_GAIN, _LOG_GAIN, 2))
    if rng.random() < _REVERSED_SHARE and may_reverse:
        gains[rng.integers(2)] *= -1
    near = [cv2.dilate((surfaces == code).astype(np.uint8), _REACH) for code in (POND, OCEAN)]
    pond, ocean = (cv2.blur(plane.astype(np.float32), (3, 3)) for plane in near)
    change = ((gains[0] - 1) * pond + (gains[1] - 1) * ocean) / np.maximum(pond + ocean, 1)
    # Blurring the contrast leaves the sensor noise as it is.
    contrast = [cv2.GaussianBlur(band - _ice_level(band, ice), (3, 3), 0) for band in image]
    return np.asarray(image + change * np.array(contrast), np.float32).clip(-LIMIT, LIMIT)
