"""Which frames are most worth labelling: uncertain, unlike each other, and not overlapping."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.transforms.normalisation import normalise

Band = NDArray[np.float32]

_PERCENTILES = (2, 10, 25, 50, 75, 90, 98)
_TEXTURE_STEPS_PX = (2, 8, 32)
_SKETCH_SIDE = 96
_LEAST_SHARED = 0.3  # of a frame; a smaller part of two frames may match by chance
_LEAST_MATCH = 0.5  # the correlation of two sketches of the same ground
_LEAST_WEIGHT = 0.25  # so that a frame of a new kind counts even if the model is sure of it


def _plain(image: NDArray[np.float32]) -> Band:
    return np.asarray(normalise(image, "robust").mean(axis=0))


def describe(image: NDArray[np.float32]) -> NDArray[np.float64]:
    """The kind of scene in a (band, row, column) frame: its histogram's shape, and its texture."""
    band = _plain(image)
    steps = [np.abs(band[:, step:] - band[:, :-step]) for step in _TEXTURE_STEPS_PX]
    texture = [float(each.mean()) if each.size else 0.0 for each in steps]
    return np.array([*np.percentile(band[::2, ::2], _PERCENTILES), *texture])


def sketch(image: NDArray[np.float32]) -> Band:
    """Where a small copy of a frame is brighter (1) or darker (-1) than its surroundings."""
    small = cv2.resize(_plain(image), (_SKETCH_SIDE,) * 2, interpolation=cv2.INTER_AREA)
    detail = cv2.GaussianBlur(small, (0, 0), 0.7) - cv2.GaussianBlur(small, (0, 0), 2)
    return np.asarray(np.sign(detail.round(4)), np.float32)


def show_same_ground(first: Band, second: Band) -> bool:
    """Whether one sketch is the other, shifted. A frame that is also turned is not recognised."""
    size = (2 * _SKETCH_SIDE,) * 2
    sums = np.fft.irfft2(np.fft.rfft2(first, size) * np.fft.rfft2(second, size).conj())
    common = np.abs(np.arange(size[0]) - _SKETCH_SIDE)  # rows or columns, at each shift
    shared = np.outer(common, common)
    is_enough = shared >= _LEAST_SHARED * first.size
    return bool((sums[is_enough] / shared[is_enough]).max() > _LEAST_MATCH)


def choose_frames(
    doubts: Sequence[float | None],
    descriptions: NDArray[np.float64],
    overlap: Callable[[int, int], bool],
    count: int,
) -> list[tuple[int, int | None]]:
    """The best `count` candidates in order, each with an earlier frame that it overlaps, if any.

    Each candidate has a doubt, which is None if it shows too little to learn from.
    `descriptions` is (frame, number): the candidates, and then the frames that are labelled
    already. Each pick has the largest product of its doubt and its distance from the nearest
    frame before it. Frames that overlap one before them come last.
    """
    candidates = len(doubts)
    most = max((doubt for doubt in doubts if doubt), default=1)
    weights = np.array([1e-3 if d is None else _LEAST_WEIGHT + d / most for d in doubts])
    points = descriptions / np.maximum(descriptions.std(axis=0), 1e-6)
    before = list(range(candidates, len(points)))
    overlapped: dict[int, list[int]] = {index: [] for index in range(candidates)}
    distances = np.full(candidates, np.sqrt(points.shape[1]) * 2)  # any farther is no more unlike
    picks: list[tuple[int, int | None]] = []
    while overlapped and len(picks) < count:
        for other in before:
            gaps = np.linalg.norm(points[:candidates] - points[other], axis=1)
            distances = np.minimum(distances, gaps)
            for index, others in overlapped.items():
                others += [other] if overlap(index, other) else []
        worth = weights * distances
        best = min(overlapped, key=lambda index: (len(overlapped[index]), -worth[index]))
        picks.append((best, next(iter(overlapped.pop(best)), None)))
        before = [best]
    return picks
