"""A teacher's probabilities, carried with a mask through cropping and augmentation.

They are further layers of the mask, which is then (row, column, 1 + class), in 255 steps.
"""

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA

Mask = NDArray[np.uint8]
_STEPS = 255


def as_layers(probabilities: NDArray[np.float32]) -> Mask:
    """(class, row, column) probabilities, with NaN for no data, as (row, column, class) layers."""
    steps = np.nan_to_num(probabilities * _STEPS).round().astype(np.uint8)
    return np.ascontiguousarray(np.moveaxis(steps, 0, -1))


def labels_of(mask: Mask) -> Mask:
    """The class codes of a mask with or without layers."""
    return mask if mask.ndim == 2 else mask[..., 0]


def probabilities_of(mask: Mask, classes: int) -> NDArray[np.float32]:
    """The (class, row, column) probabilities in a mask's layers, and 0 where it has no data.

    A mask without layers, such as a synthetic scene's, is certain of its labels.
    """
    if mask.ndim == 2:
        return np.equal.outer(np.arange(classes, dtype=np.uint8), mask).astype(np.float32)
    steps = np.ascontiguousarray(np.moveaxis(mask[..., 1:], -1, 0), np.float32)
    total = steps.sum(axis=0)
    # Padding fills every layer with 255, and a pixel without data has 0 in every layer.
    return np.asarray(steps * ((np.abs(total - _STEPS) <= classes) / total.clip(1)), np.float32)


def likeliest(mask: Mask) -> Mask:
    """The label of each pixel, or where it has none the teacher's likeliest class."""
    if mask.ndim == 2:
        return mask
    probabilities = probabilities_of(mask, mask.shape[2] - 1)
    is_taught = (mask[..., 0] == NODATA) & probabilities.any(axis=0)
    return np.where(is_taught, probabilities.argmax(axis=0).astype(np.uint8), mask[..., 0])
