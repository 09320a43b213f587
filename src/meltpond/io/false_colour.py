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
def _palette(name: str) -> NDArray[np.int32]:
    from matplotlib import colormaps

    return _pack(colormaps[name](np.arange(256), bytes=True).T[:3])


def find_colour_map(image: NDArray[np.float32]) -> str | None:
    """The colour map that every colour of a (band, row, column) image is from, if there is one."""
    if len(image) != 3:
        return None
    sample = image[:, :: max(1, image.shape[1] // 64)].reshape(3, -1)
    colours = np.unique(_pack(sample[:, np.isfinite(sample).all(axis=0)]))
    if not _FEWEST_COLOURS <= len(colours) <= 256:
        return None
    packed = _pack(image[:, np.isfinite(image).all(axis=0)])
    return next((name for name in _COLOUR_MAPS if np.isin(packed, _palette(name)).all()), None)


def undo_colour_map(image: NDArray[np.float32], name: str) -> NDArray[np.float32]:
    """The one band behind a picture. A colour that is not of the map becomes no data."""
    palette, packed = _palette(name), _pack(np.nan_to_num(image, nan=-1))
    order = np.argsort(palette)
    levels = order[np.searchsorted(palette[order], packed).clip(max=255)]
    return np.where(palette[levels] == packed, levels, np.nan).astype(np.float32)[None]
