"""A mask's file as the values that were drawn: class codes, grey levels or colours."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import FOREST, ICE, NODATA, OCEAN, POND, SCHEMES, ClassScheme, find_scheme
from meltpond.errors import InputError
from meltpond.io.files import require_file
from meltpond.io.frames import require_size
from meltpond.io.images.orientation import upright
from meltpond.io.images.pictures import PICTURE_SUFFIXES, is_grey_mode, open_picture, read_picture
from meltpond.io.images.rasters import open_raster, orientation_of, read_raster
from meltpond.io.labels.ossp_masks import is_ossp_mask, read_as_labels
from meltpond.io.stacks import map_array, open_stack

Colour = tuple[int, int, int]
Palette = dict[int, Colour]  # the colour of each index that a mask uses
_Band = tuple[NDArray[Any] | None, Palette, ClassScheme | None]
_MOST_CLASSES = 64
_SAMPLED_MASKS = 32
CODES = (POND, ICE, OCEAN, NODATA)
# What the colours of our own masks stand for, whichever model made them.
OUR_COLOURS = dict(zip(FOREST.colours, FOREST.surfaces, strict=True)) | {FOREST.palette[-1]: NODATA}


def require_surfaces(path: Path, tags: Mapping[Any, Any]) -> None:
    """Refuse a mask of ours whose codes stand for an ice chart's classes."""
    scheme = SCHEMES.get(tags.get("meltpond_scheme", ""))
    if scheme is not None and not scheme.surfaces:
        raise InputError(
            f"{path}: holds ice-chart classes that a model gave, and this needs pond, ice and "
            "ocean. Its concentration is in its table's column sic."
        )


def as_levels(values: NDArray[Any], usual: NDArray[Any] | None = None) -> NDArray[Any]:
    """Shades that were saved in 16 bits, or from 0 to 1, as 0 to 255. Codes stay codes.

    `usual` has the values of the masks that were saved with this one, if there are any.
    """
    usual = values if usual is None else usual
    top = np.fmax.reduce(usual, axis=None)
    if values.dtype.kind == "f" and top <= 1 and (usual % 1 > 0).any():
        return np.asarray(np.round(values * 255))
    if 4095 < top <= 65535:
        return np.where(values > OCEAN, np.round(values / 257), values)
    return values


def _is_one_hot(bands: NDArray[Any], axis: int) -> bool:
    """Whether the axis has a 1 or a probability for each class."""
    if not (1 < bands.shape[axis] <= _MOST_CLASSES and bands.min() >= 0 and bands.max() <= 1):
        return False
    sums = bands.sum(axis, np.float32)
    return bool(sums.any() and np.allclose(sums[sums > 0], 1, atol=0.02))


def _one_hot_codes(bands: NDArray[Any], axis: int) -> NDArray[np.float32]:
    """The axis is kept, with a length of 1. All zeros become NaN."""
    codes = bands.argmax(axis, keepdims=True).astype(np.float32)
    return np.where(bands.any(axis, keepdims=True), codes, np.float32(np.nan))


