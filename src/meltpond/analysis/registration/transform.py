"""The transform from a thermal frame's pixels to a photograph's, and fitting it to point pairs.

Points are (..., 2) arrays of column and row, with the centre of the first pixel at (0, 0).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, int]
Points = NDArray[np.float64]
Matrix = NDArray[np.float64]

# Past this squared radius a lens is taken to be linear, so that far points cannot fold back.
_LARGEST_SQUARED_RADIUS = 1.3
_GRID_STEP = 8
# What a fit expects of the two perspective terms and the two lenses, as standard deviations.
_PRIOR_DEVIATIONS = np.array([np.inf] * 6 + [0.1, 0.1, 0.02, 0.05])


def project(matrix: Matrix, points: Points) -> Points:
    """Apply a 3 x 3 homography."""
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(mapped[..., :2] / np.maximum(mapped[..., 2:], 1e-6))


def inverse(matrix: Matrix) -> Matrix:
    return np.asarray(np.linalg.inv(matrix), np.float64)


def centre_of(shape: Shape) -> Points:
    return np.array([(shape[1] - 1) / 2, (shape[0] - 1) / 2])


def resizing(old: Shape, new: Shape) -> Matrix:
    """The homography from an image's pixels to those of its resized copy."""
    x, y = new[1] / old[1], new[0] / old[0]
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def grid_points(shape: Shape, count: int = 16) -> Points:
    """The centres of `count` x `count` equal cells of an image, as (point, 2)."""
    columns, rows = ((np.arange(count) + 0.5) * side / count - 0.5 for side in shape[::-1])
    return np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)


def is_inside(points: Points, shape: Shape) -> NDArray[np.bool_]:
    return np.asarray((np.abs(points - centre_of(shape)) <= centre_of(shape) + 0.5).all(axis=-1))


def _lens_gain(points: Points, shape: Shape, distortion: float) -> Points:
    squared = ((points - centre_of(shape)) ** 2).sum(axis=-1, keepdims=True)
    squared /= (shape[0] ** 2 + shape[1] ** 2) / 4
    return np.asarray(1 + distortion * np.minimum(squared, _LARGEST_SQUARED_RADIUS))


def _distort(points: Points, shape: Shape, distortion: float) -> Points:
    centre = centre_of(shape)
    return centre + (points - centre) * _lens_gain(points, shape, distortion)


def _undistort(points: Points, shape: Shape, distortion: float) -> Points:
    centre, found = centre_of(shape), points
    for _ in range(20 if distortion else 0):
        found = centre + (points - centre) / _lens_gain(found, shape, distortion)
    return found


@dataclass(frozen=True, eq=False)
class Transform:
    """A radial term for the thermal lens, a homography, and a radial term for the other lens.

    A radial term `k` moves a point away from its image's centre by the factor `1 + k r²`, where
    `r` is 1 in the corners.
    """

    matrix: Matrix
    thermal_shape: Shape
    visible_shape: Shape
    thermal_distortion: float = 0.0
    visible_distortion: float = 0.0

    def to_visible(self, points: Points) -> Points:
        """Where points of the thermal frame lie in the photograph."""
        straight = _distort(points, self.thermal_shape, self.thermal_distortion)
        return _distort(project(self.matrix, straight), self.visible_shape, self.visible_distortion)

    def to_thermal(self, points: Points) -> Points:
        """Where points of the photograph lie in the thermal frame."""
        straight = _undistort(points, self.visible_shape, self.visible_distortion)
        mapped = project(inverse(self.matrix), straight)
        return _undistort(mapped, self.thermal_shape, self.thermal_distortion)

    def resized(self, thermal_shape: Shape, visible_shape: Shape) -> "Transform":
        """The same transform between resized copies of the two images."""
        before = resizing(thermal_shape, self.thermal_shape)
        matrix = resizing(self.visible_shape, visible_shape) @ self.matrix @ before
        return replace(
            self,
            matrix=matrix / matrix[2, 2],
            thermal_shape=thermal_shape,
            visible_shape=visible_shape,
        )

    def shifted(self, shift: Points) -> "Transform":
        """The transform after the photograph's ground has moved by `shift` thermal pixels."""
        move = np.array([[1, 0, -shift[0]], [0, 1, -shift[1]], [0, 0, 1]])
        return replace(self, matrix=self.matrix @ move)

    @property
    def _jacobian(self) -> Matrix:
        steps = project(self.matrix, centre_of(self.thermal_shape) + np.eye(3, 2))
        return np.asarray((steps[:2] - steps[2]).T)

    @property
    def scale(self) -> float:
        """Pixels of the photograph to one thermal pixel, at the thermal frame's centre."""
        return float(np.sqrt(abs(np.linalg.det(self._jacobian))))

    @property
    def is_mirrored(self) -> bool:
        return bool(np.linalg.det(self._jacobian) < 0)

    @property
    def rotation_deg(self) -> float:
        """How far clockwise the thermal frame's upward direction points in the photograph."""
        right, down = self._jacobian[:, 1]
        return float(np.degrees(np.arctan2(-right, down)))

    @property
    def overlap(self) -> float:
        """The share of the thermal frame that lies within the photograph's rectangle."""
        points = self.to_visible(grid_points(self.thermal_shape, 32))
        return float(is_inside(points, self.visible_shape).mean())

    @property
    def is_plausible(self) -> bool:
        """Whether two cameras that look roughly downwards could give it."""
        longer, shorter = np.linalg.svd(self._jacobian, compute_uv=False)
        lenses = max(abs(self.thermal_distortion), abs(self.visible_distortion))
        return bool(longer < 1.6 * shorter and lenses < 0.25)


