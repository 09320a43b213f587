"""Normalisation of whole frames, shared by training and prediction.

Both methods are blind to gain and offset, so a frame in kelvin and the same frame stretched
to grey levels reach the network as the same numbers.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Normalisation = Literal["zscore", "robust"]

LIMIT = 6.0  # normalised values are clipped to this many deviations
_TAIL = 0.002  # the share of pixels at each end that robust statistics clip
_NOISE_FLOOR = 4.0  # the robust scale is at least this many times the pixel noise
_SAMPLE = 20_000  # pixels enough for a mean and a deviation to about one percent


def _sample_rows(band: NDArray[np.float32]) -> NDArray[np.float32]:
    return band[:: max(1, band.size // _SAMPLE)] if band.shape[0] >= 256 else band


def pixel_noise(band: NDArray[np.float32]) -> float:
    """The deviation of a band's pixel noise, from the smaller steps between neighbours."""
    steps = np.abs(np.diff(_sample_rows(band), axis=1)).ravel()
    steps = steps[np.isfinite(steps)]
    if steps.size == 0:
        return 0.0
    # A mean of the lower 80 % ignores edges as a median would, but does not jump between
    # the whole numbers of an 8-bit image. For Gaussian noise it is 0.79 deviations.
    count = max(1, int(steps.size * 0.8))
    return float(np.partition(steps, count - 1)[:count].mean()) / 0.79


def _centre_and_scale(band: NDArray[np.float32], method: Normalisation) -> tuple[float, float]:
    values = band if method == "zscore" else _sample_rows(band)
    values = values[np.isfinite(values)]
    if values.size == 0:
        values = band[np.isfinite(band)]
    if values.size == 0:
        return 0.0, 0.0
    floor = 0.0
    if method == "robust":
        values = np.sort(values)
        tail = int(values.size * _TAIL)
        values = values.clip(values[tail], values[-1 - tail])
        floor = _NOISE_FLOOR * pixel_noise(band)
    return float(values.mean(dtype=np.float64)), max(float(values.std(dtype=np.float64)), floor)


def normalise(image: NDArray[np.float32], method: Normalisation) -> NDArray[np.float32]:
    """Centre and scale each band of a (band, row, column) frame; no data becomes 0.

    `robust` ignores hot spots, and does not stretch the noise of an empty scene.
    """
    result = np.zeros(image.shape, np.float32)
    for band, target in zip(image, result, strict=True):
        centre, scale = _centre_and_scale(band, method)
        if scale > 0:
            np.subtract(band, np.float32(centre), out=target)
            target *= np.float32(1 / scale)
            target[~np.isfinite(target)] = 0
            target.clip(-LIMIT, LIMIT, out=target)
    return result


def to_grey(image: NDArray[np.float32]) -> NDArray[np.uint8]:
    """A (band, row, column) frame as (row, column) grey levels for looking at, warm bright."""
    band = normalise(image, "robust").mean(axis=0)
    low, high = np.percentile(band, (0.2, 99.8))
    return np.asarray(((band - low) / max(high - low, 2.0)).clip(0, 1) * 255).astype(np.uint8)
