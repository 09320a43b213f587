"""Positions on the WGS84 ellipsoid, and true lengths and areas in any projection.

A position is (longitude, latitude) in degrees, along the last axis of an array.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Points = NDArray[np.float64]

DEGREES = "EPSG:4326"
_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3


@functools.lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def reproject(points: ArrayLike, source: str, target: str) -> Points:
    """Points of one CRS in another. Those that have no place in it become NaN."""
    points = np.asarray(points, float)
    if source == target:
        return points
    flat = points.reshape(-1, 2).T
    x, y = flat.tolist() if points.size == 2 else flat  # pyproj takes one point for a scalar
    moved = np.transpose(_transformer(source, target).transform(x, y)).reshape(points.shape)
    return np.where(np.isfinite(moved), moved, np.nan)


@functools.lru_cache(maxsize=32)
def is_on_earth(crs: str) -> bool:
    """False for a local grid, such as that of a survey on a floe."""
    import pyproj

    return pyproj.CRS(crs).geodetic_crs is not None


def in_space(positions: ArrayLike) -> Points:
    """Earth-centred (x, y, z) in metres, which has no seam at the pole or the date line."""
    lon, lat = np.moveaxis(np.radians(np.asarray(positions, float)), -1, 0)
    normal = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    across, up = normal * np.cos(lat), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.stack([across * np.cos(lon), across * np.sin(lon), up], axis=-1)


def middle(positions: ArrayLike) -> tuple[float, float]:
    """The median position, which a few wild ones do not move."""
    x, y, z = np.nanmedian(in_space(positions).reshape(-1, 3), axis=0)
    lat = np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(lat))


def local_projection(positions: ArrayLike) -> str:
    """A stereographic map in metres. At the middle of the positions it is true, with north up."""
    lon, lat = middle(positions)
    return f"+proj=stere +lat_0={lat:.4f} +lon_0={lon:.4f} +datum=WGS84 +units=m"


def _ellipsoid() -> Any:
    import pyproj

    return pyproj.Geod(ellps="WGS84")


def moved_by(position: ArrayLike, offsets_m: Points) -> Points:
    """The positions that lie so many metres (east, north) of a position."""
    lon, lat = np.broadcast_to(position, offsets_m.shape).reshape(-1, 2).T.tolist()
    east, north = offsets_m.reshape(-1, 2).T
    bearing, distance = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    moved = _ellipsoid().fwd(lon, lat, bearing.tolist(), distance.tolist())
    return np.transpose(moved[:2]).reshape(offsets_m.shape)


def offsets_from(position: ArrayLike, positions: Points) -> Points:
    """The metres (east, north) from a position to others: the inverse of `moved_by`."""
    start = np.broadcast_to(position, positions.shape).reshape(-1, 2).T.tolist()
    bearing, _, distance = _ellipsoid().inv(*start, *positions.reshape(-1, 2).T.tolist())
    angle = np.radians(bearing)
    return np.transpose([np.sin(angle) * distance, np.cos(angle) * distance]).reshape(
        positions.shape
    )


def distance_along(positions: Points) -> NDArray[np.float64]:
    """The metres along a track up to each position; NaN where the position is missing."""
    known = np.isfinite(positions).all(axis=1)
    points = in_space(positions[known])
    distance = np.full(len(positions), np.nan)
    distance[known] = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1).cumsum()
    return distance


def course(positions: Points, least_m: float = 10.0) -> NDArray[np.float64]:
    """The direction of travel at each position, in degrees clockwise from north.

    It is taken over `least_m` before and after. A track that is shorter than that gives NaN.
    """
    known = np.flatnonzero(np.isfinite(positions).all(axis=1))
    track, directions = positions[known], np.full(len(positions), np.nan)
    along = distance_along(track)
    if len(track) and along[-1] >= least_m:
        before = (np.searchsorted(along, along - least_m, "right") - 1).clip(0)
        after = np.searchsorted(along, along + least_m).clip(max=len(track) - 1)
        east, north = (offsets_from(track, track[after]) - offsets_from(track, track[before])).T
        directions[known] = np.degrees(np.arctan2(east, north)) % 360
    return directions


def quadrilateral_areas_m2(corners: Points) -> NDArray[np.float64]:
    """The ground areas of (frame, 4, 2) corners."""
    first, second, third, fourth = np.moveaxis(in_space(corners), -2, 0)
    return np.asarray(np.linalg.norm(np.cross(third - first, fourth - second), axis=-1) / 2)


def pixel_sides_m(to_map: Callable[[Points], Points], crs: str, pixels: Points) -> Points:
    """The true sides of some pixels, as (pixel, 2, 3): one column on and one row on, in space.

    `to_map` takes (column, row) to the coordinates of `crs`.
    """
    steps = np.array([[[0.5, 0], [0, 0.5]], [[-0.5, 0], [0, -0.5]]])
    ends = to_map((pixels[:, None, None] + steps).reshape(-1, 2))
    points = in_space(reproject(ends, crs, DEGREES)).reshape(-1, 2, 2, 3)
    return np.asarray(points[:, 0] - points[:, 1])
