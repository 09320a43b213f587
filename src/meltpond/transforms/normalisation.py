"""Normalisation of whole frames or scenes, shared by training and prediction.

`zscore` and `robust` are blind to gain and offset, so a frame in kelvin and the same frame
stretched to grey levels reach the network as the same numbers. `robust` also ignores hot spots,
and does not stretch the noise of an empty scene.

Optical imagery keeps its colours. `white` divides each band by its white point, and `absolute`
by full scale, so that brightness keeps its meaning. `levels` only brings the image to 8 or 11
bits, for a forest, which stretches it by the scene's histograms.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from meltpond.io.frames import NO_INFO, FrameInfo
from meltpond.transforms.exposure import (
    EIGHT_BITS,
    ELEVEN_BITS,
    SIXTEEN_BITS,
    black_border,
    guess_full_scale,
)

Normalisation = Literal["zscore", "robust", "white", "absolute", "levels"]
OPTICAL = ("white", "absolute", "levels")

LIMIT = 6.0  # normalised values are clipped to this many deviations
_TAIL = 0.002  # the share of pixels at each end that robust statistics clip
_NOISE_FLOOR = 4.0  # the robust scale is at least this many times the pixel noise
_SAMPLE = 20_000  # pixels enough for a mean and a deviation to about one percent
_OPTICAL_SAMPLE = 200_000
_LEAST_WHITE = 0.45  # of full scale, so that open water alone is not brightened into ice


@dataclass(frozen=True, eq=False)
class Scene:
    """What is known of the whole image that some pixels are from.

    `histograms` is (band, level), for the method `levels`. `borders` has the values that fill a
    large image's empty borders.
    """

    centres: tuple[float, ...]
    scales: tuple[float, ...]
    pixels: int
    info: FrameInfo = NO_INFO
    full_scale: float | None = None
    histograms: NDArray[np.int64] | None = field(default=None, repr=False)
    borders: tuple[tuple[float, ...], ...] | None = None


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


def least_white(full_scale: float) -> float:
    """The brightness that ice is taken to have at least. Satellites fill half of their 11 bits."""
    return _LEAST_WHITE * full_scale / (2 if full_scale == ELEVEN_BITS else 1)


def _white_points(sample: NDArray[np.float32], full_scale: float) -> NDArray[np.float64]:
    """Each band's brightness of sunlit ice, or of what ice would be if there is none."""
    floor = least_white(full_scale)
    pixels = sample[:, np.isfinite(sample).all(axis=0) & (sample > 0).any(axis=0)]
    white = np.percentile(pixels, 99, axis=1) if pixels.size else np.zeros(len(sample))
    return np.asarray(np.maximum(white + max(0, floor - white.mean()), floor / 4), np.float64)


def _count_levels(band: NDArray[np.float32], step: float, top: int) -> NDArray[np.int64]:
    levels = np.fmax(band * np.float32(1 / step) + np.float32(0.5), 0)  # no data counts as 0
    return np.bincount(np.minimum(levels, top).astype(np.intp).ravel(), minlength=top + 1)


def measure_scene(
    image: NDArray[np.float32],
    method: Normalisation,
    info: FrameInfo = NO_INFO,
    full_scale: float | None = None,
) -> Scene:
    """The statistics of a (band, row, column) frame, or of an even sample of a raster's rows."""
    pixels = image[0].size
    if method not in OPTICAL:
        centres, scales = zip(*(_centre_and_scale(band, method) for band in image), strict=True)
        return Scene(centres, scales, pixels, info)
    sample = image[:, :: max(1, pixels // _OPTICAL_SAMPLE)]
    full_scale = full_scale or max(guess_full_scale(sample, info.bits), info.least_full_scale or 0)
    if method == "white":
        white = _white_points(sample, full_scale)
        return Scene(tuple(0.6 * white), tuple(white / 3), pixels, info, full_scale)
    if method == "absolute":
        centres, scales = ((full_scale * share,) * len(image) for share in (1 / 2, 1 / 4))
        return Scene(centres, scales, pixels, info, full_scale)
    is_deep = len(image) != 3 and EIGHT_BITS < full_scale < SIXTEEN_BITS
    top = ELEVEN_BITS if is_deep else EIGHT_BITS
    step, bands = full_scale / top, len(image)
    histograms = np.array([_count_levels(band, step, top) for band in image])
    return Scene((0.0,) * bands, (step,) * bands, pixels, info, full_scale, histograms)


def normalise(
    image: NDArray[np.float32], method: Normalisation, scene: Scene | None = None
) -> NDArray[np.float32]:
    """Centre and scale each band of a (band, row, column) frame; no data becomes 0.

    A window of a larger image is given that image's `scene`.
    """
    scene = scene or measure_scene(image, method)
    limits = (-LIMIT, LIMIT) if scene.histograms is None else (1, scene.histograms.shape[1] - 1)
    result = np.zeros(image.shape, np.float32)
    for band, centre, scale, target in zip(image, scene.centres, scene.scales, result, strict=True):
        if scale > 0:
            np.subtract(band, np.float32(centre), out=target)
            target *= np.float32(1 / scale)
            missing = ~np.isfinite(target)
            target.clip(*limits, out=target)
            target[missing] = 0
    return result


def to_levels(image: NDArray[np.float32], method: Normalisation, scene: Scene) -> NDArray[np.uint8]:
    """A normalised image as 256 levels. An 8-bit image gets its own back from `absolute`."""
    reach = {"absolute": 2.0, "white": 1.8}.get(method, 4.0)  # black, or four deviations
    low, high = (-reach, reach) if scene.histograms is None else (0, scene.histograms.shape[1] - 1)
    return np.asarray(((image - low) * (255 / (high - low))).clip(0, 255).round(), np.uint8)


def valid_pixels(image: NDArray[np.float32], scene: Scene) -> NDArray[np.bool_]:
    """Where a frame has data. In optical imagery, a black border has none."""
    valid = np.asarray(np.isfinite(image).all(axis=0))
    return valid if scene.full_scale is None else valid & ~black_border(image, scene.full_scale)


def to_grey(image: NDArray[np.float32]) -> NDArray[np.uint8]:
    """A (band, row, column) frame as (row, column) grey levels for looking at, warm bright."""
    band = normalise(image, "robust").mean(axis=0)
    low, high = np.percentile(band, (0.2, 99.8))
    return np.asarray(((band - low) / max(high - low, 2.0)).clip(0, 1) * 255).astype(np.uint8)
