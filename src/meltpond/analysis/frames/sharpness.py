"""OSSP's image quality score: under 0.025 is a poor image, and over 0.035 a fine one."""

import math

import numpy as np
from numpy.typing import NDArray

_THRESHOLD = 1e-5
_OSSP_BLOCK_PIXELS = 6400**2  # it scores a larger image in blocks of about this size


def _fast_length(length: int) -> int:
    """The nearest length below whose prime factors are 2, 3 and 5."""
    return next(n for n in range(length, 0, -1) if 30**16 % n == 0)


def quality_score(red: NDArray[np.float32], scene_pixels: int | None = None) -> float:
    """The share of Fourier coefficients whose real part exceeds 1e-5 of the largest magnitude.

    The score falls with an image's size: the largest coefficient grows with the pixels, and the
    others only with their root. So for a window of a scene, the threshold is raised to match.
    """
    from scipy import fft

    if scene_pixels and scene_pixels > red.size:  # an estimate anyway, so a few rows may go
        red = red[: _fast_length(red.shape[0]), : _fast_length(red.shape[1])]
    spectrum = fft.rfft2(red if np.isfinite(red).all() else np.nan_to_num(red, posinf=0, neginf=0))
    largest = abs(spectrum[0, 0]) if np.fmin.reduce(red, axis=None) >= 0 else np.abs(spectrum).max()
    growth = math.sqrt(min(scene_pixels or red.size, max(_OSSP_BLOCK_PIXELS, red.size)) / red.size)
    above = np.count_nonzero(spectrum.real > _THRESHOLD * growth * largest, axis=0)
    mirrored = above[1 : (red.shape[1] + 1) // 2]  # the columns that the half spectrum leaves out
    return float(above.sum() + mirrored.sum()) / red.size
