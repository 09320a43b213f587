"""Two maps laid on one grid by a transform, and how their small tiles are still displaced."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.registration.transform import (
    Points,
    Transform,
    project,
    resizing,
    sampling_map,
)
from meltpond.analysis.registration.water_map import Plane, WaterMap, band_pass

_LEAST_TILE_STRUCTURE = 0.06
_LEAST_TILE_CORRELATION = 0.3


@dataclass(frozen=True)
class TileMatches:
    """Points that show the same ground, in each map's own pixels, from `tried` tiles."""

    thermal: Points
    visible: Points
    tried: int

    def misses_px(self, transform: Transform) -> NDArray[np.float64]:
        """How far the transform misses each match, in thermal pixels."""
        misses = np.linalg.norm(transform.to_visible(self.thermal) - self.visible, axis=1)
        return np.asarray(misses / transform.scale)


def _tile_means(plane: Plane, size_px: int) -> Plane:
    """The mean of the tile whose upper left corner is at each pixel."""
    return np.asarray(cv2.blur(plane, (size_px, size_px), None, (0, 0), cv2.BORDER_CONSTANT))


def _peak(scores: Plane) -> tuple[float, float] | None:
    """The column and row of the highest score, between pixels. None if it is low or at the edge."""
    _, top, _, (column, row) = cv2.minMaxLoc(scores)
    if (
        top < _LEAST_TILE_CORRELATION
        or not 0 < min(row, column) <= max(row, column) < len(scores) - 1
    ):
        return None

    def between(before: float, after: float) -> float:
        return float((after - before) / (2 * (2 * top - before - after) + 1e-9))

    return (
        column + between(scores[row, column - 1], scores[row, column + 1]),
        row + between(scores[row - 1, column], scores[row + 1, column]),
    )


@dataclass(frozen=True)
class Overlay:
    """The structure of both maps on a reduced copy of the thermal grid, with NaN for no data."""

    transform: Transform
    thermal: Plane
    visible: Plane

    @property
    def pixel_px(self) -> float:
        """The size of its pixels, in thermal pixels."""
        return float(self.transform.thermal_shape[1] / self.thermal.shape[1])

    @property
    def correlation(self) -> float:
        """Of the two structures where both have data, or 0 if they have none."""
        both = np.isfinite(self.thermal + self.visible)
        ours, theirs = self.thermal[both], self.visible[both]
        return float(ours @ theirs / (np.sqrt((ours @ ours) * (theirs @ theirs)) + 1e-6))

    def shift_scores(self, reach_px: int) -> Plane:
        """The correlation for each shift of the photograph, with no shift in the middle."""
        ours, theirs = np.nan_to_num(self.thermal), np.nan_to_num(self.visible)

        def summed(fixed: NDArray[np.generic], moved: NDArray[np.generic]) -> Plane:
            padded = np.pad(fixed.astype(np.float32), reach_px)
            return np.asarray(cv2.matchTemplate(padded, moved.astype(np.float32), cv2.TM_CCORR))

        energy = summed(ours**2, np.isfinite(self.visible)).clip(min=0)
        energy *= summed(np.isfinite(self.thermal), theirs**2).clip(min=0)
        return np.asarray(summed(ours, theirs) / np.sqrt(energy + 0.02 * energy.max() + 1e-3))

    def match_tiles(self, size_px: int, step_px: int, reach_px: int) -> TileMatches:
        """Seek each thermal tile that has structure in the photograph, up to `reach_px` away."""
        both = np.isfinite(self.thermal + self.visible)
        ours, theirs = np.nan_to_num(self.thermal), np.pad(np.nan_to_num(self.visible), reach_px)
        is_usable = _tile_means(both.astype(np.float32), size_px) > 0.85
        is_usable &= _tile_means(ours**2, size_px) > _LEAST_TILE_STRUCTURE**2

        left, top, width, height = cv2.boundingRect(both.astype(np.uint8))
        rows, columns = (
            np.linspace(start, start + length - size_px, max(0, (length - size_px) // step_px + 1))
            for start, length in ((top, height), (left, width))
        )
        corners = [(int(r), int(c)) for r in rows for c in columns if is_usable[int(r), int(c)]]
        pairs, wide = [], size_px + 2 * reach_px
        for row, column in corners:
            tile = ours[row : row + size_px, column : column + size_px]
            around = theirs[row : row + wide, column : column + wide]
            if peak := _peak(np.asarray(cv2.matchTemplate(around, tile, cv2.TM_CCOEFF_NORMED))):
                pairs.append((column, row, column + peak[0] - reach_px, row + peak[1] - reach_px))
        points = np.reshape(pairs, (-1, 2, 2)) + (size_px - 1) / 2
        shape = (ours.shape[0], ours.shape[1])
        points = project(resizing(shape, self.transform.thermal_shape), points)
        visible = self.transform.to_visible(points[:, 1])
        return TileMatches(thermal=points[:, 0], visible=visible, tried=len(corners))


def overlay(
    thermal: WaterMap, visible: WaterMap, transform: Transform, side_px: int, sign: int = 1
) -> Overlay:
    """Lay the photograph's map on the thermal one, with the smaller of them `side_px` across.

    A `sign` of -1 exchanges ice and water in one map. The grid is never finer than the thermal
    frame's, nor much finer than the photograph's.
    """
    scale = transform.scale
    factor = max(min(thermal.side_px, visible.side_px / scale) / side_px, 0.75 / scale, 1)
    ours = thermal.reduced(factor)
    theirs = visible.reduced(0.85 * factor * scale)
    shape = (ours.shape[0], ours.shape[1])
    between = transform.resized(shape, (theirs.shape[0], theirs.shape[1]))
    places = sampling_map(between.to_visible, shape)
    warped = cv2.remap(theirs, places, None, cv2.INTER_LINEAR, borderValue=np.nan)
    return Overlay(
        transform=transform, thermal=band_pass(ours), visible=sign * band_pass(np.asarray(warped))
    )
