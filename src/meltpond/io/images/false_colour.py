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
_MOST_BIAS = 1.5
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
    is_blue = (blue + 0.3 * chroma >= green) & (green >= red)
    is_red = (red > green) & (np.abs(green - blue) < 0.25 * chroma) & (chroma < 0.95 * red)
    least = np.select([is_red, is_blue, green > red + 10], [np.inf, 100, 60], 15)
    return np.asarray((chroma > 0.45 * colours.max(axis=1)) & (chroma > least))


def _is_exact_map(colours: Colours) -> bool:
    """Whether brightness alone gives the colour, as in a picture that was saved without loss."""
    distinct = np.unique(colours, axis=0)
    if not _FEWEST_SCALE_COLOURS <= len(distinct) <= min(256, len(colours) / 4):
        return False
    steps = np.diff(distinct[np.argsort(distinct @ _TO_YCC[:, 0])], axis=0)
    chroma = np.ptp(distinct, axis=1)
    never_falls = np.mean(steps.min(axis=1) < 0) < 0.02
    is_smooth = np.median(np.abs(steps).max(axis=1)) <= 3
    return bool((never_falls and chroma.max() > 12) or (is_smooth and np.median(chroma) > 50))


def _is_thin(colours: Colours) -> bool:
    """Whether the colours crowd along a line or a surface, and do not fill a volume."""
    some = colours[:: len(colours) // 300 + 1] @ _TO_YCC
    distances = np.linalg.norm(some[:, None] - some, axis=2)
    return bool(np.median(np.partition(distances, 1)[:, 1]) < 7)


def _follows_brightness(colours: Colours) -> bool:
    brightness, chroma = np.split(colours @ _TO_YCC, [1], axis=1)
    steps = np.linalg.norm(np.diff(chroma[np.argsort(brightness[:, 0])], axis=0), axis=1)
    return bool(np.median(steps) <= _MEDIAN_OFF)


def _is_unknown_map(colours: Colours) -> bool:
    """Glaring colours; or unnatural ones that follow the brightness, with no ice among them."""
    is_unnatural, chroma = _is_unnatural(colours), np.ptp(colours, axis=1)
    if np.mean(is_unnatural & (chroma > 150)) > 0.15 and _is_thin(colours):
        return True
    is_lit = colours.max(axis=1) > 60  # in dark colours, the hue hardly shows
    share = max(is_unnatural.mean(), is_unnatural[is_lit].mean() if is_lit.mean() > 0.03 else 0)
    is_like_ice = (colours.min(axis=1) > 130) & (chroma < 50) & (colours[:, 2] >= colours[:, 0])
    is_tinted = share > 0.5 and is_like_ice.mean() < 0.08 and _follows_brightness(colours)
    return is_tinted or _is_exact_map(colours)


def _bias(colours: Colours, levels: NDArray[np.intp], name: str) -> float:
    """How far the colours are to one side of a map. JPEG scatters them, another map shifts them."""
    residuals, parts = (colours - _palette(name)[levels]) @ _TO_YCC, levels // 16
    shifts = {part: np.median(residuals[parts == part], axis=0) for part in np.unique(parts)}
    return float(sum(np.linalg.norm(shift) * np.mean(parts == p) for p, shift in shifts.items()))


def _known_map(colours: Colours) -> str | None:
    fits = []
    for name in COLOUR_MAPS:
        levels, off = _nearest(colours, name)
        median, most = np.percentile(off, (50, 85))
        is_wide = np.ptp(np.percentile(levels, (0.5, 99.5))) >= _LEAST_SPAN
        is_near = median <= _MEDIAN_OFF and most <= _MOST_OFF and is_wide
        if most == 0 or is_near:
            is_same = _bias(colours, levels, name) <= max(_MOST_BIAS, 0.45 * most)
            fits.append(
                (float(np.minimum(off, _MOST_OFF).mean()), name if is_same else UNKNOWN_MAP)
            )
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
