"""Where a frame lies on the ground, in a few numbers in place of a position for every pixel."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]  # (point, 2), as (x, y) or as (column, row)

_FEWEST_POINTS = 16
_MOST_MISFIT_PX = 3.0
_BEYOND_FIT = 1.3  # the polynomial is not trusted farther out than this, where 1 is the edge


def _cubic_terms(points: Points) -> NDArray[np.float64]:
    x, y = points.T
    xx, yy = x * x, y * y
    return np.stack([np.ones_like(x), x, y, xx, x * y, yy, xx * x, xx * y, x * yy, yy * y], axis=1)


def _project(matrix: NDArray[np.floating], points: NDArray[np.floating]) -> Points:
    return np.asarray(cv2.perspectiveTransform(points[None].astype(float), matrix)[0], float)


@dataclass(frozen=True, eq=False)
class Footprint:
    """A homography, which is exact for flat ground, and a cubic for the distortion of the lens.

    Pixels are (column, row), with the centre of the first one at (0, 0).
    """

    shape: tuple[int, int]
    origin_m: Points
    homography: NDArray[np.float64]  # from metres off the origin to the square from -1 to 1
    distortion: NDArray[np.float64]
    correction: NDArray[np.float64]

    @property
    def _half(self) -> Points:
        return np.array([self.shape[1] / 2, self.shape[0] / 2])

    def to_pixels(self, ground_m: Points) -> Points:
        ideal = _project(self.homography, ground_m - self.origin_m)
        bent = ideal + _cubic_terms(ideal.clip(-_BEYOND_FIT, _BEYOND_FIT)) @ self.distortion
        return np.asarray((bent + 1) * self._half - 0.5)

    def to_ground(self, pixels: Points) -> Points:
        bent = (pixels + 0.5) / self._half - 1
        ideal = np.asarray(bent + _cubic_terms(bent) @ self.correction, np.float64)
        return _project(np.linalg.inv(self.homography), ideal) + self.origin_m

    @property
    def outline_m(self) -> Points:
        ring = np.array([[0, 0], [1, 0], [2, 0], [2, 1], [2, 2], [1, 2], [0, 2], [0, 1]])
        return self.to_ground(ring * self._half - 0.5)

    @property
    def pixel_size_m(self) -> float:
        """The side of a square of the mean pixel's area."""
        area_m2 = cv2.contourArea((self.outline_m - self.origin_m).astype(np.float32))
        return float(np.sqrt(area_m2 / np.prod(self.shape)))


def footprint_of_corners(shape: tuple[int, int], corners_m: Points) -> Footprint:
    """From the image's outer corners, clockwise from its top left, without lens distortion."""
    origin_m, square = corners_m.mean(axis=0), np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    ends = ((corners_m - origin_m).astype(np.float32), square.astype(np.float32))
    homography, straight = np.asarray(cv2.getPerspectiveTransform(*ends), float), np.zeros((10, 2))
    return Footprint(shape, origin_m, homography, distortion=straight, correction=straight)


def fit_footprint(shape: tuple[int, int], pixels: Points, ground_m: Points) -> Footprint | None:
    """From some pixels and their positions; None if those are missing or make no picture."""
    known = np.isfinite(ground_m).all(axis=1)
    pixels, ground_m = pixels[known], ground_m[known]
    if len(pixels) < _FEWEST_POINTS or not np.ptp(ground_m, axis=0).all():
        return None
    origin_m, bent = ground_m.mean(axis=0), (pixels + 0.5) / (np.array(shape[::-1]) / 2) - 1
    homography, _ = cv2.findHomography(ground_m - origin_m, bent)
    if homography is None or np.linalg.matrix_rank(homography) < 3:
        return None
    matrix = np.asarray(homography, float)
    ideal = _project(matrix, ground_m - origin_m)
    distortion = np.linalg.lstsq(_cubic_terms(ideal), bent - ideal)[0]
    correction = np.linalg.lstsq(_cubic_terms(bent), ideal - bent)[0]
    footprint = Footprint(shape, origin_m, matrix, distortion, correction)
    misfit = np.abs(footprint.to_pixels(ground_m) - pixels).max()
    return footprint if misfit <= _MOST_MISFIT_PX else None
