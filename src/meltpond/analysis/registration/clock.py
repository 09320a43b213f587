"""The offset between the clocks of two cameras that flew together.

The series of their water shares suggest offsets, and registering a pair tests each. A photograph
overlaps several frames, so its moment is taken to be when the two centres pass each other.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from meltpond.analysis.registration.pairs import Registration, register, register_near
from meltpond.analysis.registration.transform import Points, Transform, centre_of
from meltpond.analysis.registration.water_map import WaterMap
from meltpond.analysis.statistics.lags import Lags, Series

_MOST_TRIES, _TRIES_IF_CLEAR = 40, 3
_PROBES = 6  # photographs that test one offset
_TIMED_PROBES = 3  # of those, the ones that are followed across their frames
_MIXED_SHARES = (0.01, 0.92)  # of water; other images seldom have enough edges
_FROZEN_PX, _LEAST_MOTION_PX = 0.1, 2.0
_TILES_OF_ONE_PAIR = 20  # a pair with so many is believed even if no other confirms it


@dataclass(frozen=True)
class Recording:
    """One camera's images. The first quantity of `series` is each image's share of water."""

    series: Series
    map_at: Callable[[int], WaterMap]


@dataclass(frozen=True)
class ClockOffset:
    """`seconds` is to be added to the second clock. `pairs` were registered to confirm it."""

    seconds: float
    pairs: int = 0
    transform: Transform | None = None


def _centre_gap(transform: Transform) -> Points:
    """From the frame's centre to that of the photograph, in thermal pixels."""
    middle = transform.to_thermal(centre_of(transform.visible_shape))
    return np.asarray(middle - centre_of(transform.thermal_shape))


def _passing(
    thermal: Recording, photograph: WaterMap, start: int, transform: Transform
) -> tuple[float, Transform]:
    """When the frames pass under the photograph's centre, and the nearest frame's transform."""
    seconds, seen = thermal.series.seconds, {start: transform}

    def distance(place: int) -> float:
        return float(np.linalg.norm(_centre_gap(seen[place])))

    for direction in (1, -1):
        place = start
        while 0 <= place + direction < len(seconds):
            found = register_near(thermal.map_at(place + direction), photograph, seen[place])
            if found is None:
                break
            place += direction
            seen[place] = found.transform
            is_frozen = abs(distance(place) - distance(place - direction)) < _FROZEN_PX
            if distance(place) >= distance(place - direction) and not is_frozen:
                break
    best = min(seen, key=distance)
    near = [place for place in seen if abs(place - best) <= 1]
    times = seconds[near] - seconds[best]
    gaps = np.array([_centre_gap(seen[place]) for place in near])
    if not times.any() or np.ptp(gaps, axis=0).max() < _LEAST_MOTION_PX:
        return float(seconds[best]), seen[best]
    velocity, gap = np.polyfit(times, gaps, 1)
    delay = np.clip(-(gap @ velocity) / (velocity @ velocity), *np.ptp(times) * np.array([-1, 1]))
    return float(seconds[best] + delay), seen[best]


def _probes(thermal: Recording, visible: Recording, offset_s: float) -> list[tuple[int, int]]:
    """A few pairs of a frame and a photograph at this offset, spread along the flight."""
    frames, is_near = thermal.series.nearest(visible.series.seconds + offset_s)
    shares = visible.series.values[:, 0]
    usable = np.flatnonzero(is_near & (shares > _MIXED_SHARES[0]) & (shares < _MIXED_SHARES[1]))
    parts = np.array_split(usable, min(_PROBES, len(usable))) if len(usable) else []
    chosen = [part[np.abs(shares[part] - 0.3).argmin()] for part in parts]
    return [(int(frames[place]), int(place)) for place in chosen]


def _tries(thermal: Recording, visible: Recording, lags: Lags) -> Iterator[tuple[int, int]]:
    """Pairs to register: three at the likeliest offset, and then one at each other offset."""
    tried: list[float] = []
    for offset_s in lags.ranked_s:
        if all(abs(offset_s - other) >= thermal.series.step_s for other in tried):
            probes = _probes(thermal, visible, offset_s)
            if probes:
                yield from [probes[len(tried) % len(probes)]] if tried else probes[::-1][:3]
                tried.append(offset_s)


def _confirmed(
    thermal: Recording, visible: Recording, pair: tuple[int, int], first: Registration
) -> tuple[ClockOffset, int]:
    """The median offset of the photographs that agree with one pair, and how many were asked."""
    frame, photograph = pair
    moment, transform = _passing(thermal, visible.map_at(photograph), frame, first.transform)
    offsets = [moment - visible.series.seconds[photograph]]
    others = [each for each in _probes(thermal, visible, offsets[0]) if each[1] != photograph]
    pairs = 1
    for frame, photograph in others:
        maps = thermal.map_at(frame), visible.map_at(photograph)
        found = register_near(*maps, transform) or (register(*maps) if pairs < 2 else None)
        pairs += bool(found)
        if found and pairs <= _TIMED_PROBES:
            moment, _ = _passing(thermal, maps[1], frame, found.transform)
            offsets.append(moment - visible.series.seconds[photograph])
    seconds = round(float(np.median(offsets)), 2)
    return ClockOffset(seconds=seconds, pairs=pairs, transform=transform), len(others) + 1


def find_clock_offset(thermal: Recording, visible: Recording, lags: Lags) -> ClockOffset | None:
    """Find what must be added to the photographs' clock to give that of the frames.

    Args:
        thermal: The thermal frames.
        visible: The photographs.
        lags: The offsets to consider, as `score_lags` scores them for the two series.

    Returns:
        The offset, or None if neither the images nor their series show one.
    """
    clear_s = lags.clear_s
    most = _MOST_TRIES if clear_s is None else _TRIES_IF_CLEAR
    doubtful = []
    for _, pair in zip(range(most), _tries(thermal, visible, lags), strict=False):
        if found := register(thermal.map_at(pair[0]), visible.map_at(pair[1])):
            offset, asked = _confirmed(thermal, visible, pair, found)
            # A track that crosses itself gives one true match at a wrong offset.
            if 2 * offset.pairs > asked:
                return offset
            if offset.pairs > 1 or (found.tiles >= _TILES_OF_ONE_PAIR and asked <= 2):
                doubtful.append(offset)
    if clear_s is not None:
        return ClockOffset(seconds=clear_s)
    return max(doubtful, key=lambda offset: offset.pairs, default=None)
