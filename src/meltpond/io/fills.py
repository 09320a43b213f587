"""Values that stand for no data although the file does not say so, such as -9999."""

import numpy as np
from numpy.typing import NDArray

FILL_THRESHOLD = 1e30  # NetCDF's default fill is 9.969e36, and many rasters have -3.4e38
_NINES = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0, 999999.0, 1e20)
_LIMITS = (-32768, -32767, 32767, 65535, 655.35, 0, -273.15)  # of integers, and of cold
_CUSTOMARY = frozenset(np.array([*_NINES, *np.negative(_NINES), *_LIMITS], np.float32).tolist())
# A fill lies this far from the data: in the file's units, and in the data's own spans.
_LEAST_GAP, _LEAST_GAP_SPANS = 50, 3


def _extremes(band: NDArray[np.float32]) -> tuple[float, float]:
    return float(np.fmin.reduce(band, axis=None)), float(np.fmax.reduce(band, axis=None))


def blank_fills(band: NDArray[np.float32]) -> None:
    """Turn a (row, column) band's fills into NaN, in place.

    A fill is a customary number that is all there is, or lies far outside all else. So 0 is one
    among kelvins, and not among degrees Celsius.
    """
    low, high = _extremes(band)
    if low <= -FILL_THRESHOLD or high >= FILL_THRESHOLD:
        band[np.abs(band) >= FILL_THRESHOLD] = np.nan
        low, high = _extremes(band)
    suspects = _CUSTOMARY & {low, high}
    if not suspects:
        return
    rest = band[np.logical_and.reduce([np.isfinite(band), *(band != value for value in suspects)])]
    low, high = _extremes(rest) if rest.size else (np.inf, np.inf)
    least_gap = max(_LEAST_GAP, _LEAST_GAP_SPANS * (high - low)) if rest.size else 0
    for value in suspects:
        if max(low - value, value - high) >= least_gap:
            band[band == value] = np.nan
