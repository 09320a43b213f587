"""Bringing a frame to the pixel sizes at which a model works best, and its answer back."""

import cv2
import numpy as np
from numpy.typing import NDArray

# Far beyond this no model of ours applies, and enlarging further would only take memory.
LARGEST_ENLARGEMENT = 2.0
LARGEST_REDUCTION = 16.0


def resampled_shape(
    shape: tuple[int, ...], pixel_size_m: float | None, sizes_m: tuple[float, float] | None
) -> tuple[int, ...]:
    """The rows and columns of a frame at the nearest pixel size within a range.

    A frame is enlarged at most 2 times, and reduced at most 16 times. It keeps its shape if its
    pixel size or the range is unknown.
    """
    if not pixel_size_m or sizes_m is None:
        return shape
    zoom = pixel_size_m / min(max(pixel_size_m, sizes_m[0]), sizes_m[1])
    zoom = min(max(zoom, 1 / LARGEST_REDUCTION), LARGEST_ENLARGEMENT)
    return tuple(max(1, round(side * zoom)) for side in shape)


def resize(planes: NDArray[np.float32], shape: tuple[int, ...]) -> NDArray[np.float32]:
    """Resize (plane, row, column) values: bilinearly to enlarge, and by averaging to reduce."""
    if planes.shape[1:] == shape:
        return planes
    method = cv2.INTER_AREA if shape[0] < planes.shape[1] else cv2.INTER_LINEAR
    resized = [cv2.resize(plane, shape[::-1], interpolation=method) for plane in planes]
    return np.asarray(resized, np.float32)


def resize_mask(mask: NDArray[np.uint8], shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """Resize class codes, each new pixel taking the code under its centre."""
    if mask.shape[:2] == shape:
        return mask
    return np.asarray(
        cv2.resize(mask, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT), np.uint8
    )
