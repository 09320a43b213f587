"""Where a pinhole camera's pixels meet a flat sea."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MOST_OFF_NADIR = 80  # degrees; nearer to the horizon, a small error of angle is kilometres


@dataclass(frozen=True)
class Pose:
    """A camera that is fixed to an aircraft and looks down. Angles are in degrees.

    Attributes:
        altitude_m: The height above the surface.
        field_of_view: The angle across the image's width.
        heading: The aircraft's direction, clockwise from true north.
        roll: Positive with the right side down, so that the camera looks to the left.
        pitch: Positive with the nose up, so that the camera looks forward.
        rotation: From the aircraft's nose to the top of the image, clockwise seen from above.
    """

    altitude_m: float
    field_of_view: float
    heading: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    rotation: float = 0.0


def _turn(degrees: float, first: int, second: int) -> NDArray[np.float64]:
    """The rotation that takes the first axis towards the second."""
    matrix, angle = np.eye(3), math.radians(degrees)
    matrix[first, first] = matrix[second, second] = math.cos(angle)
    matrix[second, first], matrix[first, second] = math.sin(angle), -math.sin(angle)
    return matrix


def ground_offsets_m(
    pose: Pose, shape: tuple[int, int], pixels: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The metres (east, north) from the point below the camera to each (column, row).

    The centre of the first pixel is (0, 0). Pixels near or above the horizon give NaN.
    """
    rows, columns = shape
    focal_px = columns / 2 / math.tan(math.radians(pose.field_of_view) / 2)
    right, back = (pixels + 0.5 - (columns / 2, rows / 2)).T
    rays = np.stack([-back, right, np.full(len(pixels), focal_px)])  # forward, right, down
    attitude = _turn(pose.heading, 0, 1) @ _turn(pose.pitch, 2, 0) @ _turn(pose.roll, 1, 2)
    north, east, down = attitude @ _turn(pose.rotation, 0, 1) @ rays
    is_steep = down > math.cos(math.radians(MOST_OFF_NADIR)) * np.linalg.norm(rays, axis=0)
    slopes = np.transpose([east, north] / np.where(is_steep, down, np.nan))
    return np.asarray(slopes * pose.altitude_m)


def field_of_view(columns: int, pixel_size_m: float, altitude_m: float) -> float:
    """The angle across an image whose pixels have this size straight below the camera."""
    return 2 * math.degrees(math.atan(columns * pixel_size_m / 2 / altitude_m))


def corner_pixels(shape: tuple[int, int]) -> NDArray[np.float64]:
    """The (column, row) of an image's outer corners, clockwise from the top left."""
    rows, columns = shape
    return np.asarray(np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]]) - 0.5)


def lattice_pixels(shape: tuple[int, int], points_a_side: int = 5) -> NDArray[np.float64]:
    """The (column, row) of a lattice that spans an image."""
    rows, columns = np.meshgrid(*(np.linspace(-0.5, side - 0.5, points_a_side) for side in shape))
    return np.stack([columns.ravel(), rows.ravel()], axis=1)
