"""Flights and photographs of a known ground, rendered without the code under test."""

from pathlib import Path

import netCDF4
import numpy as np
import pyproj
from builders import write_flight
from scipy.spatial.transform import Rotation

from meltpond.classes import ICE, OCEAN, POND

LOCAL = "+proj=stere +lat_0=80.9 +lon_0=8.9 +datum=WGS84"
SHAPE, ALTITUDE_M, FIELD_OF_VIEW = (48, 64), 100.0, 60.0


def ground_at(east, north):
    """Round ponds on ice, on a grid of 30 m. Their radius is 12 m north of 600 m, and else 5 m."""
    is_pond = np.hypot(east % 30 - 15, north % 30 - 15) < np.where(north > 600, 12, 5)
    return np.where(east % 300 > 270, OCEAN, np.where(is_pond, POND, ICE)).astype(np.uint8)


def seen_from(east, north, heading=0, roll=0, pitch=0, altitude=ALTITUDE_M, shape=SHAPE):
    """The (east, north) of each pixel of a camera that looks down, with the nose at the top."""
    down, right = np.indices(shape) + 0.5 - np.reshape(shape, (2, 1, 1)) / 2
    depth = np.full(shape, shape[1] / 2 / np.tan(np.radians(FIELD_OF_VIEW / 2)))
    attitude = Rotation.from_euler("ZYX", [heading, pitch, roll], degrees=True)
    rays = attitude.apply(np.stack([-down, right, depth], axis=-1).reshape(-1, 3))
    northwards, eastwards = (rays[:, :2] / rays[:, 2:] * altitude).T.reshape(2, *shape)
    return east + eastwards, north + northwards


def degrees(east, north):
    return pyproj.Proj(LOCAL)(east, north, inverse=True)


def write_survey(path, north, east=0, has_pixel_positions=True, shape=SHAPE, **angles):
    """A flight whose values are the class codes plus 1, in degrees Celsius.

    So ponds are at 274.15 K, ice at 275.15 K and ocean at 276.15 K.
    """
    track = {"heading": 0, "roll": 0, "pitch": 0, "altitude": ALTITUDE_M, **angles}
    east, north, *others = np.broadcast_arrays(east, north, *track.values())
    views = np.array(
        [seen_from(*pose, shape=shape) for pose in zip(east, north, *others, strict=True)]
    )
    frames = ground_at(views[:, 0], views[:, 1]) + 1.0
    frames += np.random.default_rng(0).normal(0, 0.01, frames.shape)  # or a hover would be frozen
    write_flight(Path(path), frames, **track)
    with netCDF4.Dataset(path, "a") as flight:
        flight["Ts"].units = "degC"
        for name, values in zip(("lon", "lat"), degrees(east, north), strict=True):
            flight[name][:] = values
        if has_pixel_positions:
            origin = {"latitude_of_projection_origin": 80.9, "longitude_of_projection_origin": 8.9}
            crs = {"grid_mapping_name": "stereographic", **origin}
            flight.createVariable("crs", "c").setncatts(crs)
            flight["xd"][:], flight["yd"][:] = views[:, 0], views[:, 1]
    return Path(path)
