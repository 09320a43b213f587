"""Rough transforms between two maps, from nothing: discs of one are sought in the other.

Each disc is turned to every angle and correlated with every place at every scale, which is one
matrix product. Discs are small enough to bear perspective and a partial overlap.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from meltpond.analysis.registration.transform import Matrix, Points, Transform, inverse, resizing
from meltpond.analysis.registration.water_map import Plane, WaterMap, band_pass

_SIDE_PX = 42  # of the map with the smaller footprint, during the search
_RADIUS_PX = 7
_ANGLES = 36
_DISCS = 12
_SCALE_STEP = 2 ** (1 / 8)  # 11 steps let one image cover a seventh of the other
# The scales are tried in two rounds, because footprints of like size are the quickest to search.
_ROUNDS = (range(7), range(7, 12))
_ROWS, _COLUMNS = np.mgrid[-_RADIUS_PX : _RADIUS_PX + 1, -_RADIUS_PX : _RADIUS_PX + 1]
# The structure is smooth, so every other pixel of a disc is enough.
_IN_DISC = (np.hypot(_ROWS, _COLUMNS) <= _RADIUS_PX + 0.3) & ((_ROWS + _COLUMNS) % 2 == 0)
_OFFSETS = np.argwhere(_IN_DISC)[:, ::-1] - _RADIUS_PX


@dataclass(frozen=True)
class Guess:
    """`correlation` is negative if one map has ice and water the wrong way round."""

    transform: Transform
    correlation: float


def _unit_rows(rows: Plane) -> Plane:
    """Each row with a norm near 1. Rows with next to no structure stay near 0."""
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows) + np.float32(0.005 * rows.shape[1]))
    return np.asarray(rows / norms[:, None], np.float32)


def _structure(water: WaterMap, side_px: float) -> tuple[Plane, Matrix]:
    """The map's structure at a size, with 0 for no data, and the matrix to that size."""
    structure = np.nan_to_num(band_pass(water.reduced(water.side_px / side_px), 0.7, 2.5))
    return structure, resizing(water.shape, (structure.shape[0], structure.shape[1]))


def _disc_centres(structure: Plane) -> Points:
    """The places with the most structure, kept apart from each other and from the edges."""
    energy = cv2.blur(np.abs(structure), (2 * _RADIUS_PX - 3,) * 2)
    rows, columns = np.mgrid[: len(energy), : energy.shape[1]]
    margin = _RADIUS_PX - 1
    energy[np.minimum(rows, rows[::-1]) < margin] = 0
    energy[np.minimum(columns, columns[:, ::-1]) < margin] = 0
    centres: list[tuple[int, int]] = []
    while len(centres) < _DISCS and energy.max() > 0:
        row, column = divmod(int(energy.argmax()), energy.shape[1])
        centres.append((column, row))
        energy[np.hypot(rows - row, columns - column) < 1.1 * _RADIUS_PX] = 0
    return np.array(centres, float).reshape(-1, 2)


def _turns(mirrored: bool) -> NDArray[np.float64]:
    """(angle, 2, 2) rotations, each with a reflection if `mirrored`."""
    angles = np.linspace(0, 2 * np.pi, _ANGLES, endpoint=False)
    cosine, sine = np.cos(angles), np.sin(angles)
    turns = np.moveaxis(np.array([[cosine, -sine], [sine, cosine]]), -1, 0)
    return np.asarray(turns * (-1 if mirrored else 1, 1))


def _seek(
    small: WaterMap, large: WaterMap, mirrored: bool, steps: range
) -> list[tuple[float, Matrix]]:
    """For each disc and scale, the best and the worst correlation, and the matrix to `large`."""
    structure, to_small = _structure(small, _SIDE_PX)
    centres, turns = _disc_centres(structure), _turns(mirrored)
    if not len(centres):
        return []
    places = centres[:, None, None] + _OFFSETS @ turns.swapaxes(1, 2)
    places = places.reshape(-1, len(_OFFSETS), 2).astype(np.float32)
    discs = _unit_rows(np.asarray(cv2.remap(structure, places, None, cv2.INTER_CUBIC)))

    found = []
    for step in steps:
        other, to_large = _structure(large, _SIDE_PX * _SCALE_STEP**step)
        if min(other.shape) < len(_IN_DISC):
            continue
        windows = sliding_window_view(other, _IN_DISC.shape)
        rows = _unit_rows(windows[:, :, _IN_DISC].reshape(-1, len(_OFFSETS)))
        from_large = np.linalg.inv(to_large)
        for centre, scores in zip(centres, (discs @ rows.T).reshape(len(centres), -1), strict=True):
            for best in (scores.argmax(), scores.argmin()):
                angle, top, left = np.unravel_index(best, (_ANGLES, *windows.shape[:2]))
                matrix, back = np.eye(3), turns[angle].T
                matrix[:2, :2] = back
                matrix[:2, 2] = np.add((left, top), _RADIUS_PX) - back @ centre
                found.append((float(scores[best]), from_large @ matrix @ to_small))
    return found


def _guesses(thermal: WaterMap, visible: WaterMap, mirrored: bool, steps: range) -> list[Guess]:
    """The likeliest first. A guess counts for more when other discs give nearly the same one."""
    found = _seek(thermal, visible, mirrored, steps)
    found += [
        (score, inverse(matrix)) for score, matrix in _seek(visible, thermal, mirrored, steps)
    ]
    if not found:
        return []
    scores = np.array([score for score, _ in found])
    matrices = np.array([matrix for _, matrix in found])

    # Guesses are compared by where they put a triangle in the middle of the smaller footprint.
    scales = np.sqrt(np.abs(np.linalg.det(matrices)))
    sides = np.minimum(thermal.side_px, visible.side_px / scales)
    triangle = np.array([[0.3, 0, 0], [-0.15, 0.26, 0], [-0.15, -0.26, 0]])
    of_thermal = np.array([thermal.shape[1] / 2, thermal.shape[0] / 2, 1])
    of_visible = np.linalg.inv(matrices) @ (visible.shape[1] / 2, visible.shape[0] / 2, 1)
    middles = np.where((sides < thermal.side_px)[:, None], of_visible, of_thermal)
    corners = middles[:, None] + sides[:, None, None] * triangle
    mapped = (corners.reshape(-1, 3) @ matrices[:, :2].reshape(-1, 3).T).astype(np.float32)
    mapped = mapped.reshape(len(found), 3, len(found), 2)
    own = mapped[np.arange(len(found)), :, np.arange(len(found))]
    gaps = np.sqrt(np.einsum("ijkl->ik", (mapped - own[:, :, None]) ** 2) / 3)
    is_alike = (gaps < 0.11 * (sides * scales)[:, None]) & (np.outer(scores, scores) > 0)

    support = np.abs(scores) + 0.03 * np.log(is_alike.sum(axis=1).clip(min=1)) + 0.04 * (scores > 0)
    guesses, is_taken = [], np.zeros(len(found), bool)
    for place in np.argsort(-support):
        if not is_taken[place]:
            is_taken |= is_alike[place] & (gaps[place] < 0.04 * sides[place] * scales[place])
            transform = Transform(matrices[place], thermal.shape, visible.shape)
            guesses.append(Guess(transform=transform, correlation=float(scores[place])))
    return guesses


def rough_transforms(thermal: WaterMap, visible: WaterMap) -> Iterator[list[Guess]]:
    """Rounds of rotations, scales and shifts that may lay one map on the other.

    Each round is computed only when it is asked for. Mirror images come last.
    """
    for mirrored in (False, True):
        for steps in _ROUNDS:
            yield _guesses(thermal, visible, mirrored, steps)
