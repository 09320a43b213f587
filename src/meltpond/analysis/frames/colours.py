"""Whether the pixels of an optical image look like the surfaces that they were classified as."""

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, NODATA, OCEAN

MOST_IMPLAUSIBLE = 0.2  # share of the classified pixels
# Differences between bands, as shares of white. Low sun tints ice, and so does a camera.
_MOST_CAST, _MOST_WARMTH, _MOST_GREEN, _MOST_PURPLE = 0.45, 0.08, 0.1, 0.12
_BRIGHTEST_OCEAN, _DARKEST_ICE = 0.55, 0.2


def implausible_share(
    rgb: NDArray[np.float32], surfaces: NDArray[np.uint8], least_white: float
) -> float:
    """The share of pixels whose colour the surface that they were given cannot have.

    Against the scene's white, ice, ponds and water are grey or blue, and never brown or green.
    The ocean is dark, and ice is not.

    Args:
        rgb: Red, green and blue as (band, row, column), or one grey band.
        surfaces: The codes of pond, ice, ocean and no data.
        least_white: What ice would be at least, if the scene has none.
    """
    pixels, codes = rgb[:, surfaces != NODATA], surfaces[surfaces != NODATA]
    if not codes.size:
        return 0.0
    white = np.percentile(pixels, 99, axis=1, keepdims=True)
    white += max(0, least_white - white.mean())
    if np.ptp(white) > _MOST_CAST * white.max():
        return 1.0
    relative = pixels / white.clip(1e-9)
    red, green, blue = np.broadcast_to(relative, (3, len(codes)))
    brightness = relative.mean(axis=0)
    faults = (
        red - blue > _MOST_WARMTH,
        green - np.maximum(red, blue) > _MOST_GREEN,
        np.minimum(red, blue) - green > _MOST_PURPLE,
        (codes == OCEAN) & (brightness > _BRIGHTEST_OCEAN),
        (codes == ICE) & (brightness < _DARKEST_ICE),
    )
    return float(np.logical_or.reduce(faults).mean())
