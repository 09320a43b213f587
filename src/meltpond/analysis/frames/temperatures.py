"""The median temperature of each surface in a frame."""

import math

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, OCEAN, POND, ClassScheme
from meltpond.io.frames import FrameInfo

Temperatures = tuple[float | None, float | None, float | None]
NO_TEMPERATURES: Temperatures = (None, None, None)
_SAMPLE_PIXELS = 12_000
_FEWEST_SAMPLED = 50  # a rarer surface is measured on all its pixels
_PLAUSIBLE_K = (150, 400)  # outside this, the file's unit is wrong


def surface_temperatures(
    band: NDArray[np.float32],
    mask: NDArray[np.uint8],
    scheme: ClassScheme,
    info: FrameInfo,
    pixel_counts: tuple[int, int, int],
) -> Temperatures:
    """The medians of pond, ice and ocean in kelvin, from an even sample of a frame's pixels.

    A median is None if the frame has no physical unit, or `pixel_counts` has no such pixel.
    """
    if info.to_kelvin is None or not scheme.surfaces:
        return NO_TEMPERATURES
    gain, offset = info.to_kelvin
    step = max(1, math.isqrt(band.size // _SAMPLE_PIXELS))
    sample, surfaces = (
        band[::step, ::step].ravel(),
        scheme.to_surfaces(mask[::step, ::step].ravel()),
    )

    def median(surface: int) -> float | None:
        if not pixel_counts[surface]:
            return None
        values = sample[surfaces == surface]
        if values.size < _FEWEST_SAMPLED:
            values = np.concatenate([band[mask == code] for code in scheme.codes_of(surface)])
        values = np.sort(values[np.isfinite(values)])
        if not values.size:
            return None
        middle = (float(values[(values.size - 1) // 2]) + float(values[values.size // 2])) / 2
        kelvin = gain * middle + offset
        return round(kelvin, 3) if _PLAUSIBLE_K[0] < kelvin < _PLAUSIBLE_K[1] else None

    return median(POND), median(ICE), median(OCEAN)
