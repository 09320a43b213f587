"""Masks as people draw and save them, turned into class codes."""

import itertools
from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, NODATA, OCEAN, POND, SURFACE, ClassScheme
from meltpond.errors import DatasetError, InputError
from meltpond.io.labels.mask_files import CODES, OUR_COLOURS, Colour
from meltpond.own_classes import from_mask_codes

Legend = Mapping[Colour, int]  # each colour's class code
_TOLERANCE = 16  # levels by which a painted colour may be off
_STRAY = 254  # marks a pixel of no known colour while a mask is decoded
_WIDEST_EDGE_PX = 15


def holds_codes(drawing: NDArray[Any]) -> bool | None:
    """Whether a mask is in class codes or painted; None if it has only 0 and 255, as both may."""
    if drawing.ndim == 3:
        return False
    codes = np.count_nonzero((drawing > 0) & (drawing < _TOLERANCE))
    greys = np.count_nonzero((drawing >= _TOLERANCE) & (drawing < NODATA))
    return bool(codes > greys) if codes or greys else None


def _from_codes(name: str, drawing: NDArray[Any]) -> NDArray[np.uint8]:
    codes = np.where(np.isnan(drawing), NODATA, drawing) if drawing.dtype.kind == "f" else drawing
    is_known = np.logical_or.reduce([codes == code for code in CODES])
    unknown = np.unique(codes[~is_known])
    if unknown.size:
        shown = ", ".join(f"{value:g}" for value in unknown[:6])
        raise InputError(
            f"{name}: unknown mask values ({shown}). Use {SURFACE.legend}; or give other codes "
            "with --legend, or other classes with --classes (data.legend and classes in training)."
        )
    return codes.astype(np.uint8)


def _spread(values: NDArray[Any], size: int) -> NDArray[np.float32]:
    """The range of the values in the square round each pixel."""
    kernel, filled = np.ones((size, size), np.uint8), np.nan_to_num(values.astype("f4"), nan=-1)
    return np.asarray(cv2.dilate(filled, kernel) - cv2.erode(filled, kernel))


def _grey_legend(drawing: NDArray[Any]) -> Legend:
    """Black pond, white ocean, and for ice whichever middle grey was used most.

    Among more levels than classes, those of soft edges and of JPEG's ringing fill no patch.
    """
    is_middle = (drawing > 32) & (drawing < 224)
    if len(np.unique(drawing[~np.isnan(drawing)])) > len(SURFACE):
        is_middle &= _spread(drawing, 3) <= _TOLERANCE / 2
    grey = int(np.bincount(drawing[is_middle].astype(int)).argmax()) if is_middle.any() else 128
    return {(0, 0, 0): POND, (grey, grey, grey): ICE, (255, 255, 255): OCEAN}


def _widen(region: NDArray[np.bool_], size: int) -> NDArray[np.bool_]:
    return np.asarray(cv2.dilate(region.astype(np.uint8), np.ones((size, size), np.uint8)) > 0)


def _by_colour(colours: NDArray[np.float32], legend: Legend) -> NDArray[np.uint8]:
    """Colours that lie closer together than the tolerance, as codes do, must match exactly."""
    known = np.array(list(legend), np.float32)
    pairs = itertools.combinations(legend, 2)
    gaps = [np.abs(np.subtract(a, b)).max() for a, b in pairs if legend[a] != legend[b]]
    tolerance = min([_TOLERANCE, *(gap // 2 - 0.5 for gap in gaps)])
    mask = np.full(colours.shape[:2], _STRAY, np.uint8)
    for colour, code in zip(known, legend.values(), strict=True):
        mask[np.abs(colours - colour).max(axis=-1) <= max(0, tolerance)] = code
    mask[np.isnan(colours[..., 0])] = NODATA
    return mask


def _unknown_paint(colours: NDArray[np.float32], stray: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where stray values are no edge: a wide band of them, or a patch of one flat colour."""
    is_flat = ~np.atleast_3d(_spread(colours, 5)).any(axis=-1)
    return np.asarray(~_widen(~stray, _WIDEST_EDGE_PX) | (stray & is_flat))


def _from_paint(
    name: str,
    drawing: NDArray[Any],
    legend: Legend,
    advice: str = "Paint pond black, ice grey and ocean white",
) -> NDArray[np.uint8]:
    colours = np.atleast_3d(drawing).astype(np.float32)
    mask = _by_colour(colours, legend)
    stray = mask == _STRAY
    if not stray.any():
        return mask
    if (unknown := _unknown_paint(colours, stray)).any():
        value = ", ".join(f"{level:g}" for level in colours[unknown][0])
        raise InputError(
            f"{name}: unknown mask value ({value}). {advice}, or give each class's colour with "
            "--legend (data.legend in training)."
        )
    # A soft edge from black to white passes through the grey of ice: that is no ice either.
    thick_ice = _widen(~_widen(mask != ICE, 3), 5)
    between = _widen(mask == POND, 7) & _widen(mask == OCEAN, 7)
    reach = 2 * _WIDEST_EDGE_PX + 1
    between |= _widen(mask == POND, reach) & _widen(mask == OCEAN, reach) & _widen(stray, 3)
    stray |= (mask == ICE) & between & ~thick_ice
    if stray.all():
        raise InputError(f"{name}: none of its colours is a class's. Check the legend.")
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
        legend = OUR_COLOURS if drawing.ndim == 3 else _grey_legend(drawing)
    return _from_paint(name, drawing, legend)


def decode_own_mask(
    name: str, drawing: NDArray[Any], scheme: ClassScheme, legend: Legend | None = None
) -> NDArray[np.uint8]:
    """Class codes for a user's own classes: by their `codes`, or if painted by their colours."""
    if legend or drawing.ndim == 3:
        colours = {scheme.palette[-1]: NODATA} | {c: i for i, c in enumerate(scheme.colours)}
        return _from_paint(name, drawing, legend or colours, "Paint in the colours of `classes`")
    is_missing = np.isnan(drawing)
    values = np.where(is_missing, NODATA, drawing)
    try:
        mask = from_mask_codes(name, values if (values % 1).any() else values.astype(int), scheme)
    except DatasetError as error:
        raise InputError(str(error)) from None
    return np.where(is_missing, np.uint8(NODATA), mask)


def shrink_mask(mask: NDArray[np.uint8], shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """Bring a mask that was drawn enlarged to its image's shape, by majority."""
    codes = np.unique(mask)
    shares = [
        cv2.resize((mask == code).astype(np.float32), shape[::-1], interpolation=cv2.INTER_AREA)
        for code in codes
    ]
    return np.asarray(codes[np.argmax(shares, axis=0)])
