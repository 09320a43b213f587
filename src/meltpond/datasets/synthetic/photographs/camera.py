"""What haze, a lens, a sensor and JPEG make of the light from the surface."""

import cv2
import numpy as np

from meltpond.datasets.synthetic.photographs.fields import log_uniform, noise
from meltpond.datasets.synthetic.thermal import Field, blur

_BLUE_LIGHT = np.array([-1.0, 0.0, 1.0], np.float32)  # the logarithm of each band's gain
_GREY_SHARE = 0.1


def _through_air(rng: np.random.Generator, light: Field) -> Field:
    """Cloud shadows and vignetting, then haze, which lifts the black of water."""
    shape = (light.shape[0], light.shape[1])
    light = light * np.exp(0.22 * rng.random() ** 2 * noise(rng, shape, 170))[..., None]
    # Without ice to set the white point, thick haze over water would look just like level snow.
    thickest = 0.45 if np.percentile(light[::4, ::4, 1], 98) > 0.55 else 0.08
    haze = thickest * rng.random() ** 3.5 * (1 + 0.15 * noise(rng, shape, 250))[..., None]
    colour = np.exp(rng.uniform(-0.05, 0.25) * _BLUE_LIGHT + rng.normal(0, 0.03, 3))
    return np.asarray(light * (1 - haze) + haze * colour.astype(np.float32), np.float32)


def _through_lens(rng: np.random.Generator, levels: Field) -> Field:
    """A lens blurs light, and resizing blurs levels. Some cameras then sharpen."""
    gamma = rng.uniform(1, 2.2)
    levels = blur(levels.clip(min=1e-4) ** gamma, log_uniform(rng, 0.45, 1.4)) ** (1 / gamma)
    if rng.random() < 0.3:
        levels += rng.uniform(0.2, 0.9) * (levels - blur(levels, 1.3))
    return levels


def _exposed(rng: np.random.Generator, light: Field) -> Field:
    """From dull to burnt out, with any white balance, saturation and tone curve."""
    grey = light @ np.array([[0.3], [0.55], [0.15]], np.float32)
    light = grey + rng.uniform(0.6, 1.3) * (light - grey)
    balance = np.exp(rng.uniform(-0.08, 0.16) * _BLUE_LIGHT + rng.normal(0, 0.025, 3))
    light = light.clip(min=1e-4) ** log_uniform(rng, 0.85, 1.25) * balance.astype(np.float32)
    return np.asarray(255 * rng.uniform(0.42, 1.08) * light, np.float32)


def photograph(rng: np.random.Generator, light: Field) -> Field:
    """Levels from 1 to 255 as (band, row, column), from (row, column, band) light near 0 to 1.

    One photograph in ten is grey, with three equal bands.
    """
    levels = _exposed(rng, _through_lens(rng, _through_air(rng, light)))
    levels += log_uniform(rng, 0.3, 4) * rng.standard_normal((*light.shape[:2], 1), np.float32)
    levels += log_uniform(rng, 0.2, 2) * rng.standard_normal(light.shape, np.float32)
    picture = levels.clip(1, 255).round().astype(np.uint8)
    if rng.random() < 0.75:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(45, 100))]
        _, packed = cv2.imencode(".jpg", picture[..., ::-1], quality)
        picture = np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR_RGB), np.uint8)
    if rng.random() < _GREY_SHARE:
        picture = np.dstack([cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)] * 3)
    return np.ascontiguousarray(np.moveaxis(picture, -1, 0), np.float32).clip(min=1)
