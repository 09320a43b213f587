"""Smooth random fields, for shading in augmentation and for synthetic scenes."""

import cv2
import numpy as np
from numpy.typing import NDArray

_DEVIATION = 0.85  # of unit noise after cubic interpolation


def _coarse(
    rng: np.random.Generator, shape: tuple[int, ...], size_px: float
) -> NDArray[np.float32]:
    rows, columns = (int(side / size_px) + 4 for side in shape)
    return rng.standard_normal((rows, columns), dtype=np.float32)


def _enlarged(values: NDArray[np.float32], across: float, down: float) -> NDArray[np.float32]:
    return np.asarray(cv2.resize(values, None, fx=across, fy=down, interpolation=cv2.INTER_CUBIC))


def smooth_noise(
    rng: np.random.Generator, shape: tuple[int, ...], size_px: float
) -> NDArray[np.float32]:
    """A random field of zero mean and unit deviation, with blobs about `size_px` across."""
    fine = _enlarged(_coarse(rng, shape, size_px), size_px, size_px)
    return np.asarray(fine[: shape[0], : shape[1]] / _DEVIATION, np.float32)


def broad_noise(
    rng: np.random.Generator, shape: tuple[int, ...], size_px: float
) -> NDArray[np.float32]:
    """`smooth_noise` up to rounding, and much faster for blobs as large as the field."""
    coarse = _coarse(rng, shape, size_px) / np.float32(_DEVIATION)
    down, across = (
        _enlarged(np.eye(count, dtype=np.float32), size_px, 1)[:, :side]
        for count, side in zip(coarse.shape, shape, strict=True)
    )
    return np.asarray(down.T @ coarse @ across, np.float32)