def _sample(masks: Any) -> Any:
    return masks[:: -(-len(masks) // _SAMPLED_MASKS)]


class MaskStack:
    """The masks in a `.npy` file, of which `count` are expected.

    An even sample of them decides what the values mean, since one mask may show a single class.
    """

    def __init__(self, path: Path, count: int = 1) -> None:
        self.path = path
        ndim = map_array(path).ndim
        is_banded = ndim == 4 or (ndim == 3 and count == 1)
        is_one_hot = is_banded and _is_one_hot(_sample(self._bands()), axis=1)
        self._stack = None if is_one_hot else open_stack(path)
        if self._stack is not None:
            self._usual = np.unique(self._stack.values(_sample(range(len(self._stack)))))

    def _bands(self) -> NDArray[Any]:
        array = map_array(self.path)
        masks = array if array.ndim == 4 else array[None]
        return np.moveaxis(masks, -1, 1) if masks.shape[-1] < masks.shape[1] else masks

    def __len__(self) -> int:
        return len(self._bands() if self._stack is None else self._stack)

    def levels(self, index: int) -> NDArray[Any]:
        """One mask as (band, row, column)."""
        if self._stack is None:
            return _one_hot_codes(self._bands()[index], axis=0)
        return as_levels(self._stack.values([index])[0], self._usual)


def from_bands(bands: NDArray[np.float32]) -> NDArray[Any]:
    """(band, row, column) as a drawing. A fourth band is opacity, unless they are one-hot."""
    if _is_one_hot(bands, axis=0):
        return np.asarray(_one_hot_codes(bands, axis=0)[0])
    rgb = np.moveaxis(bands[:3], 0, -1)
    values = as_levels(rgb if len(bands) >= 3 else rgb[..., 0])
    if len(bands) == 4:
        values[bands[3] == 0] = np.nan
    is_grey = values.ndim == 3 and not (np.ptp(values, axis=-1) > 2).any()
    return values[..., 0] if is_grey else values


def _used(indices: NDArray[Any], colours: NDArray[Any]) -> Palette:
    used = np.flatnonzero(np.bincount(indices.ravel())).tolist()
    return {i: tuple(colours[i, :3].tolist()) if i < len(colours) else (0, 0, 0) for i in used}


def _read_picture(path: Path) -> _Band:
    picture = open_picture(path)
    require_surfaces(path, picture.info)
    if is_grey_mode(picture) and "transparency" not in picture.info:
        return np.asarray(picture), {}, None
    if picture.mode != "P":
        return None, {}, None
    indices, colours = np.asarray(picture), np.reshape(picture.getpalette() or [], (-1, 3))
    return indices, _used(indices, colours), find_scheme(picture.info.get("meltpond_scheme"))


def _read_raster(path: Path) -> _Band:
    with open_raster(path) as raster:
        if raster.count != 1:
            require_size(path, *raster.shape)
            # Read as an image, the last of four classes could be taken for transparency.
            bands = upright(raster.read(), orientation_of(path, raster))
            return _one_hot_codes(bands, 0)[0] if _is_one_hot(bands, 0) else None, {}, None
        require_size(path, *raster.shape)
        require_surfaces(path, raster.tags())
        values = upright(raster.read(1), orientation_of(path, raster))
        if raster.colorinterp[0].name == "palette":
            colours = np.array([rgba for _, rgba in sorted(raster.colormap(1).items())])
            return values, _used(values, colours), find_scheme(raster.tags().get("meltpond_scheme"))
        # A GIS offers 0 for no data whatever it stands for, so a class's code stays that class.
        if raster.nodata is not None and raster.nodata not in CODES:
            values = np.where(values == raster.nodata, np.nan, values)
        return values, {}, None


def read_band(path: Path) -> _Band:
    """A picture's or a raster's only band, its palette, and the scheme that it is tagged with."""
    require_file(path)
    if path.suffix.lower() == ".npy":
        return None, {}, None
    return _read_picture(path) if path.suffix.lower() in PICTURE_SUFFIXES else _read_raster(path)


def _read_colours(path: Path) -> NDArray[Any]:
    read = read_picture if path.suffix.lower() in PICTURE_SUFFIXES else read_raster
    return from_bands(read(path, None)[0])


def read_with_palette(path: Path, by_colour: bool = False) -> tuple[NDArray[Any], Palette]:
    """As `read_drawing`, with the palette if it is the user's and its indices were taken."""
    require_file(path)
    if path.suffix.lower() == ".npy":
        if len(masks := MaskStack(path)) != 1:
            raise InputError(f"{path}: holds {len(masks)} masks. Save one, as (row, column).")
        return from_bands(masks.levels(0)), {}
    values, palette, tagged = read_band(path)
    if values is not None and tagged and tagged.is_own and not by_colour:
        return tagged.to_surfaces(values), {}
    if values is not None and is_ossp_mask(path):
        return FOREST.to_surfaces(read_as_labels(path, np.nan_to_num(values))), {}
    if values is not None and not palette:
        return as_levels(values), {}
    if values is not None and not by_colour:
        colours = set(palette.values())
        # A painting program may drop the scheme's name and reorder the palette; colours last.
        if colours <= OUR_COLOURS.keys():
            codes = np.zeros(max(palette) + 1, np.uint8)
            codes[list(palette)] = [OUR_COLOURS[colour] for colour in palette.values()]
            return codes[values], {}
        if tagged or len(colours) == 1 < len(palette):  # the latter was given no colours
            return values, {}
        if not all(map(_is_grey, colours)) and palette.keys() <= set(CODES):
            return values, palette
    return _read_colours(path), {}


def _translate(codes: NDArray[Any], source: ClassScheme, scheme: ClassScheme) -> NDArray[Any]:
    """Class codes of `source` as mask values for `scheme`: by name, if it has all the names."""
    if set(source.classes) <= set(scheme.classes):
        taken = tuple(scheme.mask_codes[scheme.classes.index(name)] for name in source.classes)
    else:
        taken = source.mask_codes or tuple((code,) for code in range(len(source)))
    table = np.full(256, np.nan, np.float32)
    table[: len(taken)] = [values[0] for values in taken]
    return np.asarray(table[codes])


def read_own_drawing(path: Path, scheme: ClassScheme, by_colour: bool = False) -> NDArray[Any]:
    """As `read_drawing`, for a user's own classes: a palette's indices are the mask's values."""
    if path.suffix.lower() == ".npy":
        return read_drawing(path)
    values, palette, tagged = read_band(path)
    if values is not None and not (by_colour and palette):
        if tagged:
            return _translate(values, tagged, scheme)
        if palette and set(palette.values()) <= set(scheme.palette):
            codes = np.zeros(max(palette) + 1, np.uint8)
            codes[list(palette)] = [scheme.palette.index(colour) for colour in palette.values()]
            return _translate(codes[values], scheme, scheme)
        if (
            not palette
            or not all(map(_is_grey, palette.values()))
            or len(set(palette.values())) == 1
        ):
            return values
    return _read_colours(path)


def _is_grey(colour: Colour) -> bool:
    return max(colour) - min(colour) <= 2


def read_drawing(path: Path, by_colour: bool = False) -> NDArray[Any]:
    """A mask's values as (row, column), or (row, column, 3) if in colour; NaN if transparent.

    A coloured palette's indices are taken for class codes, unless `by_colour` is set.
    """
    return read_with_palette(path, by_colour)[0]
