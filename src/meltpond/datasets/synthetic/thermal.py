"""Synthetic thermal scenes of floes, leads and ponds, whose true classes are known."""

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, OCEAN, POND
from meltpond.transforms.random_fields import smooth_noise

Shape = tuple[int, int]
Field = NDArray[np.float32]
MELTING_ICE_K = 273.15


def blur(field: NDArray[np.generic], sigma_px: float) -> Field:
    return np.asarray(cv2.GaussianBlur(field.astype(np.float32), (0, 0), sigma_px), np.float32)


def polygons(rng: np.random.Generator, shape: Shape, size_px: float) -> NDArray[np.int32]:
    """Numbered polygons with slightly ragged sides, as ice breaks."""
    count = max(2, round(shape[0] * shape[1] / size_px**2))
    seeds = np.ones(shape, np.uint8)
    seeds[rng.integers(shape[0], size=count), rng.integers(shape[1], size=count)] = 0
    _, cells = cv2.distanceTransformWithLabels(
        seeds, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    rows, columns = np.indices(shape, dtype=np.float32)
    for axis in (rows, columns):
        axis += smooth_noise(rng, shape, size_px / 2) * size_px / 25
        axis += smooth_noise(rng, shape, 9) * 0.9
    warped = cv2.remap(
        cells.astype(np.float32), columns, rows, cv2.INTER_NEAREST, None, cv2.BORDER_REPLICATE
    )
    return warped.astype(np.int32)


def _floes(
    rng: np.random.Generator, room: NDArray[np.bool_], size_px: float, share: float
) -> NDArray[np.bool_]:
    """Rounded floes about `size_px` across, in `share` of the cells that fit into `room`."""
    shape = (room.shape[0], room.shape[1])
    cells = polygons(rng, shape, size_px)
    inside = room & (rng.random(cells.max() + 1) < share)[cells]
    inside[1:] &= cells[1:] == cells[:-1]
    inside[:, 1:] &= cells[:, 1:] == cells[:, :-1]
    depth = cv2.distanceTransform(inside.astype(np.uint8), cv2.DIST_L2, 3)
    gap = rng.uniform(0.6, 1 + size_px / 50) * np.exp(0.7 * smooth_noise(rng, shape, size_px / 2))
    radius = 1 + size_px / 14
    core = (depth <= gap + radius).astype(np.uint8)
    return np.asarray(cv2.distanceTransform(core, cv2.DIST_L2, 5) < radius)


def draw_mask(rng: np.random.Generator, shape: Shape, cover: float = 1.0) -> NDArray[np.uint8]:
    """A mask of large floes with ponds, and smaller floes between them.

    `cover` runs from 1 for pack ice to 0 for open water.
    """
    size_px = float(np.exp(rng.uniform(np.log(70), np.log(300))))
    large = _floes(rng, np.ones(shape, bool), size_px, cover * rng.uniform(0.65, 1))
    ice = large.copy()
    for smaller_px in (size_px / 3.5, 14):
        room = cv2.distanceTransform((~ice).astype(np.uint8), cv2.DIST_L2, 3) > 1.5
        ice |= _floes(rng, room, smaller_px, cover * rng.uniform(0.1, 0.8))

    pond_px = rng.uniform(6, 13)
    hollows = smooth_noise(rng, shape, pond_px) + 0.6 * smooth_noise(rng, shape, pond_px * 2.3)
    hollows += 0.3 * smooth_noise(rng, shape, 4)
    level = rng.uniform(0.8, 1.8) + 0.4 * smooth_noise(rng, shape, 160)
    shore_px = cv2.distanceTransform(large.astype(np.uint8), cv2.DIST_L2, 3)
    ponds = large & (hollows > level + 2.5 * np.exp(-shore_px / 4))
    return np.where(ponds, POND, np.where(ice, ICE, OCEAN)).astype(np.uint8)


def render_thermal(rng: np.random.Generator, mask: NDArray[np.uint8]) -> Field:
    """Temperatures in kelvin for a mask, free of noise: cold ice, and water that varies."""
    shape = (mask.shape[0], mask.shape[1])
    ponds = (mask == POND).astype(np.uint8)
    count, pond_of_pixel = cv2.connectedComponents(ponds)
    pond_warmth = rng.uniform(0.5, 1.0) * np.exp(rng.normal(0, 0.35, count))[pond_of_pixel]
    pond_warmth *= 0.45 + 0.75 * blur(ponds, 2.5)

    swirls = smooth_noise(rng, shape, 90) + 0.4 * smooth_noise(rng, shape, 25)
    ocean_warmth = np.exp(rng.uniform(0.08, 0.25) * swirls)
    ocean_warmth *= 0.55 + 0.55 * blur(mask == OCEAN, 4)

    warmth = np.where(mask == POND, pond_warmth, np.where(mask == OCEAN, ocean_warmth, 0))
    warmth += rng.uniform(0.01, 0.04) * (smooth_noise(rng, shape, 7) + smooth_noise(rng, shape, 40))
    return MELTING_ICE_K + blur(warmth, rng.uniform(0.7, 1.4))


def add_camera_noise(rng: np.random.Generator, kelvin: Field) -> Field:
    """Add a bolometer's pixel noise and its faint column stripes."""
    noise = rng.standard_normal(kelvin.shape) + 0.3 * rng.standard_normal(kelvin.shape[-1])
    return np.asarray(kelvin + rng.uniform(0.03, 0.07) * noise, np.float32)


def thermal_scene(seed: int, shape: Shape, cover: float = 1.0) -> tuple[Field, NDArray[np.uint8]]:
    """A (1, row, column) frame in kelvin and its mask; a seed always gives the same scene."""
    rng = np.random.default_rng(seed)
    mask = draw_mask(rng, shape, cover)
    return add_camera_noise(rng, render_thermal(rng, mask))[None], mask


def _snow_texture(rng: np.random.Generator, shape: Shape) -> Field:
    """Mottling of unit deviation at all sizes, drawn out along the wind."""
    side, roughness = 2 * max(shape), rng.uniform(0.1, 0.7)
    field = np.add.reduce(
        [smooth_noise(rng, (side, side), size) * size**roughness for size in (3, 7, 16, 40, 100)]
    )
    matrix = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 180), 1)
    matrix[0] /= rng.uniform(1, 3)
    matrix[:, 2] = side / 2 - matrix[:, :2] @ (shape[1] / 2, shape[0] / 2)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    drawn = cv2.warpAffine(field, matrix, shape[::-1], None, flags, cv2.BORDER_REFLECT)
    return np.asarray(drawn / drawn.std(), np.float32)


