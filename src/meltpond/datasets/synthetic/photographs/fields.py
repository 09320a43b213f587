"""Random fields from which the surfaces of a synthetic photograph are made."""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.datasets.synthetic.thermal import Field, Shape
from meltpond.transforms.random_fields import smooth_noise


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """A random number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def noise(rng: np.random.Generator, shape: Shape, size_px: float) -> Field:
    """Smooth noise with blobs about `size_px` across. Large blobs are enlarged from small ones."""
    step = max(1, size_px // 8)
    small = smooth_noise(rng, tuple(math.ceil(side / step) for side in shape), size_px / step)
    return np.asarray(cv2.resize(small, shape[::-1], interpolation=cv2.INTER_CUBIC), np.float32)


def texture(rng: np.random.Generator, shape: Shape, sizes_px: Sequence[float]) -> Field:
    """Noise of unit standard deviation that mixes blobs of several sizes in random parts."""
    weights = rng.dirichlet(np.full(len(sizes_px), 2.0)) ** 0.5
    layers = (
        float(weight) * noise(rng, shape, max(size_px, 1.3))
        for weight, size_px in zip(weights, sizes_px, strict=True)
    )
    return np.asarray(sum(layers), np.float32)


def stretched(rng: np.random.Generator, field: Field, factor: float) -> Field:
    """The field stretched by `factor` in a random direction, as wind and drift shape the ice."""
    rows, columns = field.shape
    matrix = cv2.getRotationMatrix2D((columns / 2, rows / 2), rng.uniform(0, 180), 1)
    matrix[0] /= factor
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    warped = cv2.warpAffine(field, matrix, (columns, rows), None, flags, cv2.BORDER_REFLECT)
    return np.asarray(warped, np.float32)


def patches(rng: np.random.Generator, shape: Shape, size_px: float, level: float) -> Field:
    """From 0 to 1, in patches with soft or sharp edges. A higher `level` makes them rarer."""
    field = texture(rng, shape, (size_px / 4, size_px, size_px))
    return np.asarray((log_uniform(rng, 0.7, 5) * (field - level)).clip(0, 1), np.float32)


def distance_inside(region: NDArray[np.bool_]) -> Field:
    """Each pixel's distance to the nearest pixel outside the region, at most 1,000."""
    distance = cv2.distanceTransform(region.astype(np.uint8), cv2.DIST_L2, 3)
    return np.asarray(np.minimum(distance, 1000), np.float32)
