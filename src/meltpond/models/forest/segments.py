"""Cutting a stretched image into segments, each of one surface."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.models.forest.watershed import watershed

Band = NDArray[np.uint8]

_LOW_THRESHOLD = 0.05  # Canny's, like `high_threshold` a share of 255
_GRADIENT_STEPS = 16  # OpenCV's Canny takes whole numbers, so gradients are scaled up
_SOBEL_GAIN = 2
_SOBEL_FLOOR = 0.1
_SOBEL_RADIUS = 2


@dataclass(frozen=True)
class _Recipe:
    green: int
    blue: int
    sigma: float
    high_threshold: float
    radius: int


_RECIPES = {
    "srgb": _Recipe(green=1, blue=2, sigma=2, high_threshold=0.15, radius=5),
    "pan": _Recipe(green=0, blue=0, sigma=1, high_threshold=0.15, radius=1),
    "wv02_ms": _Recipe(green=2, blue=1, sigma=1.5, high_threshold=0.20, radius=3),
    "other": _Recipe(green=0, blue=0, sigma=1, high_threshold=0.15, radius=1),
}


def _smooth(band: Band, sigma: float) -> NDArray[Any]:
    size = 2 * round(4 * sigma) + 1
    kernel = cv2.getGaussianKernel(size, sigma, cv2.CV_32F)
    return cv2.sepFilter2D(band, cv2.CV_32F, kernel, kernel, borderType=cv2.BORDER_REFLECT)


def _gradient(band: NDArray[Any], size: int, scale: float) -> tuple[NDArray[Any], NDArray[Any]]:
    across, down = (
        cv2.Sobel(band, cv2.CV_32F, x, 1 - x, None, size, scale, 0, cv2.BORDER_REFLECT)
        for x in (1, 0)
    )
    return across, down


def _maxima(height: NDArray[Any], radius: int) -> NDArray[np.int32]:
    """Numbered markers where nothing within the radius is higher."""
    highest = cv2.dilate(height, np.ones((2 * radius + 1,) * 2, np.uint8))
    is_top = (height == highest) & (height > height.min())
    if not is_top.any():
        return np.ones(height.shape, np.int32)
    return np.asarray(cv2.connectedComponents(is_top.view(np.uint8), connectivity=4)[1], np.int32)


def _canny_segments(image: NDArray[np.uint8], recipe: _Recipe) -> NDArray[np.int32]:
    """The released method: markers far from Canny's edges, on the Scharr gradient."""
    across, down = _gradient(_smooth(image[recipe.green], recipe.sigma), 3, _GRADIENT_STEPS)
    low, high = (255 * _GRADIENT_STEPS * t for t in (_LOW_THRESHOLD, recipe.high_threshold))
    edges = cv2.Canny(across.astype(np.int16), down.astype(np.int16), low, high, L2gradient=True)
    if not edges.any():
        return np.ones(edges.shape, np.int32)
    distance = cv2.distanceTransform(cv2.bitwise_not(edges), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    blue = _smooth(image[recipe.blue], recipe.sigma).astype(np.uint8)
    relief = cv2.convertScaleAbs(cv2.magnitude(*_gradient(blue, cv2.FILTER_SCHARR, 2**-4.5)))
    return watershed(np.asarray(relief, np.uint8), _maxima(distance, recipe.radius))


def _sobel_segments(image: NDArray[np.uint8], recipe: _Recipe) -> NDArray[np.int32]:
    """The paper's method: markers in the hollows of the amplified Sobel gradient."""
    gradient = _gradient(image[recipe.blue], 3, _SOBEL_GAIN * 2**-2.5)
    relief = np.asarray(cv2.convertScaleAbs(cv2.magnitude(*gradient)), np.uint8)
    relief[relief <= _SOBEL_FLOOR * 255] = 0
    return watershed(relief, _maxima(~relief, _SOBEL_RADIUS))


def find_segments(image: NDArray[np.uint8], imagery: str, method: str) -> NDArray[np.int32]:
    """Number the segments of a (band, row, column) image from 1; no data is 0."""
    cut = _sobel_segments if method == "sobel" else _canny_segments
    segments = cut(image, _RECIPES[imagery])
    segments[image[0] == 0] = 0
    return segments
