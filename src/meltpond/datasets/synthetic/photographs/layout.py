"""Where the floes, leads, brash and ponds of a synthetic photograph lie."""

import cv2
import numpy as np

from meltpond.classes import ICE, OCEAN, POND
from meltpond.datasets.synthetic.optical import Mask
from meltpond.datasets.synthetic.photographs.fields import (
    distance_inside,
    log_uniform,
    noise,
    stretched,
    texture,
)
from meltpond.datasets.synthetic.thermal import Shape, blur, draw_mask, polygons

_MOST_ZOOM = 5.0  # beyond it, a training crop would seldom hold an edge


def _resampled(rng: np.random.Generator, outlines: Mask, shape: Shape, zoom: float) -> Mask:
    """A random piece of a mask, enlarged `zoom` times, with slightly ragged edges."""
    outlines = np.rot90(outlines, int(rng.integers(4)))[:: rng.choice([-1, 1])]
    zoom = max(zoom, *np.divide(shape, outlines.shape))
    rows, columns = (int(side / zoom) for side in shape)
    top, left = (rng.integers(n + 1) for n in np.subtract(outlines.shape, (rows, columns)))
    piece = outlines[top : top + rows, left : left + columns]
    raggedness = rng.uniform(0.03, 0.15)
    shares = [
        cv2.resize(blur(piece == code, 0.6), shape[::-1], interpolation=cv2.INTER_LINEAR)
        + raggedness * noise(rng, shape, 3 + zoom)
        for code in (POND, ICE, OCEAN)
    ]
    return np.asarray(np.argmax(shares, axis=0), np.uint8)


def _fractured(rng: np.random.Generator, shape: Shape) -> Mask:
    """Pack ice that broke, and whose pieces drifted a little: leads with matching sides."""
    reach = round(log_uniform(rng, 2, 24))
    rows, columns = shape
    pieces = polygons(rng, (rows + 2 * reach, columns + 2 * reach), log_uniform(rng, 50, 200))
    ice = np.zeros(shape, bool)
    for piece in range(1, pieces.max() + 1):
        top, left = rng.integers(2 * reach + 1, size=2)
        if rng.random() < 0.94:
            ice |= pieces[top : top + rows, left : left + columns] == piece
    return np.where(ice, ICE, OCEAN).astype(np.uint8)


def _floes(rng: np.random.Generator, shape: Shape, zoom: float) -> Mask:
    kind = rng.choice(["solid", "fractured", "floes", "loose"], p=[0.25, 0.37, 0.24, 0.14])
    if kind == "solid":
        return np.full(shape, ICE, np.uint8)
    if kind == "fractured":
        return _fractured(rng, shape)
    cover = rng.uniform(0.6, 1) if kind == "floes" else max(0, rng.uniform(-0.25, 0.6))
    side = max(96, round(max(shape) / zoom))
    return _resampled(rng, draw_mask(rng, (side, side), cover), shape, zoom)


def _add_ponds(rng: np.random.Generator, mask: Mask, pixel_m: float) -> None:
    shape = (mask.shape[0], mask.shape[1])
    size_px = float(np.clip(log_uniform(rng, 3, 14) / pixel_m, 3.5, 45))
    hollows = texture(rng, shape, (size_px / 2.2, size_px, size_px, size_px * 2))
    hollows = stretched(rng, hollows, 1 + 2 * rng.random() ** 3)
    level = rng.uniform(0.2, 1.7) + rng.uniform(0.1, 0.6) * noise(rng, shape, 130)
    shore_px = distance_inside(mask != OCEAN)
    drained = 4 * np.exp(-shore_px / rng.uniform(2, 3 + size_px / 3))
    mask[(mask == ICE) & (hollows > level + drained)] = POND


def _add_brash(rng: np.random.Generator, mask: Mask) -> None:
    shape = (mask.shape[0], mask.shape[1])
    size_px = log_uniform(rng, 2, 7)
    level = rng.uniform(0.5, 2.5) + 0.9 * noise(rng, shape, 60)
    pieces = texture(rng, shape, (size_px, 2 * size_px, 3 * size_px)) > level.clip(min=0)
    mask[(mask == OCEAN) & pieces] = ICE


def draw_layout(
    rng: np.random.Generator,
    shape: Shape,
    pixel_m: float,
    has_ponds: bool,
    outlines: Mask | None = None,
) -> Mask:
    """A mask of pond, ice and ocean.

    Args:
        rng: The source of random numbers.
        shape: Rows and columns.
        pixel_m: The size of a pixel, which sets the sizes of floes and ponds.
        has_ponds: Whether the ice is melting.
        outlines: A mask with pixels of about 1 m to take floes and ponds from. By default the
            scene is solid ice, broken pack ice, floes or open water.
    """
    zoom = min(1 / pixel_m, _MOST_ZOOM)
    mask = _floes(rng, shape, zoom) if outlines is None else _resampled(rng, outlines, shape, zoom)
    if not has_ponds or (outlines is None and rng.random() < 0.6):
        mask[mask == POND] = ICE
    if has_ponds and (rng.random() < 0.55 or not (mask == POND).any()):
        _add_ponds(rng, mask, pixel_m)
    if rng.random() < 0.5:
        _add_brash(rng, mask)
    return mask
