"""Statistics of the sizes and shapes of ponds and floes."""

import numpy as np
from numpy.typing import NDArray

SMALLEST_MEASURED_PX = 9  # 3 x 3, the smallest object with a pixel that is not on its rim
_SMALLEST_FRACTAL_PX = 16  # a smaller outline has the shape of its pixels
_FEWEST_OBJECTS = 20  # for a slope
_MOST_ERROR = 0.1  # the standard error of a fractal dimension


def size_distribution(areas: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The edges of bins that double in area, and the objects in each."""
    if not areas.size:
        return np.ones(1), np.zeros(0, np.int64)
    powers = np.floor(np.log2(areas)).astype(int)
    return 2.0 ** np.arange(powers.min(), powers.max() + 2), np.bincount(powers - powers.min())


def fractal_dimension(
    areas: NDArray[np.float64], perimeters: NDArray[np.float64], pixel_area: float = 1.0
) -> list[tuple[float, float]]:
    """(area, D), where perimeter grows as area to the D / 2 over the decade around that area.

    D is 1 for smooth outlines and nears 2 for those that wind (Hohenegger et al., 2012). It is
    left out where the objects are too few, or too alike in size, to measure the slope.
    """
    kept = areas >= _SMALLEST_FRACTAL_PX * pixel_area
    x, y = np.log10(areas[kept]), np.log10(perimeters[kept])
    curve = []
    for centre in np.unique(np.round(4 * x) / 4):
        near = np.abs(x - centre) <= 0.5
        if near.sum() < _FEWEST_OBJECTS or np.ptp(x[near]) < 0.5:
            continue
        (slope, _), covariance = np.polyfit(x[near], y[near], 1, cov=True)
        is_possible = 1 - _MOST_ERROR <= 2 * slope <= 2 + _MOST_ERROR
        if is_possible and 2 * np.sqrt(covariance[0, 0]) <= _MOST_ERROR:
            curve.append((float(10**centre), float(np.clip(2 * slope, 1, 2))))
    return curve


def quartiles_by_size(
    areas: NDArray[np.float64], values: NDArray[np.float64], fewest: int = 5
) -> NDArray[np.float64]:
    """For each doubling of area with enough objects: their median area, count and quartiles."""
    known = np.isfinite(values)
    areas, values, powers = areas[known], values[known], np.floor(np.log2(areas[known]))
    bins = [own for power in np.unique(powers) if (own := powers == power).sum() >= fewest]
    rows = [[np.median(areas[b]), b.sum(), *np.percentile(values[b], (25, 50, 75))] for b in bins]
    return np.reshape(rows, (-1, 5))
