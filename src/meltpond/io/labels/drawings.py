"""A frame's labels as they were drawn, in the one form that every label format is read into."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.errors import InputError
from meltpond.io.labels.legend import BACKGROUND, ClassKey, is_background
from meltpond.io.labels.mask_files import (
    Palette,
    read_band,
    read_drawing,
    read_own_drawing,
    read_with_palette,
)
from meltpond.io.labels.placement import Grid, grid_of
from meltpond.io.labels.value_names import ValueNames

_DARKEST_PAINT = 32
_WIDEST_GAP_PX = 7  # between shapes that were meant to touch
_MOST_GAPS = 0.05  # of a frame
_VOID: ValueNames = {NODATA: "nodata", (224, 224, 192): "nodata"}  # as in Pascal VOC


@dataclass(frozen=True)
class Drawing:
    """The labels of one frame, before they are turned into class codes.

    Attributes:
        where: The file, for messages.
        values: Codes or grey levels as (row, column), or colours as (row, column, 3). NaN is
            transparent. If there are `names`, each value is an index into them.
        names: The class names, if the file has any. The first is the background.
        palette: The colours of a palette whose indices were taken as the values.
        grid: Where the values lie on the map, if the file says so.
        is_ours: Whether meltpond wrote the file, so that it needs no legend.
        notes: Remarks for the user.
    """

    where: str
    values: NDArray[Any] = field(repr=False)
    names: tuple[str, ...] = ()
    palette: Palette = field(default_factory=dict)
    grid: Grid | None = None
    is_ours: bool = False
    notes: tuple[str, ...] = ()


def is_lossy(name: str) -> bool:
    return name.lower().endswith((".jpg", ".jpeg"))


def _with_names(path: Path, values: NDArray[Any], known: ValueNames) -> Drawing:
    """Exact colours or values are expected, since a program wrote them."""
    known, bands = _VOID | known, np.atleast_3d(values)
    names, numbers = [BACKGROUND], np.where(np.isnan(bands[..., 0]), 0, -1)
    # A grey colour is read as one band. The colours come last, so they win over line numbers.
    for value, name in sorted(known.items(), key=lambda item: isinstance(item[0], tuple)):
        if (is_there := (bands == value).all(axis=-1)).any():
            numbers[is_there] = len(names)
            names.append(name)
    if (numbers < 0).any():
        unnamed = ", ".join(f"{level:g}" for level in bands[numbers < 0][0])
        raise InputError(
            f"{path}: the set's list of classes has no name for its value ({unnamed}). Export the "
            "masks again, or give each class's colour with --legend."
        )
    return Drawing(where=str(path), values=numbers, names=tuple(names), grid=grid_of(path))


def read_mask_file(path: Path, key: ClassKey, value_names: ValueNames | None = None) -> Drawing:
    """Read a mask. Colours in the user's legend take the place of the set's `value_names`."""
    band, palette, tagged = read_band(path)
    by_colour = bool(key.colours)
    if palette and not set(palette.values()) <= key.colours.keys():
        by_colour &= tagged is None
        if by_colour and band is not None and all((i, i, i) in key.colours for i in palette):
            return Drawing(where=str(path), values=band, grid=grid_of(path))
    if value_names and not (key.colours or tagged):
        has_colours = any(isinstance(value, tuple) for value in value_names)
        values = read_drawing(path, True) if band is None or (palette and has_colours) else band
        return _with_names(path, values, value_names)
    if key.scheme.is_own:
        values, palette = read_own_drawing(path, key.scheme, by_colour), {}
    else:
        values, palette = read_with_palette(path, by_colour)
    if is_lossy(path.name) and 0 < values.max() < _DARKEST_PAINT:
        raise InputError(f"{path}: class codes do not survive JPEG. Save the original as PNG.")
    is_ours = tagged is not None and not by_colour
    return Drawing(str(path), values, palette=palette, grid=grid_of(path), is_ours=is_ours)


def _painted_part(path: Path) -> NDArray[np.bool_]:
    """Where a mask of one class is not black, 0 or transparent."""
    band, palette, _ = read_band(path)
    is_indexed = band is not None and len(set(palette.values())) == 1 < len(palette)
    values = band if band is not None and is_indexed else read_drawing(path, by_colour=True)
    levels = np.nan_to_num(np.atleast_3d(values)).max(axis=-1)
    if len(np.unique(levels)) > 2 and levels.max() < _DARKEST_PAINT and not is_lossy(path.name):
        raise InputError(f"{path}: is named like the mask of one class, but has several codes.")
    floor = _DARKEST_PAINT if is_lossy(path.name) else 0
    return np.asarray(levels > max(levels.max() / 2, floor))


def read_class_masks(files: Sequence[tuple[str, Path]]) -> Drawing:
    """Join binary masks, given as (class name, file). Where they overlap, the smaller wins."""
    parts = [(name, _painted_part(path)) for name, path in files]
    first = files[0][1]
    if len({part.shape for _, part in parts}) > 1:
        raise InputError(f"{first}: the masks of this frame differ in size. Save them alike.")
    parts.sort(key=lambda named: -np.count_nonzero(named[1]))
    numbers = np.zeros(parts[0][1].shape, np.int32)
    for number, (_, part) in enumerate(parts, start=1):
        numbers[part] = number
    names = (BACKGROUND, *(name for name, _ in parts))
    return Drawing(where=str(first), values=numbers, names=names, grid=grid_of(first))


def _is_only_gaps(unpainted: NDArray[np.bool_]) -> bool:
    square = np.ones((_WIDEST_GAP_PX, _WIDEST_GAP_PX), np.uint8)
    return unpainted.mean() < _MOST_GAPS and not cv2.erode(unpainted.view(np.uint8), square).any()


def used_names(drawing: Drawing) -> Mapping[int, str]:
    counts = np.bincount(drawing.values.ravel())
    return {number: drawing.names[number] for number in np.flatnonzero(counts).tolist()}


def decode_names(drawing: Drawing, key: ClassKey) -> NDArray[np.uint8]:
    """Class codes for a drawing with names. Thin gaps between its shapes get no label."""
    codes, example = np.full(len(drawing.names), NODATA, np.uint8), key.scheme.classes[-1]
    unknown: dict[int, str] = {}
    for number, name in used_names(drawing).items():
        if (code := key.code_of(name)) is None:
            unknown[number] = name
        else:
            codes[number] = code
    if names := sorted({name for name in unknown.values() if not is_background(name)}):
        given, left_out = (shlex.quote(f"{own}={names[0]}") for own in (example, "nodata"))
        raise InputError(
            f"{drawing.where}: unknown class name(s) {', '.join(map(repr, names))}. Say what each "
            f"is, as in --legend {given}, or leave it out with {left_out} "
            "(data.legend in training)."
        )
    unpainted = np.isin(drawing.values, list(unknown))
    if unknown and not _is_only_gaps(unpainted):
        raise InputError(
            f"{drawing.where}: {unpainted.mean():.1%} is unpainted background. Say what it is, as "
            f"in --legend {example}={BACKGROUND}, or leave it out with nodata={BACKGROUND} "
            "(data.legend in training)."
        )
    return np.asarray(codes[drawing.values])
