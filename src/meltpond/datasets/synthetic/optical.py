"""Synthetic aerial photographs: a mask painted in the colours and textures of real segments."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import GREY_ICE, ICE, NODATA, OCEAN, POND
from meltpond.datasets.synthetic.thermal import Field, Shape, blur, draw_mask
from meltpond.io.labels.ossp_tables import SegmentTable
from meltpond.transforms.random_fields import smooth_noise

Mask = NDArray[np.uint8]
# For each class, rows of mean red, green and blue, and the deviation of green.
Swatches = Mapping[int, NDArray[np.float32]]

# About the quartiles of OSSP's summer table, for scenes that need no download.
TYPICAL_SWATCHES: Swatches = {
    ICE: np.array([[140, 159, 167, 8], [170, 197, 207, 10], [198, 217, 225, 14]], np.float32),
    GREY_ICE: np.array([[101, 115, 122, 7], [114, 131, 138, 8], [127, 144, 152, 11]], np.float32),
    POND: np.array([[44, 80, 92, 11], [67, 107, 117, 14], [89, 131, 147, 19]], np.float32),
    OCEAN: np.array([[3, 5, 6, 5], [12, 16, 20, 12], [18, 26, 33, 17]], np.float32),
}
_SHADOW_DIMMING = np.array([1.0, 0.85, 0.62], np.float32)  # the sky lights shadows blue


def swatches_of(table: SegmentTable) -> Swatches:
    """The colours and textures of an sRGB table's segments."""
    columns = table.attributes[:, [0, 1, 2, 4]]
    return {code: columns[table.classes == code] for code in TYPICAL_SWATCHES}


def _texture(rng: np.random.Generator, shape: Shape, sizes_px: Sequence[float]) -> Field:
    """Noise of unit deviation that mixes several sizes in random parts."""
    weights = rng.dirichlet(np.ones(len(sizes_px))) ** 0.5
    layers = [w * smooth_noise(rng, shape, size) for w, size in zip(weights, sizes_px, strict=True)]
    return np.asarray(sum(layers), np.float32)


def _patches(rng: np.random.Generator, shape: Shape, size_px: float, level: float) -> Field:
    """From 0 to 1, in patches that are the rarer the higher the `level`."""
    return np.asarray((2 * (smooth_noise(rng, shape, size_px) - level)).clip(0, 1))[..., None]


def _paint_ice(rng: np.random.Generator, shape: Shape, swatches: Swatches) -> Field:
    """White and grey ice with its grain, and with ridges lit from one side."""
    first, second = rng.choice(swatches[ICE], 2)
    white = np.maximum(first, second)
    ice = white[:3] + _patches(rng, shape, 70, 0) * (first[:3] - white[:3]) / 2
    grey = np.maximum(rng.choice(swatches[GREY_ICE])[:3], 0.55 * white[:3])
    ice += _patches(rng, shape, rng.uniform(10, 90), rng.uniform(0.7, 3)) * (grey - ice)
    ice += rng.uniform(0.2, 0.9) * white[3] * _texture(rng, shape, (2, 4, 9, 25))[..., None]
    size_px = rng.uniform(3, 16)
    height = smooth_noise(rng, shape, size_px) + 0.3 * smooth_noise(rng, shape, size_px / 2.5)
    slope = np.gradient(height, axis=rng.integers(2))[..., None] * rng.choice([-1, 1]) * size_px / 2
    relief = slope * _patches(rng, shape, 60, rng.uniform(-1.5, 2)) * rng.uniform(0.03, 0.25)
    ice *= 1 + 0.6 * relief.clip(0, 0.5) + relief.clip(-0.45, 0) * _SHADOW_DIMMING
    return np.asarray(ice, np.float32)


def _paint_ponds(
    rng: np.random.Generator, ponds: NDArray[np.bool_], swatches: Swatches, ice: Field, water: Field
) -> Field:
    """Each pond in a colour near the scene's; those on thin ice are almost as dark as the sea."""
    shape = (ponds.shape[0], ponds.shape[1])
    count, pond_of_pixel = cv2.connectedComponents(ponds.view(np.uint8))
    typical, own = rng.choice(swatches[POND]), rng.choice(swatches[POND], count)
    colours = typical[:3] + rng.uniform(0.2, 0.9) * (own[:, :3] - typical[:3])
    white = np.median(ice[::8, ::8], axis=(0, 1))
    colours *= np.minimum(1, 0.8 * white[1] / colours[:, 1:2])
    darkness = rng.normal(rng.choice([-0.3, 0.2, 0.7], p=[0.55, 0.25, 0.2]), 0.2, (count, 1))
    colours += darkness.clip(0, 0.9) * (water.mean(axis=(0, 1)) - colours)
    bottom = (
        colours[pond_of_pixel]
        * (1 + typical[3] / 150 * _texture(rng, shape, (4, 12, 30)))[..., None]
    )
    depth_px = cv2.distanceTransform(ponds.view(np.uint8), cv2.DIST_L2, 3)[..., None]
    shallows = rng.uniform(0, 0.45) * np.exp(-depth_px / rng.uniform(1, 5))
    return np.asarray(bottom + shallows * (ice * [0.7, 0.95, 1] - bottom), np.float32)


def _paint_water(rng: np.random.Generator, shape: Shape, swatches: Swatches) -> Field:
    # A water segment's deviation is mostly that of the ice along its edge.
    *colour, deviation = rng.choice(swatches[OCEAN])
    waves = rng.uniform(0, 0.25) * min(deviation, 15) * _texture(rng, shape, (2, 5, 80))
    return np.asarray(np.minimum(colour, 65) + waves[..., None], np.float32).clip(min=0)


