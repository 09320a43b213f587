"""The position of a flight's pixels on the ground, from its `xd`, `yd` and `crs`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.flights.reader import Flight, open_flight
from meltpond.io.netcdf import LOCK, open_netcdf

_POINTS_A_SIDE = 9
_METRES = {"m": 1.0, "meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0, "km": 1000.0}


@dataclass(frozen=True)
class Positions:
    crs: str
    east: Flight
    north: Flight
    unit_m: float

    def control_points(
        self, indices: Sequence[int]
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """For each of the ascending frames, a lattice of (column, row) and its (x, y) in metres."""
        rows, columns = np.meshgrid(
            *(
                np.linspace(0, side - 1, _POINTS_A_SIDE).astype(int)
                for side in self.east.frame_shape
            )
        )
        pixels = np.stack([columns.ravel(), rows.ravel()], axis=1).astype(float)
        for slab in self.east.slabs(indices):
            axes = [
                a.read(slab)[:, 0, rows.ravel(), columns.ravel()] for a in (self.east, self.north)
            ]
            for ground in np.stack(axes, axis=-1).astype(float):
                yield pixels, ground * self.unit_m


def open_positions(path: Path) -> Positions:
    """The published `crs` is not valid CF. It means a stereographic map, true at its origin."""
    with open_netcdf(path) as flight, LOCK:
        if missing := [name for name in ("xd", "yd", "crs") if name not in flight.variables]:
            raise InputError(
                f"{path}: has no {' and no '.join(missing)}, so its pixels have no place on a "
                "map. Give the georeferenced flight with --flight."
            )
        crs, units = flight["crs"].__dict__, str(getattr(flight["xd"], "units", "m")).lower()
    origin = [crs.get(f"{axis}_of_projection_origin") for axis in ("latitude", "longitude")]
    if crs.get("grid_mapping_name") != "stereographic" or None in origin or units not in _METRES:
        raise InputError(
            f"{path}: only xd and yd in metres on a stereographic crs with latitude_ and "
            "longitude_of_projection_origin can be mapped. Convert the flight to that."
        )
    numbers = {
        "lat_0": origin[0],
        "lon_0": origin[1],
        "k": crs.get("scale_factor_at_projection_origin", 1),
        "x_0": crs.get("false_easting", 0),
        "y_0": crs.get("false_northing", 0),
    }
    parameters = " ".join(f"+{name}={float(value)!r}" for name, value in numbers.items())
    projection = f"+proj=stere {parameters} +datum=WGS84 +units=m"
    return Positions(projection, open_flight(path, "xd"), open_flight(path, "yd"), _METRES[units])
