"""Registering one pair of maps: from nothing, from a similar pair, or with a known camera rig."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from meltpond.analysis.registration.search import rough_transforms
from meltpond.analysis.registration.tiles import overlay
from meltpond.analysis.registration.transform import (
    Points,
    Transform,
    fit_transform,
    grid_points,
    is_inside,
)
from meltpond.analysis.registration.water_map import WaterMap

_COARSE_PX, _MIDDLE_PX, _FINE_PX = 72, 150, 320
# For each stage of refinement: the side of the grid, and the size, step and reach of the tiles.
Stages = tuple[tuple[int, int, int, int], ...]
_STAGES: Stages = (
    (_COARSE_PX, 16, 8, 4),
    (_MIDDLE_PX, 20, 14, 5),
    (_MIDDLE_PX, 20, 14, 3),
    (_FINE_PX, 32, 24, 3),
)
_STAGES_IF_NEAR: Stages = ((_COARSE_PX, 16, 10, 4), (_MIDDLE_PX, 20, 16, 4), (_FINE_PX, 32, 28, 3))
_GUESSES_TRIED, _GUESSES_REFINED = 10, 2  # in each round of the search
_CONVINCING_TILES = 16  # with so many, a guess is refined before the others are tried
# A transform is accepted if this many separate tiles confirm it, and this share of all tiles.
_LEAST_TILES, _LEAST_SHARE = 10, 0.3
_LEAST_SCORE = 0.3
_LEAST_CARRIED_SCORE = 0.5
LEAST_RIG_PAIRS = 3
_RIG_AGREEMENT_PX = 3.0


@dataclass(frozen=True)
class Registration:
    """`score` is the correlation of the two maps' structure, and `tiles` confirm the transform."""

    transform: Transform
    score: float
    tiles: int = 0


def _improved(
    thermal: WaterMap, visible: WaterMap, rough: Transform, sign: int
) -> tuple[int, Transform]:
    """An affine correction from coarse tiles, and how many of the tiles agree with it."""
    laid = overlay(thermal, visible, rough, _COARSE_PX, sign)
    matches = laid.match_tiles(size_px=16, step_px=11, reach_px=6)
    if len(matches.thermal) < 5:
        return 0, rough
    correction, agrees = cv2.estimateAffine2D(
        np.ascontiguousarray(matches.thermal),
        rough.to_thermal(matches.visible),
        ransacReprojThreshold=1.2 * laid.pixel_px,
        maxIters=200,
    )
    if correction is None or not 0.6 < np.linalg.det(correction[:, :2]) < 1.6:
        return 0, rough
    better = replace(rough, matrix=rough.matrix @ np.vstack([correction, (0, 0, 1)]))
    return (int(agrees.sum()), better) if better.is_plausible else (0, rough)


def _refined(
    thermal: WaterMap, visible: WaterMap, transform: Transform, sign: int, stages: Stages = _STAGES
) -> Registration | None:
    """Fit perspective and lenses on finer and finer tiles, and then test the result."""
    for side_px, *tiling in stages:
        laid = overlay(thermal, visible, transform, side_px, sign)
        matches = laid.match_tiles(*tiling)
        if len(matches.thermal) < 6:
            return None
        transform = fit_transform(transform, matches.thermal, matches.visible, laid.pixel_px)
        agreeing = np.count_nonzero(matches.misses_px(transform) < 1.5 * laid.pixel_px)
        if not transform.is_plausible or agreeing < _LEAST_SHARE * matches.tried:
            return None

    # These tiles share no pixels, and by chance 1 in 20 would be found where it is expected.
    laid = overlay(thermal, visible, transform, _MIDDLE_PX, sign)
    matches = laid.match_tiles(size_px=16, step_px=16, reach_px=6)
    tiles = int(np.count_nonzero(matches.misses_px(transform) < 1.3 * laid.pixel_px))
    score = laid.correlation
    if tiles < max(_LEAST_TILES, _LEAST_SHARE * matches.tried) or score < _LEAST_SCORE:
        return None
    return Registration(transform=transform, score=score, tiles=tiles)


