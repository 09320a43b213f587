"""Cross-validation folds of whole frames or whole groups, or else of sampled pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from sklearn.model_selection import GroupKFold, KFold

from meltpond.datasets.balanced_pixels import sampled_classes, select_pixels
from meltpond.datasets.fingerprint import first_copies
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.overlaps import MOST_FRAMES, find_overlaps
from meltpond.errors import ConfigError, suggest


@dataclass(frozen=True)
class Fold:
    train: tuple[LabelledFrame, ...]
    validation: tuple[LabelledFrame, ...]


def _overlap_labels(frames: Sequence[LabelledFrame]) -> list[int]:
    """One number for all the frames that are joined by overlaps, directly or through others."""
    if len(frames) > MOST_FRAMES:
        raise ConfigError(
            f"cv.by=overlap takes at most {MOST_FRAMES} frames, and there are {len(frames)}. Give "
            "each frame its flight in the `group` column of manifest.csv, and use cv.by=group."
        )
    joined = DisjointSet(range(len(frames)))
    for own, first in enumerate(first_copies([frame.fingerprint for frame in frames])):
        joined.merge(first, own)
    for overlap in find_overlaps(frames):
        joined.merge(overlap.first, overlap.second)
    return [joined[index] for index in range(len(frames))]


def make_folds(
    frames: Sequence[LabelledFrame], count: int, by: Literal["frame", "group", "overlap"], seed: int
) -> list[Fold]:
    """Split frames so that each validates once.

    By `frame`, this is scikit-learn's `KFold`, with the copies of a frame in one fold. By
    `overlap`, frames that show some of the same ground stay in one fold too.
    """
    if by == "group" and (loose := [frame.name for frame in frames if not frame.group]):
        raise ConfigError(
            f"cv.by=group, but {loose[0]} has no group. Give each frame its flight in the "
            "`group` column of manifest.csv, or use cv.by=frame."
        )
    labels: Sequence[str | int] = [frame.group for frame in frames]
    if by == "overlap":
        labels = _overlap_labels(frames)
    elif by == "frame":
        labels = first_copies([frame.fingerprint for frame in frames])
    units = list(dict.fromkeys(labels))
    if count > len(units):
        kind = "separate places" if by == "overlap" else f"{by}s"
        raise ConfigError(
            f"cv.folds={count} is more than the {len(units)} {kind} of the training split. "
            "Lower it, or set cv.folds=0 to train without cross-validation."
        )
    if by == "group":
        held_out = [
            {labels[i] for i in v} for _, v in GroupKFold(count).split(labels, None, labels)
        ]
    else:
        splitter = KFold(count, shuffle=True, random_state=seed)
        held_out = [{units[i] for i in v} for _, v in splitter.split(units)]
    labelled = list(zip(frames, labels, strict=True))
    return [
        Fold(
            train=tuple(frame for frame, label in labelled if label not in held),
            validation=tuple(frame for frame, label in labelled if label in held),
        )
        for held in held_out
    ]


def pixel_folds(frames: Sequence[LabelledFrame], count: int) -> list[Fold]:
    """Stratified folds of the sampled pixels, unshuffled, as Lim and Kawach (2021) make them.

    One image gives pixels to both sides, so the scores flatter.
    """
    classes = sampled_classes(frames)
    if count > np.bincount(classes, minlength=1).max():
        raise ConfigError(f"cv.folds={count} is more than the sampled pixels of a class. Lower it.")
    fold_of = np.empty(len(classes), int)
    for code in np.unique(classes):
        size = np.count_nonzero(classes == code)
        fold_of[classes == code] = np.arange(size) * count // size
    sides = [(fold_of != number, fold_of == number) for number in range(count)]
    return [Fold(*(tuple(select_pixels(frames, kept)) for kept in both)) for both in sides]


def hold_out_group(frames: Sequence[LabelledFrame], group: str) -> Fold:
    """The one fold that validates on a named flight and trains on all the others."""
    groups = {frame.group for frame in frames}
    if group not in groups:
        raise ConfigError(f"cv.hold_out: no group '{group}'. {suggest(group, groups)}")
    if len(groups) == 1:
        raise ConfigError(f"cv.hold_out: '{group}' is the only group. Use cv.folds instead.")
    return Fold(
        train=tuple(frame for frame in frames if frame.group != group),
        validation=tuple(frame for frame in frames if frame.group == group),
    )
