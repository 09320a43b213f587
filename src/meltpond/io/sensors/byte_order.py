"""16-bit counts whose two bytes have changed places, as FLIR's embedded PNG files have them."""

import numpy as np
from numpy.typing import NDArray

_LEAST_GAIN = 8  # how many times smoother the right order is


def swap_bytes(band: NDArray[np.float32]) -> NDArray[np.float32]:
    counts = np.nan_to_num(band).astype(np.int32).astype(np.uint16).byteswap()
    return np.where(np.isnan(band), band, counts)


def has_swapped_bytes(band: NDArray[np.float32]) -> bool:
    """Whether neighbouring pixels are much more alike with their bytes exchanged."""
    rows = band[len(band) // 16 :: max(1, len(band) // 8)]
    as_given = np.abs(np.diff(rows))
    # In the wrong order, a step of one count is a step of 256.
    if np.count_nonzero(as_given >= 255) < 0.3 * as_given.size or (rows % 1 > 0).any():
        return False
    if not (rows % 256 > 0).any():  # widened from 8 bits
        return False
    exchanged = np.abs(np.diff(swap_bytes(rows)))
    smoother = np.count_nonzero(as_given > _LEAST_GAIN * exchanged)
    return bool(smoother > 0.3 * as_given.size + 3 * np.count_nonzero(exchanged > as_given))