def register(thermal: WaterMap, visible: WaterMap) -> Registration | None:
    """Find the transform between two maps with no starting point.

    Args:
        thermal: The thermal frame's map.
        visible: The photograph's map, at any rotation and pixel size, mirrored or not.

    Returns:
        The registration, or None if the maps do not show the same ground clearly enough.
    """
    if thermal.is_featureless or visible.is_featureless:
        return None
    for guesses in rough_transforms(thermal, visible):
        tried = []
        for guess in guesses[:_GUESSES_TRIED]:
            sign = 1 if guess.correlation > 0 else -1
            agreeing, transform = _improved(thermal, visible, guess.transform, sign)
            if agreeing < _CONVINCING_TILES:
                tried.append((agreeing, transform, sign))
            elif found := _refined(thermal, visible, transform, sign):
                return found
        tried.sort(key=lambda each: -each[0])
        for agreeing, transform, sign in tried[:_GUESSES_REFINED]:
            if agreeing and (found := _refined(thermal, visible, transform, sign)):
                return found
    return None


def register_near(thermal: WaterMap, visible: WaterMap, similar: Transform) -> Registration | None:
    """As `register`, but quickly, for a pair that differs from a `similar` one by a shift."""
    if thermal.is_featureless or visible.is_featureless:
        return None
    similar = similar.resized(thermal.shape, visible.shape)
    laid = overlay(thermal, visible, similar, _COARSE_PX)
    reach_px = _COARSE_PX // 2
    scores = laid.shift_scores(reach_px)
    row, column = np.unravel_index(np.abs(scores).argmax(), scores.shape)
    shifted = similar.shifted((np.array([column, row]) - reach_px) * laid.pixel_px)
    sign = 1 if scores[row, column] > 0 else -1
    return _refined(thermal, visible, shifted, sign, _STAGES_IF_NEAR)


def _common_transform(neighbours: Sequence[Transform]) -> tuple[Transform, float] | None:
    """The median of transforms that differ only by shifts, and the typical size of those."""
    first = neighbours[0]
    points = grid_points(first.thermal_shape)
    points = points[is_inside(first.to_visible(points), first.visible_shape)]
    if len(neighbours) < LEAST_RIG_PAIRS or len(points) < 10:
        return None
    mapped = np.array([each.to_visible(points) for each in neighbours])
    median: Points = np.median(mapped, axis=0)
    departures = (mapped - median) / first.scale
    shifts = departures.mean(axis=1, keepdims=True)
    if np.median(np.linalg.norm(departures - shifts, axis=2)) > _RIG_AGREEMENT_PX:
        return None
    typical = neighbours[int(np.linalg.norm(shifts, axis=2).argmin())]
    spread_px = float(np.percentile(np.linalg.norm(shifts, axis=2), 80))
    return fit_transform(typical, points, median, _RIG_AGREEMENT_PX), spread_px


def register_with_rig(
    thermal: WaterMap, visible: WaterMap, neighbours: Sequence[Transform]
) -> Registration | None:
    """Give a pair with little structure the transform of its neighbours along a flight.

    Only a shift is fitted, no larger than the neighbours' own. The maps must still agree, and
    at one shift alone, so open water and wrong pairs are refused.
    """
    resized = [each.resized(thermal.shape, visible.shape) for each in neighbours]
    if not resized or not (common := _common_transform(resized)):
        return None
    transform, spread_px = common
    laid = overlay(thermal, visible, transform, _MIDDLE_PX)
    reach_px = min(1 + round(2 * spread_px / laid.pixel_px), _MIDDLE_PX // 3)
    scores = laid.shift_scores(reach_px)
    best = np.argwhere(scores >= 0.95 * scores.max())[:, ::-1] - reach_px
    if scores.max() < _LEAST_CARRIED_SCORE or np.ptp(best, axis=0).max() > 3:
        return None
    if spread_px > laid.pixel_px / 2:
        transform = transform.shifted(best.mean(axis=0) * laid.pixel_px)
    return Registration(transform=transform, score=float(scores.max()))
