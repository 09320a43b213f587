"""The colours of ice, ponds, sea and shadows, as (row, column, band) with white ice near 1."""

import cv2
import numpy as np

from meltpond.classes import GREY_ICE, ICE, OCEAN, POND, SHADOW
from meltpond.datasets.synthetic.optical import Mask, Swatches
from meltpond.datasets.synthetic.photographs.fields import (
    distance_inside,
    log_uniform,
    noise,
    patches,
    stretched,
    texture,
)
from meltpond.datasets.synthetic.thermal import Field, Shape, blur

_WHITE_LEVEL = 220  # of sunlit ice in OSSP's tables
_BLUE_SKY = np.array([0.62, 1.0, 1.55], np.float32)
_WET_ICE = np.array([0.84, 0.95, 0.99], np.float32)
_SEDIMENT = np.array([0.9, 0.86, 0.8], np.float32)
_THROUGH_ICE = np.array([0.8, 1.04, 1.02], np.float32)  # ice and water absorb red light


def _colour(rng: np.random.Generator, swatches: Swatches, code: int) -> Field:
    return np.asarray(rng.choice(swatches[code])[:3] / _WHITE_LEVEL, np.float32)


def _saturated(colours: Field, saturation: float) -> Field:
    grey = colours.mean(axis=-1, keepdims=True)
    return np.asarray(grey + saturation * (colours - grey), np.float32).clip(min=0)


def _blend(under: Field, over: Field, share: Field) -> Field:
    return np.asarray(under + share[..., None] * (over - under), np.float32)


def paint_ice(rng: np.random.Generator, mask: Mask, swatches: Swatches) -> Field:
    """White ice with wet, grey and dirty patches, hairline cracks and darker brash."""
    shape = (mask.shape[0], mask.shape[1])
    white = _colour(rng, swatches, ICE)
    white = _saturated(white / white[1], rng.uniform(0, 1))
    grey = np.maximum(_colour(rng, swatches, GREY_ICE), rng.uniform(0.55, 0.8) * white)
    ice = np.broadcast_to(white, (*shape, 3))
    for colour, level in (
        (white * rng.uniform(0.75, 0.95), rng.uniform(-0.8, 1.5)),
        (white * _WET_ICE, rng.uniform(0, 3)),
        (_saturated(grey, rng.uniform(0, 1)), rng.uniform(0.6, 3.5)),
        (white * _SEDIMENT, rng.uniform(1, 8)),
    ):
        if level < 2.5:
            ice = _blend(ice, colour, patches(rng, shape, log_uniform(rng, 25, 160), level))
    shade = 1 + log_uniform(rng, 0.005, 0.05) * texture(rng, shape, (1.5, 4, 9, 25))
    if rng.random() < 0.3:
        cracks = np.abs(texture(rng, shape, (25, 90, 90, 90))) < 0.02
        shade *= 1 - rng.uniform(0.1, 0.4) * cracks * patches(rng, shape, 80, 0)
    amid_water = blur(mask == OCEAN, 4) * (1 + 0.4 * noise(rng, shape, 9))
    shade *= 1 - rng.uniform(0, 0.5) * amid_water.clip(0, 1)
    return np.asarray(ice * shade[..., None], np.float32)


def add_level_snow(rng: np.random.Generator, ice: Field) -> Field:
    """Wide fields of snow with next to no texture, so that smooth does not mean water."""
    shape = (ice.shape[0], ice.shape[1])
    colour = np.median(ice[::4, ::4], axis=(0, 1)) * rng.uniform(0.7, 1.05)
    cover = rng.uniform(0.85, 1) * patches(rng, shape, 300, rng.uniform(-1.8, 0))
    return _blend(ice, colour.astype(np.float32), cover)


def paint_sea(rng: np.random.Generator, shape: Shape, swatches: Swatches) -> Field:
    """Deep water, with the reflection of a grey or blue sky, waves, and sometimes glints."""
    deep = np.minimum(_colour(rng, swatches, OCEAN), 0.2) * rng.uniform(0.3, 1)
    sky = 0.17 * rng.random() ** 1.5 * _BLUE_SKY ** rng.uniform(-0.1, 1)
    waves = stretched(rng, texture(rng, shape, (1.5, 4, 12, 90)), rng.uniform(1, 3))
    sea = (deep + sky) * (1 + log_uniform(rng, 0.01, 0.2) * waves)[..., None]
    if rng.random() < 0.1:
        sea += rng.uniform(0.1, 0.5) * (noise(rng, shape, 1.5) - 2.3).clip(0, 1)[..., None]
    return np.asarray(sea, np.float32).clip(min=0)