def sampling_map(mapping: Callable[[Points], Points], shape: Shape) -> NDArray[np.float32]:
    """A smooth `mapping` at every pixel, for `cv2.remap`. It is interpolated from a coarse grid."""
    step = _GRID_STEP
    columns, rows = (
        np.arange(-1, side // step + 2) * step + (step - 1) / 2 for side in shape[::-1]
    )
    coarse = mapping(np.stack(np.meshgrid(columns, rows), axis=-1)).clip(-1e4, 1e5)
    fine = cv2.resize(coarse.astype(np.float32), None, fx=step, fy=step)
    return np.ascontiguousarray(fine[step : step + shape[0], step : step + shape[1]], np.float32)


def shrunk(image: NDArray[Any], factor: float) -> NDArray[Any]:
    """A (row, column, ...) image averaged down by `factor`, or itself if that is 1 or less."""
    if factor <= 1:
        return image
    size = [max(1, round(side / factor)) for side in image.shape[1::-1]]
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA))


def fit_transform(
    start: Transform, thermal: Points, visible: Points, tolerance_px: float
) -> Transform:
    """Refine a transform so that it takes the `thermal` points to the `visible` ones.

    Pairs that miss by much more than `tolerance_px`, in thermal pixels, lose their weight.
    Perspective and distortion are drawn towards zero, so few points cannot bend the rest.
    """
    # The homography is changed in units of the points' spread, which keeps the steps well scaled.
    middle, spread = thermal.mean(axis=0), max(float(thermal.std(axis=0).max()), 1.0) * 2
    from_unit = np.array([[spread, 0, middle[0]], [0, spread, middle[1]], [0, 0, 1]])
    to_unit, of_unit = np.linalg.inv(from_unit), start.matrix @ from_unit
    of_unit /= of_unit[2, 2]
    unit_px = start.scale * tolerance_px

    def built(values: NDArray[np.float64]) -> Transform:
        matrix = np.append(values[:8], 1).reshape(3, 3) @ to_unit
        ours, theirs = values[8:].tolist()
        return replace(start, matrix=matrix, thermal_distortion=ours, visible_distortion=theirs)

    def misses(values: NDArray[np.float64]) -> Points:
        return (built(values).to_visible(thermal) - visible) / unit_px

    values = np.append(of_unit.ravel()[:8], (start.thermal_distortion, start.visible_distortion))
    prior = 0.1 / _PRIOR_DEVIATIONS**2 + 1e-12
    for _ in range(2):
        current = misses(values)
        slopes = np.stack([(misses(values + d) - current) / 1e-5 for d in 1e-5 * np.eye(10)], -1)
        step = np.zeros(10)
        for softness in (4, 2, 1, 1):
            weights = 1 / (1 + ((current + slopes @ step) ** 2).sum(axis=1) / softness**2) ** 2
            weighted = (slopes * weights[:, None, None]).reshape(-1, 10).T
            normal = weighted @ slopes.reshape(-1, 10) + np.diag(prior)
            gradient = weighted @ current.ravel() + (prior - 1e-12) * values
            step = -np.linalg.solve(normal, gradient)
        values = values + step
    return built(values)
