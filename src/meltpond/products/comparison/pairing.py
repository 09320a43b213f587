"""Pairing the frames of two results by name, time or position."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.statistics.pairing import Pair, pair_by_name, pair_nearest, points_on_earth
from meltpond.errors import ConfigError, InputError, suggest
from meltpond.io.sources import is_image
from meltpond.results.stored import StoredResult

WAYS = ("auto", "name", "time", "position")
_TOLERANCES = {"time": 0.5, "position": 25.0}  # seconds and metres: half the step between frames


@dataclass(frozen=True)
class Pairing:
    """How frames are paired. `compare` describes the fields."""

    by: str = "auto"
    tolerance: float | None = None
    offset_s: float | Literal["auto"] = 0.0
    crop: tuple[float, float] | None = None
    include_flagged: bool = False
    date_order: str | None = None
    aligned: str | PathLike[str] | None = None
    pixel_size_m: float | None = None

    def __post_init__(self) -> None:
        if self.by not in WAYS:
            raise ConfigError(f"Frames cannot be paired by '{self.by}'. {suggest(self.by, WAYS)}")
        is_number = not isinstance(self.offset_s, str) and np.isfinite(self.offset_s)
        if not (self.tolerance or 0) >= 0 or not (is_number or self.offset_s == "auto"):
            raise ConfigError("--tolerance must be 0 or more, and --offset a number of seconds.")
        if self.crop and not all(0 < share <= 1 for share in self.crop):
            raise ConfigError("--crop is a share of the width and height, such as 0.6 or 0.6x0.5.")
        if self.offset_s == "auto" and self.by not in ("auto", "time"):
            raise ConfigError(f"--offset auto pairs frames by time. Leave out --by {self.by}.")
        is_manual = self.by != "auto" or self.offset_s or self.crop or self.tolerance is not None
        if self.aligned and is_manual:
            raise ConfigError(
                "--aligned pairs the frames and finds their common ground. Leave out --by, "
                "--tolerance, --offset and --crop."
            )
        if self.pixel_size_m is not None and not (self.aligned and self.pixel_size_m > 0):
            raise ConfigError("--pixel-size is in metres above 0, and is for --aligned only.")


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


def pair_frames(
    first: StoredResult, second: StoredResult, how: Pairing, offset_s: float
) -> tuple[str, list[Pair]]:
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
            return by, pair_nearest(ours, theirs + (offset_s if by == "time" else 0), tolerance)
    shared = "names, times or positions" if how.by == "auto" else f"{how.by}s"
    raise InputError(
        f"{first.name} and {second.name}: have no {shared} by which to pair their frames. Name "
        "the images alike, or choose another --by."
    )
