"""What an optical image's numbers mean: which of them is full scale, and which are its border."""

import cv2
import numpy as np
from numpy.typing import NDArray

EIGHT_BITS, ELEVEN_BITS, SIXTEEN_BITS = 255, 2047, 65535
_DEEPER_SCALES = (ELEVEN_BITS, 4095, 16383, SIXTEEN_BITS)
_MOST_REFLECTANCE = 2.0  # sunlit slopes of snow pass 1
# JPEG leaves specks up to this level, and up to this far, beside a black border.
_SPECK_LEVEL = 8
_SPECK_REACH_PX = 8


def guess_full_scale(image: NDArray[np.float32], bits: int | None = None) -> float:
    """The value of full brightness, for an image whose file has `bits` a sample, if known."""
    values = image[np.isfinite(image)]
    top = float(values.max(initial=0))
    if top <= _MOST_REFLECTANCE and (values % 1).any():
        return 1.0
    # Satellites put 11 bits into 16, and open water stays under 255 of those.
    if top <= EIGHT_BITS and (bits != 16 or len(image) == 3):
        return EIGHT_BITS
    sample = values[:: max(1, values.size // 10_000)]
    if not (sample % 257).any() or not (sample % 256).any():  # widened from 8 bits
        return SIXTEEN_BITS
    return next((scale for scale in _DEEPER_SCALES if top <= scale), top)


def black_border(image: NDArray[np.float32], full_scale: float) -> NDArray[np.bool_]:
    """The pure black that reaches the image's edge, as rectification leaves it.

    Black that lies inside the image is dark water, and stays.
    """
    rims = (image[:, 0], image[:, -1], image[:, :, 0], image[:, :, -1])
    if not any((~(rim > 0).any(axis=0) & (rim == 0).any(axis=0)).any() for rim in rims):
        return np.zeros(image.shape[1:], bool)
    brightest = np.ascontiguousarray(np.maximum.reduce(image))  # OpenCV fills in place
    black = np.pad((brightest == 0).view(np.uint8), 1, constant_values=1)
    cv2.floodFill(black, None, (0, 0), (2,))
    border = (black[1:-1, 1:-1] == 2).view(np.uint8)
    beside = cv2.dilate(border, np.ones((2 * _SPECK_REACH_PX + 1,) * 2, np.uint8)) > 0
    return np.asarray(beside & (brightest <= _SPECK_LEVEL * full_scale / EIGHT_BITS))
