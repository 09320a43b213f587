"""Masks as people draw and save them, turned into class codes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meltpond.classes import FOREST, ICE, NODATA, OCEAN, POND, SURFACE
from meltpond.errors import InputError
from meltpond.io.ossp_files import is_ossp_mask, read_as_labels
from meltpond.io.pictures import is_grey_mode, open_picture

Legend = Mapping[tuple[int, int, int], int]  # each colour's class code
_CODES = (POND, ICE, OCEAN, NODATA)
_TOLERANCE = 16  # levels by which a painted colour may be off
_STRAY = 254  # marks a pixel of no known colour while a mask is decoded
_WIDEST_EDGE_PX = 9


def _has_colours_of_the_forest(picture: Image.Image) -> bool:
    """The palette outlasts the scheme's name, which a painting program drops on saving."""
    levels = [level for colour in FOREST.colours for level in colour]
    return (picture.getpalette() or [])[: len(levels)] == levels


def read_drawing(path: Path, by_colour: bool = False) -> NDArray[Any]:
    """A picture's values as (row, column), or (row, column, 3) if in colour; NaN if transparent.

    A coloured palette's indices are taken for class codes, unless `by_colour` is set.
    """
    picture = open_picture(path)
    if is_ossp_mask(path):
        return FOREST.to_surfaces(read_as_labels(path, np.asarray(picture)))
    if is_grey_mode(picture):
        values = np.asarray(picture)
        return values // 257 if picture.mode.startswith("I;16") and values.max() > 255 else values
    rgba = np.asarray(picture.convert("RGBA"))
    rgb, transparent = rgba[..., :3], rgba[..., 3] == 0
    is_grey = bool((np.ptp(rgb[~transparent], axis=-1) <= 2).all())
    if picture.mode == "P" and not by_colour:
        indices = np.asarray(picture)
        if _has_colours_of_the_forest(picture):
            return FOREST.to_surfaces(indices)
        if "meltpond_scheme" in picture.info or (not is_grey and np.isin(indices, _CODES).all()):
            return indices
    values = (rgb[..., 0] if is_grey else rgb).astype(np.float32)
    values[transparent] = np.nan
    return values


def holds_codes(drawing: NDArray[Any]) -> bool | None:
    """Whether a mask is in class codes or painted; None if it has only 0 and 255, as both may."""
    if drawing.ndim == 3:
        return False
    codes = np.count_nonzero((drawing > 0) & (drawing < _TOLERANCE))
    greys = np.count_nonzero((drawing >= _TOLERANCE) & (drawing < NODATA))
    return bool(codes > greys) if codes or greys else None


def _from_codes(name: str, drawing: NDArray[Any]) -> NDArray[np.uint8]:
    codes = np.where(np.isnan(drawing), NODATA, drawing)
    unknown = np.setdiff1d(codes, _CODES)
    if unknown.size:
        shown = ", ".join(f"{value:g}" for value in unknown[:6])
        raise InputError(f"{name}: unknown mask values ({shown}). Use {SURFACE.legend}.")
    return codes.astype(np.uint8)


def _grey_legend(drawing: NDArray[Any]) -> Legend:
    """Black pond, white ocean, and for ice whichever middle grey was used most."""
    middle = drawing[(drawing > 48) & (drawing < 208)].astype(int)
    grey = int(np.bincount(middle).argmax()) if middle.size else 128
    return {(0, 0, 0): POND, (grey, grey, grey): ICE, (255, 255, 255): OCEAN}


def _widen(region: NDArray[np.bool_], size: int) -> NDArray[np.bool_]:
    return np.asarray(cv2.dilate(region.astype(np.uint8), np.ones((size, size), np.uint8)) > 0)


def _from_paint(name: str, drawing: NDArray[Any], legend: Legend) -> NDArray[np.uint8]:
    colours = np.atleast_3d(drawing).astype(np.float32)
    mask = np.full(colours.shape[:2], _STRAY, np.uint8)
    for colour, code in legend.items():
        mask[np.abs(colours - np.array(colour, np.float32)).max(axis=-1) <= _TOLERANCE] = code
    stray = (mask == _STRAY) & ~np.isnan(colours[..., 0])
    mask[np.isnan(colours[..., 0])] = NODATA
    if not stray.any():
        return mask

    solid = ~_widen(~stray, _WIDEST_EDGE_PX)
    if solid.any():
        value = ", ".join(f"{level:g}" for level in colours[solid][0])
        raise InputError(
            f"{name}: unknown mask value ({value}). Paint pond black, ice grey and ocean "
            "white, or give each class's colour as a legend."
        )
    # A soft edge from black to white passes through the grey of ice: that is no ice either.
    thick_ice = _widen(~_widen(mask != ICE, 3), 5)
    between = _widen(mask == POND, 7) & _widen(mask == OCEAN, 7)
    stray |= (mask == ICE) & between & ~thick_ice
    _, nearest = cv2.distanceTransformWithLabels(
        stray.astype(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    code_of_label = np.zeros(nearest.max() + 1, np.uint8)
    code_of_label[nearest[~stray]] = mask[~stray]
    return code_of_label[nearest]


def decode_mask(
    name: str, drawing: NDArray[Any], coded: bool, legend: Legend | None = None
) -> NDArray[np.uint8]:
    """Class codes for a drawing. Stray values along edges take their nearest pixel's class."""
    if coded:
        return _from_codes(name, drawing)
    if legend is None:
        ours = dict(zip(SURFACE.colours, SURFACE.surfaces, strict=True))
        legend = ours if drawing.ndim == 3 else _grey_legend(drawing)
    return _from_paint(name, drawing, legend)


def shrink_mask(mask: NDArray[np.uint8], shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """Bring a mask that was drawn enlarged to its image's shape, by majority."""
    codes = np.unique(mask)
    shares = [
        cv2.resize((mask == code).astype(np.float32), shape[::-1], interpolation=cv2.INTER_AREA)
        for code in codes
    ]
    return np.asarray(codes[np.argmax(shares, axis=0)])
