"""Pairing the frames of two results, and how well their fractions then agree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meltpond.analysis.statistics.uncertainty import Estimate, pooled_ratio

EARTH_RADIUS_M = 6_371_000
_CANDIDATES = 16  # a frame whose nearest partners are all taken stays unpaired


@dataclass(frozen=True)
class Pair:
    """The places of two frames in their results, and how far apart they are."""

    first: int
    second: int
    gap: float = 0.0


def pair_by_name(first: Sequence[str], second: Sequence[str]) -> list[Pair]:
    """A name that occurs twice on one side pairs with nothing."""
    counts = Counter(first) | Counter(second)
    places = {name: place for place, name in enumerate(second) if counts[name] == 1}
    return [Pair(place, places[name]) for place, name in enumerate(first) if name in places]


def pair_nearest(
    first: NDArray[np.float64], second: NDArray[np.float64], tolerance: float
) -> list[Pair]:
    """One-to-one pairs of (frame, coordinate) points, the closest first. NaN pairs with nothing."""
    from scipy.spatial import KDTree

    ours, theirs = (np.flatnonzero(np.isfinite(points).all(axis=1)) for points in (first, second))
    if not (ours.size and theirs.size):
        return []
    gaps, nearest = KDTree(second[theirs]).query(first[ours], _CANDIDATES)
    candidates = sorted(
        (float(gaps[i, k]), int(ours[i]), int(theirs[nearest[i, k]]))
        for i, k in np.argwhere(np.isfinite(gaps) & (gaps <= tolerance))
    )
    pairs: dict[int, Pair] = {}
    taken = set()
    for gap, a, b in candidates:
        if a not in pairs and b not in taken:
            pairs[a] = Pair(a, b, gap)
            taken.add(b)
    return [pairs[place] for place in sorted(pairs)]


def points_on_earth(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
    """(frame, 3) in metres, in which distances hold at the pole and across the date line."""
    north, east = np.radians(np.array(lat, float)), np.radians(np.array(lon, float))
    axes = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.asarray(EARTH_RADIUS_M * np.stack(axes, axis=1))


@dataclass(frozen=True)
class Agreement:
    """Of paired fractions. The bias is the mean of first minus second."""

    bias: Estimate
    mae: float
    rmse: float
    correlation: float | None


def agreement(first: ArrayLike, second: ArrayLike) -> Agreement:
    ours, theirs = np.asarray(first, float), np.asarray(second, float)
    errors = ours - theirs
    varies = len(errors) > 2 and min(np.ptp(ours), np.ptp(theirs)) > 0
    return Agreement(
        pooled_ratio(errors, np.ones_like(errors), limits=(-1, 1)),
        float(np.abs(errors).mean()),
        float(np.sqrt(np.mean(errors**2))),
        float(np.corrcoef(ours, theirs)[0, 1]) if varies else None,
    )