def _ridges(rng: np.random.Generator, shape: Shape) -> Field:
    """Broken lines of rubble where plates of ice met, from 0 to about 1."""
    plates = polygons(rng, shape, rng.uniform(40, 200)).astype(np.float32)
    seams = cv2.morphologyEx(plates, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8)) > 0
    distance_px = cv2.distanceTransform((~seams).astype(np.uint8), cv2.DIST_L2, 3)
    width_px = rng.uniform(1.5, 6) * np.exp(0.5 * smooth_noise(rng, shape, 30))
    height = (0.8 + 0.5 * smooth_noise(rng, shape, 70)).clip(0)
    rubble = 1 + rng.uniform(0.1, 0.8) * smooth_noise(rng, shape, rng.uniform(2, 7))
    return np.asarray(np.exp(-((distance_px / width_px) ** 2)) * height * rubble, np.float32)


def ridged_scene(seed: int, shape: Shape, leads: bool = False) -> tuple[Field, NDArray[np.uint8]]:
    """A (1, row, column) frame in kelvin of ridged ice without ponds, and its mask.

    The ice is solid, as in spring, unless it has `leads`. Its ridges are colder than level ice,
    or in some scenes warmer, as in sunshine.
    """
    rng = np.random.default_rng(seed)
    ridges = _ridges(rng, shape) * rng.uniform(1, 5) * rng.choice([-1, 1], p=[0.65, 0.35])
    plates = polygons(rng, shape, rng.uniform(80, 250))
    thickness = rng.normal(0, rng.uniform(0, 0.8), plates.max() + 1)[plates]
    surface = blur(_snow_texture(rng, shape) + ridges + thickness, rng.uniform(0.7, 1.4))
    mask = np.full(shape, ICE, np.uint8)
    if leads:
        mask[draw_mask(rng, shape) == OCEAN] = OCEAN
    kelvin_per_unit = rng.uniform(0.02, 0.08) if leads else np.exp(rng.uniform(-2.8, -0.5))
    kelvin = render_thermal(rng, mask) + kelvin_per_unit * surface * (mask == ICE)
    return add_camera_noise(rng, kelvin.astype(np.float32))[None], mask
