"""Comparing each pair of frames: whole, cropped, or on the common ground of an alignment."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts, count_pixels, pool
from meltpond.analysis.registration.ponds import Ponds
from meltpond.analysis.scores import confusion_matrix
from meltpond.analysis.statistics.pairing import Pair
from meltpond.errors import InputError
from meltpond.io.windows import Window, cover
from meltpond.products.comparison.aligned import Mask, PondComparison, common_ground, ponds_of
from meltpond.products.comparison.pairing import Pairing
from meltpond.results.stored import StoredFrame, StoredResult


@dataclass(frozen=True)
class ComparedPair:
    """One pair. `fault` says why it is left out, and `masks` gives a piece of each to show."""

    place: Pair
    a: StoredFrame
    b: StoredFrame
    fault: str
    confusion: NDArray[np.int64] | None = None
    masks: Callable[[], tuple[Mask, Mask]] | None = None


def _with_counts(frame: StoredFrame, counts: PixelCounts) -> StoredFrame:
    return replace(frame, row=replace(frame.row, **vars(counts), mpf=counts.mpf, sic=counts.sic))


def _cropped(frame: StoredFrame, crop: tuple[float, float]) -> StoredFrame:
    if frame.mask is None:
        raise InputError(f"{frame.label}: has no mask to crop. Leave out --crop, or swap A and B.")
    rows, columns = frame.mask.shape
    height, width = max(1, round(rows * crop[1])), max(1, round(columns * crop[0]))
    top, left = (rows - height) // 2, (columns - width) // 2
    windows = (
        Window(top + w.top, left + w.left, w.rows, w.columns) for w in cover((height, width))
    )
    return _with_counts(frame, pool(count_pixels(frame.mask.read(window)) for window in windows))


def _confusion(first: StoredFrame, second: StoredFrame, gap: float) -> NDArray[np.int64] | None:
    """Frames share a grid if their shape is the same, and so is their place or their moment."""
    ours, theirs = first.mask, second.mask
    if not (ours and theirs) or gap or ours.shape != theirs.shape:
        return None
    if ours.georeference and theirs.georeference and ours.georeference != theirs.georeference:
        return None
    each = [confusion_matrix(theirs.read(window), piece) for window, piece in ours.pieces()]
    return np.sum(each, axis=0) if each else None


def _fault(frames: Sequence[StoredFrame], how: Pairing) -> str:
    flags = sorted({flag for frame in frames for flag in frame.row.flags})
    if flags and not how.include_flagged:
        return f"in a pair flagged {' and '.join(flags)}"
    return "in a pair without an MPF" if any(frame.row.mpf is None for frame in frames) else ""


def _fullest_pieces(a: StoredFrame, b: StoredFrame) -> tuple[Mask, Mask]:
    assert a.mask
    assert b.mask
    window, piece = a.mask.fullest_piece()
    return piece, b.mask.read(window)


def compare_whole_frames(
    sides: Sequence[StoredResult], places: Sequence[Pair], how: Pairing
) -> Iterator[ComparedPair]:
    for place in places:
        a, b = sides[0].frames[place.first], sides[1].frames[place.second]
        b = _cropped(b, how.crop) if how.crop else b
        fault = _fault((a, b), how)
        confusion = None if fault or how.crop else _confusion(a, b, place.gap)
        yield ComparedPair(place, a, b, fault, confusion, functools.partial(_fullest_pieces, a, b))


def compare_aligned_frames(
    sides: Sequence[StoredResult], folder: Path, how: Pairing
) -> tuple[list[ComparedPair], PondComparison]:
    """Each pair with the pixels of its common ground alone, and the ponds on that ground."""
    ground = common_ground(folder, sides[0], sides[1])
    sizes_m = ground.pixel_sizes_m(how.pixel_size_m)
    compared, names = [], []
    ponds: list[tuple[Ponds, Ponds]] = []
    for number, match in enumerate(ground.matches):
        first, second = ground.as_given(match.thermal, match.visible)
        place = Pair(first, second, abs(match.pair.gap_s or 0.0))
        a, b = sides[0].frames[first], sides[1].frames[second]
        if not match.pair.transform:
            compared.append(ComparedPair(place, a, b, "in a pair that could not be aligned"))
            continue
        thermal, visible = ground.masks(match)
        ours, theirs = ground.as_given(thermal, visible)
        a, b = _with_counts(a, count_pixels(ours)), _with_counts(b, count_pixels(theirs))
        fault, masks = _fault((a, b), how), functools.partial(ground.masks_as_given, match)
        compared.append(ComparedPair(place, a, b, fault, confusion_matrix(theirs, ours), masks))
        if not fault:
            names.append(match.pair.name)
            ponds.append(ponds_of(thermal, visible, sizes_m[number] if sizes_m else 1))
    return compared, PondComparison(
        unit="m2" if sizes_m else "pixels",
        names=names,
        thermal=[each[0] for each in ponds],
        visible=[each[1] for each in ponds],
    )