def add_submerged_ice(rng: np.random.Generator, sea: Field, mask: Mask) -> Field:
    """The green feet of floes under water, and grey slush. Both count as ocean."""
    shape = (mask.shape[0], mask.shape[1])
    if rng.random() < 0.35:
        reach_px = log_uniform(rng, 2, 12) * (texture(rng, shape, (8, 30)) - rng.uniform(0, 1))
        foot = (1 - distance_inside(mask == OCEAN) / reach_px.clip(min=0.1)).clip(0, 1) ** 0.5
        sea = _blend(sea, sea + rng.uniform(0.1, 0.4) * _THROUGH_ICE**2, foot)
    if rng.random() < 0.3:
        slush = patches(rng, shape, 50, rng.uniform(0, 1.3))
        slush *= (1 + rng.uniform(0, 0.7) * texture(rng, shape, (2, 5))).clip(0, 1.6)
        sea = sea + (rng.uniform(0.04, 0.2) * slush)[..., None]
    return sea


def paint_ponds(rng: np.random.Generator, mask: Mask, swatches: Swatches, sea: Field) -> Field:
    """A pond reflects the sky as the sea does, and adds the light of the ice beneath it.

    So it is never darker than the sea of its scene, although on thin ice it comes close.
    """
    shape = (mask.shape[0], mask.shape[1])
    count, pond_of_pixel = cv2.connectedComponents((mask == POND).astype(np.uint8))
    typical = _colour(rng, swatches, POND)
    own = rng.choice(swatches[POND], count)[:, :3] / _WHITE_LEVEL
    colours = _saturated(typical + rng.uniform(0.1, 0.8) * (own - typical), rng.uniform(0.45, 1.3))
    colours *= np.minimum(1, 0.76 / colours[:, 1:2].clip(min=0.01))
    usual = rng.choice([-0.2, 0.25, 0.7], p=[0.68, 0.24, 0.08])
    thinness = usual + 0.13 * rng.normal(size=(count,))[pond_of_pixel]
    thinness = (thinness + 0.13 * noise(rng, shape, 90)).clip(0, 0.88)
    shade = (1 - thinness) * (1 + rng.uniform(0.02, 0.12) * texture(rng, shape, (4, 12, 30)))
    bottom = (colours[pond_of_pixel] * shade[..., None]).astype(np.float32)
    # Thin ice scatters little blue light back, so dark ponds are greenish.
    bottom[..., 2] *= 1 - rng.uniform(0, 0.2) * thinness
    shallows = rng.uniform(0, 0.4) * np.exp(-distance_inside(mask == POND) / rng.uniform(1, 5))
    bottom = _blend(bottom, 0.9 * _THROUGH_ICE, shallows)
    return np.asarray(sea + (1 - 1.3 * sea) * bottom, np.float32)


def illumination(
    rng: np.random.Generator, direct: Field, swatches: Swatches, shadow_depth: float
) -> Field:
    """The light on each pixel, from the colour of shadow where `direct` is 0 to white at 1.

    `shadow_depth` is 0 under thick cloud, and 1 for shadows as deep as those in `swatches`.
    """
    shadow = _saturated(_colour(rng, swatches, SHADOW), rng.uniform(0.45, 1.15)).clip(0, 0.9)
    shadow = shadow ** np.float32(shadow_depth) * _THROUGH_ICE ** (0.7 * rng.random() ** 3)
    # Sunlit ice nearby lightens a shadow.
    light = (direct + rng.uniform(0, 0.25) * (blur(direct, 5) - direct)).clip(min=0)
    light = np.where(light < 1, light ** rng.uniform(0.6, 1), 1 + 0.35 * (light - 1))
    return np.asarray(shadow + (1 - shadow) * light[..., None], np.float32)
