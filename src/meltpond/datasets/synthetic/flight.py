"""A synthetic flight in the published layout, with the true mask of every frame."""

import zlib
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import POND
from meltpond.datasets.synthetic.thermal import add_camera_noise, draw_mask, render_thermal
from meltpond.errors import OutputError
from meltpond.io.files import whole_file
from meltpond.io.netcdf import LOCK, create_netcdf, open_netcdf

_ROWS, _COLUMNS = 480, 640
ROWS_PER_SECOND = 80
METRES_A_PIXEL = 0.575  # so that the flight goes northwards at 46 m/s
START = datetime(2022, 7, 18, 14, 29, 20)
_LAT, _LON = 80.9, 8.9
_DEGREES_PER_SECOND = ROWS_PER_SECOND * METRES_A_PIXEL / 111_670


def _add_positions(flight: Any, places: NDArray[np.int64]) -> None:
    origin = {"latitude_of_projection_origin": _LAT, "longitude_of_projection_origin": _LON}
    flight.createVariable("crs", "c").setncatts({"grid_mapping_name": "stereographic", **origin})
    along, across = np.indices((_ROWS, _COLUMNS)) * METRES_A_PIXEL
    for name, metres, step in (("xd", across, 0), ("yd", along, ROWS_PER_SECOND * METRES_A_PIXEL)):
        layout = {"zlib": True, "complevel": 1, "chunksizes": (1, _ROWS, _COLUMNS)}
        flight.createVariable(name, "f4", ("t", "x", "y"), **layout).units = "m"
        for number, place in enumerate(places):
            flight[name][number] = metres - metres.mean() + place * step


def synthetic_flight(path: Path, frames: int, seed: int, hover: int = 0) -> NDArray[np.uint8]:
    """Fly along a strip of synthetic ice, and return the true masks (frame, row, column).

    The flight is written to `path`, unless that very flight is there already. `hover` of
    the frames repeat the view that has the most pond.
    """
    rng = np.random.default_rng(seed)
    ground = draw_mask(rng, (_ROWS + (frames - hover - 1) * ROWS_PER_SECOND, _COLUMNS))
    kelvin = render_thermal(rng, ground)
    seconds, places = np.arange(frames), np.arange(frames - hover)
    ponds = [np.sum(ground[top : top + _ROWS] == POND) for top in places * ROWS_PER_SECOND]
    places = np.sort(np.append(places, np.full(hover, np.argmax(ponds))))
    views = [slice(top, top + _ROWS) for top in places * ROWS_PER_SECOND]
    truth = np.stack([ground[view] for view in views])
    title = f"Synthetic flight {zlib.crc32(truth.data):08x}, made by meltpond"
    if path.exists():
        with open_netcdf(path) as existing, LOCK:
            if getattr(existing, "title", "") == title:
                return truth
        raise OutputError(f"{path}: exists, and is another flight. Choose another folder with -o.")

    drift = np.cumsum(rng.normal(0, 0.05, frames))
    midnight = START.replace(hour=0, minute=0, second=0)
    track = {
        "time": (f"seconds since {midnight}", (START - midnight).seconds + seconds),
        "lat": ("degrees_north", _LAT + places * _DEGREES_PER_SECOND),
        "lon": ("degrees_east", np.full(frames, _LON)),
    }
    with whole_file(path) as partial, LOCK, create_netcdf(partial) as flight:
        flight.title = title
        for name, size in (("t", frames), ("x", _ROWS), ("y", _COLUMNS)):
            flight.createDimension(name, size)
        for name, (units, values) in track.items():
            flight.createVariable(name, "f8", ("t",)).units = units
            flight[name][:] = values
        flight.createVariable("Ts", "f4", ("t", "x", "y")).units = "K"
        for number, view in enumerate(views):
            flight["Ts"][number] = add_camera_noise(rng, kelvin[view]) + drift[number]
        _add_positions(flight, places)
    return truth
