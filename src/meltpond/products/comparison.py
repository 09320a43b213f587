"""`compare`: the fractions of two results, frame by frame, and their masks where they can be."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import count_pixels, pool
from meltpond.analysis.scores import confusion_matrix
from meltpond.analysis.statistics.pairing import (
    Agreement,
    Pair,
    agreement,
    pair_by_name,
    pair_nearest,
    points_on_earth,
)
from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.errors import ConfigError, InputError, suggest
from meltpond.io.sources import is_image
from meltpond.io.windows import Window, cover
from meltpond.results.reading import StoredFrame, StoredResult, joined, open_results
from meltpond.results.totals import totals

WAYS = ("auto", "name", "time", "position")
_TOLERANCES = {"time": 0.5, "position": 25.0}  # seconds and metres: half the step between frames


@dataclass(frozen=True)
class Pairing:
    """How frames are paired. `offset_s` is added to the second result's clock.

    `crop` is the share of the second's width and height, about its centre, that the first sees.
    """

    by: str = "auto"
    tolerance: float | None = None
    offset_s: float = 0.0
    crop: tuple[float, float] | None = None
    include_flagged: bool = False
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.by not in WAYS:
            raise ConfigError(f"Frames cannot be paired by '{self.by}'. {suggest(self.by, WAYS)}")
        if not (self.tolerance or 0) >= 0 or not np.isfinite(self.offset_s):
            raise ConfigError("--tolerance must be 0 or more, and --offset a number of seconds.")
        if self.crop and not all(0 < share <= 1 for share in self.crop):
            raise ConfigError("--crop is a share of the width and height, such as 0.6 or 0.6x0.5.")


@dataclass(frozen=True)
class Comparison:
    """The MPFs pool the pairs alone. `unpaired` has each other frame's side, name and reason.

    `confusion[b][a]` counts the pixels of the pairs that are `on_one_grid`.
    """

    names: tuple[str, str]
    by: str
    mpf: tuple[Estimate, Estimate]
    agreement: Agreement
    pairs: Sequence[tuple[StoredFrame, StoredFrame, float]] = field(repr=False)
    unpaired: Sequence[tuple[str, str, str]] = field(repr=False)
    on_one_grid: Sequence[int] = field(repr=False)
    confusion: NDArray[np.int64] | None = field(repr=False)


def _names(result: StoredResult) -> list[str]:
    """Without extensions, and without subfolders unless only those tell frames apart."""
    paths = [Path(frame.row.source) for frame in result.frames]
    counts = Counter(path.stem for path in set(paths))
    return [
        (path.stem if counts[path.stem] == 1 else path.with_suffix("").as_posix())
        + ("" if is_image(path) and path.suffix != ".csv" else f"[{frame.row.frame}]")
        for path, frame in zip(paths, result.frames, strict=True)
    ]


def _points(result: StoredResult, by: str) -> NDArray[np.float64]:
    rows = result.rows
    if by == "time":
        result.require_dates()
        return np.array([[row.time.timestamp() if row.time else np.nan] for row in rows])
    return points_on_earth(
        np.array([r.lat for r in rows], float), np.array([r.lon for r in rows], float)
    )


def _pair(first: StoredResult, second: StoredResult, how: Pairing) -> tuple[str, list[Pair]]:
    """Left open, the way is the first that both results allow.

    Position never stands in for times that fail to match: the ice will have drifted.
    """
    if how.by == "name" or (how.by == "auto" and not how.offset_s and how.tolerance is None):
        pairs = pair_by_name(_names(first), _names(second))
        if pairs or how.by == "name":
            return "name", pairs
    for by in _TOLERANCES if how.by == "auto" else [how.by]:
        ours, theirs = _points(first, by), _points(second, by)
        if np.isfinite(ours).any() and np.isfinite(theirs).any():
            tolerance = _TOLERANCES[by] if how.tolerance is None else how.tolerance
            return by, pair_nearest(ours, theirs + (how.offset_s if by == "time" else 0), tolerance)
    shared = "names, times or positions" if how.by == "auto" else f"{how.by}s"
    raise InputError(
        f"{first.name} and {second.name}: have no {shared} by which to pair their frames. Name "
        "the images alike, or choose another --by."
    )


def _cropped(frame: StoredFrame, crop: tuple[float, float]) -> StoredFrame:
    if frame.mask is None:
        raise InputError(f"{frame.label}: has no mask to crop. Leave out --crop, or swap A and B.")
    rows, columns = frame.mask.shape
    height, width = max(1, round(rows * crop[1])), max(1, round(columns * crop[0]))
    top, left = (rows - height) // 2, (columns - width) // 2
    windows = (
        Window(top + w.top, left + w.left, w.rows, w.columns) for w in cover((height, width))
    )
    counts = pool(count_pixels(frame.mask.read(window)) for window in windows)
    return replace(frame, row=replace(frame.row, **vars(counts), mpf=counts.mpf, sic=counts.sic))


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


def compare(first: str | PathLike[str], second: str | PathLike[str], **options: Any) -> Comparison:
    """Compare two results, tracks or labelled sets. Differences are first minus second.

    `options` are the fields of `Pairing`.
    """
    how = Pairing(**options)
    sides = [joined(open_results(path, how.date_order)) for path in (first, second)]
    by, matches = _pair(sides[0], sides[1], how)
    reasons = [dict.fromkeys(range(len(side.frames)), f"no partner by {by}") for side in sides]
    pairs = []
    for match in matches:
        a, b = sides[0].frames[match.first], sides[1].frames[match.second]
        b = _cropped(b, how.crop) if how.crop else b
        reasons[0][match.first] = reasons[1][match.second] = fault = _fault((a, b), how)
        if not fault:
            pairs.append((a, b, match.gap))
    if not pairs:
        remedy = "Add --include-flagged." if matches else "Check --by, --tolerance and --offset."
        raise InputError(f"{first} and {second}: no usable frames pair by {by}. {remedy}")
    unpaired = [
        (letter, side.frames[place].label, reason)
        for letter, side, each in zip("AB", sides, reasons, strict=True)
        for place, reason in each.items()
        if reason
    ]
    matrices = [None if how.crop else _confusion(*pair) for pair in pairs]
    shared = {place: matrix for place, matrix in enumerate(matrices) if matrix is not None}
    ours, theirs = [a.row for a, _, _ in pairs], [b.row for _, b, _ in pairs]
    names = (sides[0].name, sides[1].name)
    return Comparison(
        names if names[0] != names[1] else (str(first), str(second)),
        by,
        (totals(ours, True).mpf, totals(theirs, True).mpf),
        agreement(np.array([row.mpf for row in ours]), np.array([row.mpf for row in theirs])),
        pairs,
        unpaired,
        list(shared),
        np.sum(list(shared.values()), axis=0) if shared else None,
    )
