"""One image with its drawing: decoding the mask, and fitting it to the image."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.lazy_frames import FrameSummary, Pixels
from meltpond.errors import InputError
from meltpond.io.frames import FrameInfo
from meltpond.io.labels.drawings import Drawing, decode_names, is_lossy, used_names
from meltpond.io.labels.legend import BACKGROUND, ClassKey
from meltpond.io.labels.mask_decoding import decode_mask, decode_own_mask, holds_codes, shrink_mask
from meltpond.io.labels.mask_files import Palette
from meltpond.io.labels.placement import Grid, place_mask

_MOST_STRETCH = 0.05  # GIMP masks of 3210 x 2345 for 640 x 480 are 2.7 % too wide
Mask = NDArray[np.uint8]
Decoder = Callable[[str, NDArray[Any]], Mask]  # a file's name and values to classes


@dataclass(frozen=True)
class Pair:
    """An image with its labels. `grid` is where the image lies, if its labels have a grid too."""

    image: NDArray[np.float32]
    drawing: Drawing
    info: FrameInfo
    grid: Grid | None = None

    @property
    def needs_placing(self) -> bool:
        return None not in (self.grid, self.drawing.grid) and self.grid != self.drawing.grid


@dataclass(frozen=True)
class Findings:
    """All that a set needs to know of a pair without its pixels.

    Attributes:
        where: The file of the labels, for messages.
        summary: The frame's shape, class counts and fingerprint.
        info: What the image's file says about it.
        is_coded: Whether the mask's values were read as codes, and not as paint.
        is_ambiguous: Whether they may be either, so that the set's other masks decided.
        is_ours: Whether meltpond wrote the mask.
        palette: The colours of a palette whose indices were taken as the values.
        drawn_as: Each class code with a value, colour or name that stands for it.
        notes: Remarks for the user.
        is_placed: Whether the mask was placed by its georeferencing.
        is_shrunk: Whether the mask was shrunk to its image.
    """

    where: str
    summary: FrameSummary
    info: FrameInfo
    is_coded: bool
    is_ambiguous: bool
    is_ours: bool
    palette: Palette
    drawn_as: tuple[tuple[int, str], ...]
    notes: tuple[str, ...]
    is_placed: bool
    is_shrunk: bool


def is_coded(drawing: Drawing) -> bool | None:
    """Whether a mask holds class codes; None if it may. JPEG's ringing is no sign of codes."""
    if drawing.is_ours:
        return True
    return False if drawing.names or is_lossy(drawing.where) else holds_codes(drawing.values)


def decode(drawing: Drawing, key: ClassKey, coded: bool) -> Mask:
    """The class codes of a drawing. `coded` says whether its values are codes, or else paint."""
    if drawing.names:
        return decode_names(drawing, key)
    legend = None if drawing.is_ours else dict(key.colours) or None
    if key.scheme.is_own:
        mask = decode_own_mask(drawing.where, drawing.values, key.scheme, legend)
    else:
        mask = decode_mask(drawing.where, drawing.values, coded and not legend, legend)
    if not drawing.is_ours and (background := key.code_of(BACKGROUND)) is not None:
        mask[np.isnan(np.atleast_3d(drawing.values)[..., 0])] = background
    return mask


def fit_mask(pair: Pair, mask: Mask) -> Mask:
    """The mask on the pixels of its image: by its georeferencing, or else by its size."""
    shape, where = pair.image.shape[1:], pair.drawing.where
    if pair.needs_placing and pair.drawing.grid and pair.grid:
        placed = place_mask(mask, pair.drawing.grid, pair.grid)
        if (placed == NODATA).all() and (mask != NODATA).any():
            raise InputError(
                f"{where}: lies elsewhere on the map than its image. Check the georeferencing."
            )
        return placed
    if mask.shape == shape:
        return mask
    zoom = np.divide(mask.shape, shape)
    if zoom.min() < 1.2 or abs(zoom[0] / zoom[1] - 1) > _MOST_STRETCH:
        remedy = "Save the mask at the image's size, or enlarged as a whole."
        raise InputError(
            f"{where}: wrong size, {mask.shape[1]} x {mask.shape[0]} for an image of {shape[1]} x "
            f"{shape[0]}. {'Turn it as its image is.' if mask.shape == shape[::-1] else remedy}"
        )
    return shrink_mask(mask, shape)


def _drawn_as(drawing: Drawing, mask: Mask, key: ClassKey) -> list[tuple[int, str]]:
    """For each class in a mask, what stands for it in the drawing, as a legend would give it."""
    if drawing.names:
        codes = ((key.code_of(name), name) for name in used_names(drawing).values())
        return [(code, name) for code, name in codes if code is not None]
    found = []
    for code in np.flatnonzero(np.bincount(mask.ravel())).tolist():
        values = np.atleast_3d(drawing.values)[mask == code]
        levels = np.median(values[:: len(values) // 200 + 1], axis=0)
        if ((levels >= 0) & (levels < 256)).all():
            is_grey = len(set(levels)) == 1
            found.append(
                (code, f"{levels[0]:.0f}" if is_grey else bytes(levels.astype("u1")).hex())
            )
    return found


@dataclass(frozen=True)
class PairDecoder:
    """Decodes masks by a `key`, or else with a `decoder` of its own, as ice charts have."""

    key: ClassKey
    decoder: Decoder | None = None

    def _drawn(self, drawing: Drawing, coded: bool) -> Mask:
        if self.decoder:
            return self.decoder(drawing.where, drawing.values)
        return decode(drawing, self.key, coded)

    def _fitted(self, pair: Pair, drawn: Mask) -> Pixels:
        has_data = np.isfinite(pair.image).all(axis=0)
        return pair.image, np.where(has_data, fit_mask(pair, drawn), np.uint8(NODATA))

    def pixels(self, read: Callable[[], Pair], coded: bool) -> Pixels:
        pair = read()
        return self._fitted(pair, self._drawn(pair.drawing, coded))

    def inspect(self, pair: Pair, coded: bool, is_ambiguous: bool) -> tuple[Findings, Pixels]:
        drawing = pair.drawing
        drawn = self._drawn(drawing, coded)
        image, mask = self._fitted(pair, drawn)
        is_by_key = not (self.decoder or drawing.is_ours)
        findings = Findings(
            where=drawing.where,
            summary=FrameSummary.of(LabelledFrame("", image, mask)),
            info=pair.info,
            is_coded=coded,
            is_ambiguous=is_ambiguous,
            is_ours=drawing.is_ours,
            palette={} if self.decoder else drawing.palette,
            drawn_as=tuple(_drawn_as(drawing, drawn, self.key)) if is_by_key else (),
            notes=drawing.notes,
            is_placed=pair.needs_placing,
            is_shrunk=not pair.needs_placing and mask.shape != drawn.shape,
        )
        return findings, (image, mask)
