"""Thermal frames that were saved through a matplotlib colour map."""

import functools

import numpy as np
from numpy.typing import NDArray

_COLOUR_MAPS = ("cividis", "viridis", "inferno", "magma", "plasma", "turbo", "coolwarm", "hot")
_FEWEST_COLOURS = 8  # fewer could lie on a colour map by chance


def _pack(rgb: NDArray[np.generic]) -> NDArray[np.int32]:
    red, green, blue = rgb.astype(np.int32)
    return np.asarray(red << 16 | green << 8 | blue)


@functools.cache
def _palettes() -> list[NDArray[np.int32]]:
    from matplotlib import colormaps

    return [_pack(colormaps[name](np.arange(256), bytes=True).T[:3]) for name in _COLOUR_MAPS]


def undo_false_colour(image: NDArray[np.float32]) -> NDArray[np.float32]:
    """The one band behind an image whose every colour is from one colour map; else the image."""
    if len(image) != 3:
        return image
    sample = image[:, :: max(1, image.shape[1] // 64)].reshape(3, -1)
    colours = np.unique(_pack(sample[:, np.isfinite(sample).all(axis=0)]))
    if not _FEWEST_COLOURS <= len(colours) <= 256:
        return image
    valid = np.isfinite(image).all(axis=0)
    packed = _pack(image[:, valid])
    for palette in _palettes():
        order = np.argsort(palette)
        levels = order[np.searchsorted(palette[order], packed).clip(max=255)]
        if np.array_equal(palette[levels], packed):
            grey = np.full((1, *valid.shape), np.nan, np.float32)
            grey[0, valid] = levels
            return grey
    return image
