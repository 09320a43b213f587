"""The relief of the ice, and the shading and cast shadows that a low sun gives it."""

import cv2
import numpy as np

from meltpond.classes import ICE
from meltpond.datasets.synthetic.optical import Mask
from meltpond.datasets.synthetic.photographs.fields import (
    distance_inside,
    log_uniform,
    noise,
    patches,
    stretched,
    texture,
)
from meltpond.datasets.synthetic.thermal import Field, blur


def draw_heights(rng: np.random.Generator, mask: Mask, pixel_m: float, roughness: float) -> Field:
    """Heights in pixels: snow dunes, ridges, rubble fields and freeboard. Water is level.

    `roughness` runs from 0 for level ice to 1 for ice that is deformed all over.
    """
    shape = (mask.shape[0], mask.shape[1])
    block_px = float(np.clip(log_uniform(rng, 1, 6) / pixel_m, 2, 24))
    dunes = stretched(rng, texture(rng, shape, (block_px, 3 * block_px)), rng.uniform(1, 5))
    heights = dunes * block_px * log_uniform(rng, 0.005, 0.08)

    # A ridge follows a contour of a smooth field.
    spacing_px = rng.uniform(50, 160)
    course = stretched(rng, noise(rng, shape, spacing_px), rng.uniform(1, 4))
    width_px = block_px * rng.uniform(0.8, 2.5)
    across = (course - rng.normal(0, 0.5)) * spacing_px / (1.5 * width_px)
    ridges = np.exp(-np.minimum(across**2, 20)) * patches(rng, shape, 110, 1 - 3 * roughness)
    rubble = np.maximum(ridges, patches(rng, shape, 80, 2.6 - 3.6 * roughness))
    blocks = texture(rng, shape, (block_px / 2, block_px, 2 * block_px))
    if rng.random() < 0.5:  # slabs with steep sides, and not weathered hummocks
        blocks = blur((1.3 * blocks).round() / 1.3, 0.6)
    heights += rubble * (blocks + 1) * block_px * rng.uniform(0.1, 0.4)
    heights += ridges * width_px * rng.uniform(0.1, 0.7)

    inland_px = distance_inside(mask == ICE)
    freeboard = rng.uniform(0, 0.2) / pixel_m * (inland_px > 0)
    return np.asarray(heights * np.minimum(2 * inland_px / block_px, 1) + freeboard, np.float32)


def direct_light(rng: np.random.Generator, heights: Field) -> Field:
    """The sunlight on each pixel: 0 in shadow, 1 on level ice, and more on slopes to the sun."""
    rows, columns = heights.shape
    side = int(np.hypot(rows, columns)) + 2
    to_sun = cv2.getRotationMatrix2D((columns / 2, rows / 2), rng.uniform(0, 360), 1)
    to_sun[:, 2] += ((side - columns) / 2, (side - rows) / 2)
    turned = cv2.warpAffine(heights, to_sun, (side, side), borderMode=cv2.BORDER_REPLICATE)

    # The sun now shines along the rows. A pixel under the ray over an earlier one is in shadow.
    tangent = np.float32(np.tan(np.radians(log_uniform(rng, 7, 35))))
    above_ray = turned + tangent * np.arange(side, dtype=np.float32)
    lit = 1 - ((np.maximum.accumulate(above_ray, axis=1) - above_ray) / tangent).clip(0, 1)
    facing = (1 + np.gradient(turned, axis=1) / tangent).clip(0, 2.5)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(lit * facing, to_sun, (columns, rows), None, flags))
