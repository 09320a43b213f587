"""Whether two frames show some of the same ground: by their places, their times or their pixels."""

import contextlib
import functools
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.frames.selection import Band, show_same_ground
from meltpond.analysis.ground.footprints import fit_footprint
from meltpond.analysis.statistics.pairing import points_on_earth
from meltpond.errors import InputError
from meltpond.io.flights.positions import open_positions
from meltpond.io.flights.reader import Flight
from meltpond.io.frames import FrameInfo

# From 300 m up, a frame is about this far across, and at 46 m/s it takes this long to pass.
USUAL_REACH_M = 460.0
_PASSING_S = 10.0
_DRIFTED_AWAY_S = 6 * 3600


@dataclass(frozen=True)
class Whereabouts:
    """Within `reach_m` of `point` another frame overlaps. Windows of one `mosaic` never do."""

    sketch: Band = field(repr=False)
    seconds: float | None = None
    point: NDArray[np.float64] | None = None
    reach_m: float = USUAL_REACH_M
    mosaic: Path | None = None


def from_camera(sketch: Band, info: FrameInfo, reach_m: float = USUAL_REACH_M) -> Whereabouts:
    is_placed = info.lat is not None and info.lon is not None
    point = points_on_earth([info.lat or 0], [info.lon or 0])[0] if is_placed else None
    return Whereabouts(sketch, info.time.timestamp() if info.time else None, point, reach_m)


@functools.lru_cache(maxsize=16)
def flight_reach_m(flight: Flight) -> float:
    """The diagonal of the middle frame on the ground, if the flight places its pixels."""
    with contextlib.suppress(InputError):
        (lattice,) = open_positions(flight.path).control_points([len(flight) // 2])
        if footprint := fit_footprint(flight.frame_shape, *lattice):
            return footprint.pixel_size_m * float(np.hypot(*flight.frame_shape))
    return USUAL_REACH_M


def overlap(first: Whereabouts, second: Whereabouts) -> bool:
    if first.mosaic is not None and first.mosaic == second.mosaic:
        return False
    apart_s = None
    if first.seconds is not None and second.seconds is not None:
        apart_s = abs(first.seconds - second.seconds)
    if first.point is not None and second.point is not None:
        apart_m = float(np.linalg.norm(first.point - second.point))
        is_near = apart_m < (first.reach_m + second.reach_m) / 2
        is_near &= (apart_s or 0) < _DRIFTED_AWAY_S
    else:
        is_near = apart_s is not None and apart_s < _PASSING_S
    return is_near or show_same_ground(first.sketch, second.sketch)
