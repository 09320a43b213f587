"""Thermal frames that were saved through a colour map, with or without JPEG's losses."""

import functools

import numpy as np
from numpy.typing import NDArray

Colours = NDArray[np.float32]  # (colour, 3)

COLOUR_MAPS = (
    *("cividis", "viridis", "inferno", "magma", "plasma", "turbo", "jet", "rainbow"),
    *("hot", "afmhot", "gnuplot2", "coolwarm", "bwr", "RdYlBu_r", "Spectral_r"),
)
UNKNOWN_MAP = "unknown"
COLOUR_TABLE = "its colour table is a false-colour scale"
_FEWEST_COLOURS = 8  # fewer could lie on a colour map by chance
_SAMPLE_SIDE = 48
# JPEG keeps brightness and blurs colour, so distances are in YCbCr with colour at half weight.
_TO_YCC = np.array([[0.299, 0.587, 0.114], [-0.084, -0.166, 0.25], [0.25, -0.209, -0.041]], "f4").T
# Distances from a colour map: of half of a picture's pixels, of most, and of any that is kept.
_MEDIAN_OFF, _MOST_OFF, _FARTHEST_OFF = 4.0, 14.0, 36.0
_FEWEST_SCALE_COLOURS = 24
_LEAST_SPAN = 40  # of a colour map's 256 levels


def _pack(rgb: NDArray[np.generic]) -> NDArray[np.int32]:
    red, green, blue = rgb.astype(np.int32).T
    return np.asarray(red << 16 | green << 8 | blue)


@functools.cache
def _palette(name: str) -> Colours:
    from matplotlib import colormaps

    return np.asarray(colormaps[name](np.arange(256), bytes=True)[:, :3], np.float32)


def _nearest(colours: Colours, name: str) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """Each colour's nearest level of a colour map, and how far it is from that."""
    points, curve = (rgb.astype(float) @ _TO_YCC for rgb in (colours, _palette(name)))
    levels = ((curve**2).sum(axis=1) - 2 * points @ curve.T).argmin(axis=1)
    return levels, np.linalg.norm(points - curve[levels], axis=1).astype(np.float32)


def _sample(image: NDArray[np.float32]) -> Colours:
    """Colours from all over the picture, but not the white or black of a margin or of text."""
    rows, columns = (max(1, side // _SAMPLE_SIDE) for side in image.shape[1:])
    colours = image[:, ::rows, ::columns].reshape(3, -1).T
    return np.asarray(colours[(colours.min(axis=1) < 245) & (colours.max(axis=1) > 10)])


def _may_be_false(colours: Colours) -> bool:
    """A quick look that spares photographs the search: their ice is pale, and nothing is warm."""
    red, green, blue = colours.T
    is_pale = np.mean(colours.min(axis=1) > 170) > 0.02
    has_warm = np.mean(np.maximum(red, green) - blue > 40) > 0.002
    return bool(has_warm or (not is_pale and np.mean(blue - red > 40) > 0.2))


def is_colour_scale(table: Colours) -> bool:
    """Whether a picture's colour table runs smoothly through many colours that are not grey."""
    if len(np.unique(_pack(table))) < 2 * _FEWEST_SCALE_COLOURS or not np.ptp(table, axis=1).any():
        return False
    return bool(np.percentile(np.abs(np.diff(table, axis=0)).max(axis=1), 98) <= 12)


def _is_unnatural(colours: Colours) -> NDArray[np.bool_]:
    """Ice and water are grey, blue or dull green. In near infrared, land is red."""
    red, green, blue = colours.T
    chroma = np.ptp(colours, axis=1)
    is_blue = (blue + 0.3 * chroma >= green) & (green + 10 >= red)
    is_red = (red > green) & (np.abs(green - blue) < 0.25 * chroma)
    least = np.select([is_red, is_blue, green > red + 10], [np.inf, 100, 60], 25)
    return np.asarray((chroma > 0.45 * colours.max(axis=1)) & (chroma > least))


def _is_unknown_map(colours: Colours) -> bool:
    """Whether brightness alone gives the colour, or most colours are none that sea ice has."""
    distinct = np.unique(colours, axis=0)
    if _FEWEST_SCALE_COLOURS <= len(distinct) <= 256 and len(distinct) < len(colours) / 4:
        ordered = distinct[np.argsort(distinct @ _TO_YCC[:, 0])]
        is_tinted = np.ptp(distinct, axis=1).max() > 12
        if is_tinted and np.mean(np.diff(ordered, axis=0).min(axis=1) < 0) < 0.02:
            return True  # a lossless picture: no band ever falls as the brightness rises
    is_unnatural = _is_unnatural(colours)
    is_glaring = is_unnatural & (np.ptp(colours, axis=1) > 150)
    return bool(is_unnatural.mean() > 0.5 or is_glaring.mean() > 0.15)


def _known_map(colours: Colours) -> str | None:
    fits = []
    for name in COLOUR_MAPS:
        levels, off = _nearest(colours, name)
        median, most = np.percentile(off, (50, 85))
        is_wide = np.ptp(np.percentile(levels, (0.5, 99.5))) >= _LEAST_SPAN
        if most == 0 or (median <= _MEDIAN_OFF and most <= _MOST_OFF and is_wide):
            fits.append((float(np.minimum(off, _MOST_OFF).mean()), name))
    return min(fits)[1] if fits else None


def find_colour_map(image: NDArray[np.float32]) -> str | None:
    """The colour map of a (band, row, column) image, if it has one; it may be `UNKNOWN_MAP`."""
    colours = _sample(image) if len(image) == 3 else np.empty((0, 3), np.float32)
    if not len(colours) or colours.max() > 255 or colours.min() < 0:
        return None
    if len(np.unique(_pack(colours))) < _FEWEST_COLOURS:
        return None
    known = _known_map(colours) if _may_be_false(colours) else None
    return known or (UNKNOWN_MAP if _is_unknown_map(colours) else None)


def undo_colour_map(image: NDArray[np.float32], name: str) -> NDArray[np.float32]:
    """The one band behind a picture. A colour that is far from the map becomes no data."""
    pixels = image.reshape(3, -1).T
    packed, places = np.unique(_pack(np.nan_to_num(pixels).clip(0, 255)), return_inverse=True)
    colours = (packed[:, None] >> np.array([16, 8, 0]) & 255).astype(np.float32)
    found = [_nearest(some, name) for some in np.array_split(colours, len(colours) // 4096 + 1)]
    levels, off = (np.concatenate(each) for each in zip(*found, strict=True))
    band = np.where(off <= _FARTHEST_OFF, levels, np.nan).astype(np.float32)[places]
    band[np.isnan(pixels[:, 0])] = np.nan
    return band.reshape(1, *image.shape[1:])
