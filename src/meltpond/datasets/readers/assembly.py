"""From images with their drawings to a labelled set: decoding each mask, and fitting it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA, SURFACE
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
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

    name: str
    image: NDArray[np.float32]
    drawing: Drawing
    info: FrameInfo
    grid: Grid | None = None
    group: str = ""
    split: str = "train"
    started_from: str = ""

    @property
    def needs_placing(self) -> bool:
        return None not in (self.grid, self.drawing.grid) and self.grid != self.drawing.grid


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


def _check_palettes(drawings: Sequence[Drawing], faults: list[str], notes: list[str]) -> None:
    """A program that makes a palette numbers the colours as it likes."""
    known: Palette = {}
    for drawing in drawings:
        if any(known.setdefault(index, rgb) != rgb for index, rgb in drawing.palette.items()):
            faults.append(
                f"{drawing.where}: its palette numbers the colours otherwise than the masks "
                "before it. Give each class's colour with --legend (data.legend in training)."
            )
    named = [f"{c}={bytes(known[i]).hex()}" for i, c in enumerate(SURFACE.classes) if i in known]
    if named:
        notes.append(f"Palette indices are read as {','.join(named)}. If not so, give a legend.")


def _check_not_binary(name: str, drawn_as: dict[int, set[str]], faults: list[str]) -> None:
    """Black and white would be pond and ocean without ice, which no sea ice scene is."""
    if drawn_as.keys() - {NODATA} == {0, 2} and drawn_as[0] == {"0"} and drawn_as[2] == {"255"}:
        faults.append(
            f"{name}: its masks have only two classes, black and white. Paint pond black, ice grey "
            "and ocean white; or say what the two are, as in --legend pond=255,ice=0."
        )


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


def assemble(
    name: str,
    pairs: Sequence[Pair],
    faults: list[str],
    key: ClassKey,
    decoder: Decoder | None = None,
) -> LabelledSet:
    """Decode the pairs. A pair that cannot be decoded becomes one more of the set's faults."""
    drawings = [pair.drawing for pair in pairs]
    frames, notes = [], [note for drawing in drawings for note in drawing.notes]
    if drawings and not any(drawing.names for drawing in drawings):
        key.require_colours()
    if decoder is None:
        _check_palettes(drawings, faults, notes)
    verdicts, drawn_as = list(map(is_coded, drawings)), defaultdict(set)
    placed = shrunk = 0
    for pair, drawing, verdict in zip(pairs, drawings, verdicts, strict=True):
        # A mask of only 0 and 255 is read the way that the others are.
        coded = any(verdicts) if verdict is None else verdict
        try:
            drawn = (
                decoder(drawing.where, drawing.values) if decoder else decode(drawing, key, coded)
            )
            mask = fit_mask(pair, drawn)
        except InputError as error:
            faults.append(str(error))
            continue
        for code, value in [] if decoder or drawing.is_ours else _drawn_as(drawing, drawn, key):
            drawn_as[code].add(value)
        placed += pair.needs_placing
        shrunk += not pair.needs_placing and mask.shape != drawn.shape
        frame = LabelledFrame(
            name=pair.name,
            image=pair.image,
            mask=np.where(np.isfinite(pair.image).all(axis=0), mask, np.uint8(NODATA)),
            group=pair.group,
            split=pair.split,
            info=pair.info,
            started_from=pair.started_from,
        )
        frames.append(frame)
    has_ours = any(drawing.is_ours for drawing in drawings)
    if not (key.colours or key.scheme.is_own or has_ours):
        _check_not_binary(name, drawn_as, faults)
    if shrunk:
        notes.append(f"{shrunk} masks differ in size from their images and were shrunk to fit.")
    if placed:
        notes.append(f"{placed} masks were placed on their images by their georeferencing.")
    return LabelledSet(
        name=name,
        frames=tuple(frames),
        faults=tuple(dict.fromkeys(faults)),
        notes=tuple(dict.fromkeys(notes)),
        scheme=key.scheme,
        drawn_as={code: "+".join(sorted(values)) for code, values in drawn_as.items()},
    )