def _photograph(rng: np.random.Generator, light: Field) -> Field:
    """What haze, a lens, a sensor and JPEG make of the light, as 8-bit red, green and blue."""
    shape = (light.shape[0], light.shape[1])
    grey = light.mean(axis=2, keepdims=True)
    light = grey + rng.uniform(0.5, 1.2) * (light - grey)
    light = light * rng.uniform(0.6, 1.15) * np.exp(rng.normal(0, 0.04, 3))
    light = light + rng.uniform(0, 1) ** 2 * 40 * np.exp(rng.normal(0, 0.12, 3))
    light *= 1 + rng.uniform(0, 0.08) * smooth_noise(rng, shape, 300)[..., None]
    light = blur(light, rng.uniform(0.4, 1.5))
    light += rng.uniform(0.3, 3) * rng.standard_normal(light.shape, np.float32)
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(60, 100))]
    _, packed = cv2.imencode(".jpg", light[..., ::-1].clip(1, 255).astype(np.uint8), quality)
    unpacked = np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR_RGB), np.float32)
    return np.ascontiguousarray(np.moveaxis(unpacked, -1, 0)).clip(min=1)


def render_optical(
    rng: np.random.Generator, mask: Mask, swatches: Swatches = TYPICAL_SWATCHES
) -> Field:
    """A photograph (band, row, column) of a mask, in levels from 1 to 255."""
    shape = (mask.shape[0], mask.shape[1])
    ice, water = _paint_ice(rng, shape, swatches), _paint_water(rng, shape, swatches)
    ponds = _paint_ponds(rng, mask == POND, swatches, ice, water)
    # Brash is wet, and so darker than a floe.
    amid_water = blur(mask == OCEAN, 6)[..., None]
    ice *= 1 - rng.uniform(0, 0.5) * amid_water
    classes = mask[..., None]
    return _photograph(rng, np.where(classes == POND, ponds, np.where(classes == ICE, ice, water)))


def _enlarge(rng: np.random.Generator, mask: Mask, shape: Shape) -> Mask:
    """A random piece of a mask, turned, and enlarged up to three times with smooth outlines."""
    mask = np.rot90(mask, int(rng.integers(4)))[:: rng.choice([-1, 1])]
    zoom = max(np.exp(rng.uniform(-0.2, 1.1)), *np.divide(shape, mask.shape))
    rows, columns = (int(side / zoom) for side in shape)
    top, left = (rng.integers(n + 1) for n in np.subtract(mask.shape, (rows, columns)))
    piece = mask[top : top + rows, left : left + columns]
    shares = [
        cv2.resize(blur(piece == code, 0.6), shape[::-1], interpolation=cv2.INTER_CUBIC)
        + 0.08 * smooth_noise(rng, shape, 4)
        for code in (POND, ICE, OCEAN)
    ]
    return np.asarray(np.argmax(shares, axis=0), np.uint8)


def _add_detail(rng: np.random.Generator, mask: Mask) -> Mask:
    """What a camera sees and thermal imagery does not: brash, more ponds, and submerged ice."""
    shape = (mask.shape[0], mask.shape[1])
    mask, is_ocean = mask.copy(), mask == OCEAN
    if rng.random() < 0.6:
        shore_px = cv2.distanceTransform((~is_ocean).view(np.uint8), cv2.DIST_L2, 3)
        size_px = rng.uniform(6, 30)
        hollows = _texture(rng, shape, (size_px / 2.5, size_px, size_px * 2))
        level = rng.uniform(0.3, 1.8) + 0.5 * smooth_noise(rng, shape, 150)
        mask[~is_ocean & (hollows > level + 3 * np.exp(-shore_px / 8))] = POND
    if rng.random() < 0.25:
        offshore_px = cv2.distanceTransform(is_ocean.view(np.uint8), cv2.DIST_L2, 3)
        mask[is_ocean & (offshore_px < 4 * (smooth_noise(rng, shape, 30) - 0.7))] = POND
    if rng.random() < 0.6:
        level = rng.uniform(0.6, 2.5) + 0.8 * smooth_noise(rng, shape, 70)
        mask[is_ocean & (_texture(rng, shape, (3, 6, 11)) > level.clip(min=0))] = ICE
    return mask


def optical_scene(
    seed: int, shape: Shape, outlines: Mask | None = None, swatches: Swatches = TYPICAL_SWATCHES
) -> tuple[Field, Mask]:
    """A photograph and its mask, whose floes and ponds are those of `outlines` or are generated."""
    rng = np.random.default_rng(seed)
    if outlines is None:
        cover = float(np.clip(rng.uniform(-0.1, 1.4), 0, 1))
        outlines = draw_mask(rng, shape, cover)
        if rng.random() < 0.2:  # the middle of a floe that is larger than the view
            outlines[outlines == OCEAN] = ICE
    mask = _add_detail(rng, _enlarge(rng, outlines, shape))
    image = render_optical(rng, mask, swatches)
    if rng.random() < 0.1:  # the corner that rectification leaves empty
        rows, columns = np.indices(shape)
        beyond = rows * rng.uniform(0.2, 2) + columns < rng.uniform(0.2, 0.6) * shape[1]
        image[:, beyond], mask[beyond] = np.nan, NODATA
    return image, mask
