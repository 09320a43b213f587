"""Values that lie apart from those of all surfaces: a ship, a skid, glint or saturation.

A little warm water in much ice lies apart too, and so do a few floes in the sea. So values count
as outliers only if the rest of the frame already shows more than one surface.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.frames.quality import edge_strength
from meltpond.analysis.screening.sensor_faults import Band, Pixels
from meltpond.io.frames import FrameInfo

Values = NDArray[np.float32]

_MOST_OUTLIERS = 0.1  # of a frame's pixels
_MOST_IN_GAP = 0.15  # mixed pixels, as a share of the outliers
_THERMAL_GAP, _OPTICAL_GAP = 1.2, 0.5  # in ranges of the surfaces' values
_LEAST_DISTANCE_STEPS = 80  # ice and water differ by up to about 60 typical steps in summer
_ABSURD_DISTANCE_STEPS = 3000
_STRUCTURED_EDGE = 8.0
_WARMEST_WATER_K, _KELVIN = 279.0, (200, 330)
_DULLEST_ICE_LEVEL, _DULLEST_ICE_COUNTS = 100, 4096  # in 8 bits, and in reflectance times 10,000
_MOST_REFLECTANCE, _LEAST_REFLECTANCE = 1.35, -0.25


def sorted_sample(band: Band) -> Values:
    """About 5,000 finite values from all over the band, with its extremes, in ascending order."""
    step = max(1, round((band.size / 5000) ** 0.5))
    low, high = band.min(), band.max()
    if not np.isfinite(high - low):
        low, high = np.fmin.reduce(band, axis=None), np.fmax.reduce(band, axis=None)
    values = np.sort(np.append(band[step // 2 :: step, step // 2 :: step], (low, high)))
    return values[np.searchsorted(values, -np.inf, "right") : np.searchsorted(values, np.inf)]


def _gap_above(values: Values, bottom: float, width: float) -> tuple[float, float] | None:
    """The lowest nearly empty interval above most values, `width` times as wide as their range."""
    first = int(values.size * (1 - _MOST_OUTLIERS))
    starts = values[first:]
    ends = starts + width * (starts - bottom)
    beyond = values.size - np.searchsorted(values, ends, "right")
    within = values.size - np.searchsorted(values, starts, "right") - beyond
    found = np.flatnonzero((beyond > 0) & (within <= _MOST_IN_GAP * beyond) & (ends > starts))
    return (float(starts[found[0]]), float(ends[found[0]])) if found.size else None


def _with_rim(core: Pixels, beyond_surfaces: Pixels) -> Pixels:
    near = cv2.dilate(core.view(np.uint8), np.ones((7, 7), np.uint8)).view(bool)
    return np.asarray(near & beyond_surfaces)


def _is_structured(band: Band, left_out: Pixels) -> bool:
    near = cv2.dilate(left_out.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    return _STRUCTURED_EDGE <= edge_strength(np.where(near, np.float32(np.nan), band)) < np.inf


def _in_kelvin(value: float, middle: float, info: FrameInfo) -> float | None:
    gain, offset = info.to_kelvin or (1, 0)
    return gain * value + offset if _KELVIN[0] < gain * middle + offset < _KELVIN[1] else None


def thermal_outliers(band: Band, values: Values, typical: float, info: FrameInfo) -> Pixels | None:
    """Objects that are far warmer or colder than the scene. `values` is its `sorted_sample`."""
    found = None
    for sign, ordered in ((1, values), (-1, -values[::-1])):
        bottom = float(ordered[int(ordered.size * _MOST_OUTLIERS / 2)])
        if not (typical and (gap := _gap_above(ordered, bottom, _THERMAL_GAP))):
            continue
        middle, level = np.median(ordered), np.median(ordered[ordered > gap[1]])
        distance = (level - middle) / typical
        if distance < _LEAST_DISTANCE_STEPS:
            continue
        kelvin = _in_kelvin(sign * float(level), sign * float(middle), info) if sign > 0 else None
        if kelvin is not None and kelvin <= _WARMEST_WATER_K and info.bits != 8:
            continue  # a lead in winter
        signed = sign * band
        pixels = _with_rim(signed > gap[1], signed > gap[0])
        is_too_warm = kelvin is not None and info.bits != 8 and kelvin - middle > 5
        if is_too_warm or distance > _ABSURD_DISTANCE_STEPS or _is_structured(band, pixels):
            found = pixels if found is None else found | pixels
    return found


def _is_specks_or_saturation(brightest: Band, pixels: Pixels) -> bool:
    """A floe has several pixels, which differ."""
    values = brightest[pixels]
    solid = cv2.erode(pixels.view(np.uint8), np.ones((2, 2), np.uint8))
    return bool(
        np.count_nonzero(solid) <= 0.01 * values.size or np.mean(values == values.max()) > 0.9
    )


def _is_sharp(core: Pixels, with_rim: Pixels) -> bool:
    """Whether it lacks the mixed pixels that surround a real floe."""
    outline = cv2.morphologyEx(core.view(np.uint8), cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
    return bool(np.count_nonzero(with_rim & ~core) < 0.15 * np.count_nonzero(outline))


def saturated_patches(image: NDArray[np.float32]) -> Pixels | None:
    """Pure white patches with sharp edges, in an 8-bit image whose ice is far from white."""
    step = max(1, image.shape[1] // 100)
    values = sorted_sample(image[:, ::step, ::step].min(axis=0))
    if values.size < 100 or values[-1] < 255 or not (gap := _gap_above(values, 0, 0.15)):
        return None
    darkest = image.min(axis=0)
    core = darkest >= 255
    is_fault = gap[0] >= _DULLEST_ICE_LEVEL and _is_sharp(core, _with_rim(core, darkest > gap[0]))
    return core if is_fault else None


def optical_outliers(image: NDArray[np.float32]) -> Pixels | None:
    """Pixels far brighter than ice, or far darker than black, in an image of more than 8 bits."""
    brightest, darkest = np.fmax.reduce(image), np.fmin.reduce(image)
    values = sorted_sample(brightest)
    if values.size < 100 or (top := float(values[int(values.size * (1 - _MOST_OUTLIERS))])) <= 0:
        return None
    found = darkest < _LEAST_REFLECTANCE * max(top, float(values[-1]) / 2, 1)
    if top <= _MOST_REFLECTANCE and (values % 1).any() and values[-1] > 2:
        found |= brightest > _MOST_REFLECTANCE
    elif gap := _gap_above(values, 0, _OPTICAL_GAP):
        core = brightest > gap[1]
        pixels = _with_rim(core, brightest > gap[0])
        has_contrast = top > 2.5 * np.percentile(values[values > 0], 2)
        # Ice is at least five times as bright as the sea.
        may_be_ice = top >= _DULLEST_ICE_COUNTS and np.median(brightest[core]) < 5 * top
        is_sharp = _is_sharp(core, pixels)
        is_fault = _is_specks_or_saturation(brightest, core) and (is_sharp or has_contrast)
        if is_fault or (is_sharp and may_be_ice):
            found |= core
        elif has_contrast and _is_structured(brightest, pixels):
            found |= pixels
    return found if found.any() else None
