"""Smooth random fields, for shading in augmentation and for synthetic scenes."""

import cv2
import numpy as np
from numpy.typing import NDArray


def smooth_noise(
    rng: np.random.Generator, shape: tuple[int, ...], size_px: float
) -> NDArray[np.float32]:
    """A random field of zero mean and unit deviation, with blobs about `size_px` across."""
    rows, columns = (int(side / size_px) + 4 for side in shape)
    coarse = rng.standard_normal((rows, columns), dtype=np.float32)
    fine = cv2.resize(coarse, None, fx=size_px, fy=size_px, interpolation=cv2.INTER_CUBIC)
    return np.asarray(fine[: shape[0], : shape[1]] / 0.85, np.float32)
