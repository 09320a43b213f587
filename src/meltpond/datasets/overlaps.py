"""Finding the frames of a set that show some of the same ground, however they are turned."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.datasets.labelled import LabelledFrame
from meltpond.transforms.normalisation import normalise

MOST_FRAMES = 500  # each takes about 1 MB while they are compared
_LONGEST_SIDE_PX = 360
_KEYPOINTS = 1000
_NEIGHBOURS = 8  # a spot on the ice is seen in about six frames
_DISTINCT = 0.7  # a match is nearer than this share of the distance to the last neighbour
_LEAST_MATCHES = 6
_LEAST_SHARE = 0.03
_LEAST_CORRELATION = 0.4
Band = NDArray[np.float32]


@dataclass(frozen=True)
class Overlap:
    """Two frames, by their indices, and the `share` of the smaller one that both show."""

    first: int
    second: int
    share: float


@dataclass(frozen=True)
class _Features:
    detail: Band
    points: NDArray[np.float32]
    descriptors: NDArray[np.float32]


def _features(image: NDArray[np.float32]) -> _Features:
    """SIFT keypoints, after the contrast has been evened out so that flat ice has some too."""
    band: Any = normalise(image, "robust").mean(axis=0)
    if (zoom := _LONGEST_SIDE_PX / max(band.shape)) < 1 and min(band.shape) * zoom >= 1:
        band = cv2.resize(band, None, None, zoom, zoom, cv2.INTER_AREA)
    detail: Any = cv2.GaussianBlur(band, (0, 0), 1) - cv2.GaussianBlur(band, (0, 0), 8)
    detail /= np.sqrt(cv2.GaussianBlur(detail * detail, (0, 0), 8)) + 0.1
    levels = (128 + 40 * detail).clip(0, 255).astype(np.uint8)
    found, descriptors = cv2.SIFT.create(_KEYPOINTS).detectAndCompute(levels, None)
    return _Features(
        detail=detail,
        points=np.array([each.pt for each in found], np.float32).reshape(-1, 2),
        descriptors=np.asarray(descriptors if found else np.empty((0, 128)), np.float32),
    )


def _matches(features: Sequence[_Features]) -> dict[tuple[int, int], NDArray[np.float32]]:
    """For each pair of frames, its matching points as (match, frame, x and y).

    One search tree holds all frames, so the time grows with their number and not with its square.
    """
    owners = np.repeat(range(len(features)), [len(each.points) for each in features])
    if len(owners) <= _NEIGHBOURS:
        return {}
    points = np.concatenate([each.points for each in features])
    descriptors = np.concatenate([each.descriptors for each in features])
    cv2.setRNGSeed(0)  # the trees are random, and folds must be the same in every run
    index = cv2.flann.Index(descriptors, {"algorithm": 1, "trees": 4})
    nearest, squares = index.knnSearch(descriptors, _NEIGHBOURS + 1, params={"checks": 64})
    own, rank = np.nonzero(squares < _DISTINCT**2 * squares[:, -1:])
    pairs = np.unique(np.sort(np.column_stack([own, nearest[own, rank]])), axis=0)
    by_frames = defaultdict(list)
    for pair, (first, second) in zip(pairs, owners[pairs].tolist(), strict=True):
        if first != second:
            by_frames[first, second].append(points[pair])
    return {
        key: np.array(found) for key, found in by_frames.items() if len(found) >= _LEAST_MATCHES
    }


def _shared(first: Band, second: Band, matches: NDArray[np.float32]) -> float:
    """The share that overlaps, if the matches agree on a placement and the pixels confirm it."""
    here, there = np.ascontiguousarray(matches.swapaxes(0, 1))
    matrix, agree = cv2.estimateAffinePartial2D(here, there, ransacReprojThreshold=6)
    if matrix is None or agree.sum() < _LEAST_MATCHES:
        return 0
    zoom = float(np.hypot(*matrix[0, :2]))
    if not 0.25 < zoom < 4:
        return 0
    # A helicopter's tilt stretches the ground a little, which only a full affine map follows.
    affine, _ = cv2.estimateAffine2D(here, there, ransacReprojThreshold=4)
    for placement in (each for each in (affine, matrix) if each is not None):
        placed = cv2.warpAffine(first, placement, second.shape[::-1])
        common = cv2.warpAffine(np.ones_like(first), placement, second.shape[::-1]) > 0.99
        share = common.sum() / min(second.size, first.size * zoom**2)
        if share >= _LEAST_SHARE:
            one, other = placed[common], second[common]
            if one @ other > _LEAST_CORRELATION * np.linalg.norm(one) * np.linalg.norm(other):
                return min(float(share), 1.0)
    return 0


def find_overlaps(frames: Sequence[LabelledFrame]) -> list[Overlap]:
    """The pairs of frames that overlap, judged by their pixels alone. Mirror images are missed."""
    features = [_features(frame.image) for frame in frames] if len(frames) > 1 else []
    return [
        Overlap(first=first, second=second, share=share)
        for (first, second), matches in sorted(_matches(features).items())
        if (share := _shared(features[first].detail, features[second].detail, matches))
    ]
