"""A small mosaic for a report: the whole result if a picture can show it, or else a part.

It is made from the frames' outlines, so it does not need the input.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.camera import corner_pixels
from meltpond.analysis.ground.earth import (
    DEGREES,
    Points,
    in_space,
    local_projection,
    middle,
    quadrilateral_areas_m2,
    reproject,
)
from meltpond.analysis.ground.footprints import footprint_of_corners
from meltpond.analysis.ground.mosaic import grid_around, vote
from meltpond.classes import NODATA, ClassScheme
from meltpond.io.windows import Window
from meltpond.results.masks.reader import StoredMask, read_as
from meltpond.results.summary import Summary

_CELLS = 1_500_000  # of the mosaic's bounding box
_LONGEST_SIDE = 6000
_LEAST_FILL = 0.1  # of the bounding box; a thinner track would be a line on an empty page
_LONGEST_STRIP = 45  # in widths of the strip
_TURN_FROM = 2.0  # a mosaic that is so much longer than wide is laid along the page
_LEAST_UPRIGHT = 0.75  # of the north-up box; a mosaic that fills less of it is turned
_ALL_UP_TO, _MOST_PIECES = 300, 1200
_DETAIL_RADIUS = 7  # in sides of a frame


@dataclass(frozen=True, eq=False)
class Overview:
    """A mosaic of classes.

    Attributes:
        name: The result that it shows.
        classes: The class of each cell, in the codes of `scheme`.
        scheme: The classes.
        cell_m: The side of a cell.
        crs: A map whose north is up at the mosaic's middle.
        corner_m: The top left corner in that map, after it has been turned.
        north_degrees: Where north is, clockwise from up.
        centre: The longitude and latitude of its middle.
        is_whole: Whether it shows all of that result, and not only a part.
    """

    name: str
    classes: NDArray[np.uint8]
    scheme: ClassScheme
    cell_m: float
    crs: str
    corner_m: tuple[float, float]
    north_degrees: float
    centre: tuple[float, float]
    is_whole: bool

    @property
    def is_strip(self) -> bool:
        """Whether it is so long that a figure cuts it into rows."""
        return bool(self.classes.shape[1] > 4 * self.classes.shape[0])


@dataclass(frozen=True, eq=False)
class _Piece:
    """A frame, or a window of a raster, and the share of its area that it adds."""

    mask: StoredMask
    window: Window | None
    corners: Points
    share: float


def _pieces(summary: Summary) -> list[_Piece]:
    frames = summary.counted or summary.result.frames
    ground_m2 = summary.ground_m2 if summary.counted else None
    placed = [
        (number, frame.mask, frame.outline)
        for number, frame in enumerate(frames)
        if frame.mask and frame.outline and frame.outline.basis != "assumed size"
    ]
    areas = quadrilateral_areas_m2(np.reshape([o.corners for *_, o in placed], (-1, 4, 2)))
    pieces = []
    for (number, mask, outline), area in zip(placed, areas.tolist(), strict=True):
        share = 1.0 if ground_m2 is None else float(ground_m2[number]) / area
        if outline.basis != "georeferencing" or not mask.georeference:
            pieces.append(_Piece(mask, None, outline.corners, share))
            continue
        for window in mask.windows():
            pixels = corner_pixels((window.rows, window.columns)) + (window.left, window.top)  # noqa: RUF005
            corners = reproject(mask.georeference.to_map(pixels), mask.georeference.crs, DEGREES)
            pieces += [_Piece(mask, window, corners, share)] if np.isfinite(corners).all() else []
    return pieces


def _corners(pieces: Sequence[_Piece]) -> Points:
    return np.array([piece.corners for piece in pieces])


def _ground_m2(pieces: Sequence[_Piece]) -> NDArray[np.float64]:
    return np.asarray(quadrilateral_areas_m2(_corners(pieces)) * [p.share for p in pieces])


def _thinned(pieces: Sequence[_Piece]) -> list[_Piece]:
    """Of many overlapping frames, enough that each spot is still seen about three times."""
    if len(pieces) <= _ALL_UP_TO:
        return list(pieces)
    centres, kept = in_space(_corners(pieces)).mean(axis=1), [0]
    steps = np.sqrt(quadrilateral_areas_m2(_corners(pieces))) / 4
    for number in range(1, len(pieces)):
        if math.dist(centres[number], centres[kept[-1]]) > steps[number]:
            kept.append(number)
    return [pieces[number] for number in kept]


def _laid_out(pieces: Sequence[_Piece]) -> tuple[str, Points, float]:
    """A map, the pieces' corners on it after turning, and where north then is."""
    crs = local_projection(_corners(pieces))
    corners = reproject(_corners(pieces), DEGREES, crs)
    box = cv2.boxPoints(cv2.minAreaRect(corners.reshape(-1, 2).astype(np.float32))) @ (1, 1j)
    short, long = sorted((box[1] - box[0], box[2] - box[1]), key=abs)
    if abs(long) >= _TURN_FROM * abs(short):
        flown = (corners[-1] - corners[0]).mean(axis=0) @ (1, 1j)
        angle = np.angle(long if (flown / long).real >= 0 else -long)  # it starts on the left
    elif abs(long * short) < _LEAST_UPRIGHT * np.ptp(corners, axis=(0, 1)).prod():
        top = (corners[0, 1] - corners[0, 0]) @ (1, 1j)  # the first image stays nearly upright
        angle = np.angle(top) + np.angle((long / top) ** 4) / 4
    else:
        return crs, corners, 0.0
    turned = corners @ (1, 1j) * np.exp(-1j * angle)
    return crs, np.stack([turned.real, turned.imag], axis=-1), float(np.degrees(angle))


def _fits(pieces: Sequence[_Piece]) -> bool:
    width, height = np.ptp(_laid_out(pieces)[1], axis=(0, 1))
    is_dense = _ground_m2(pieces).sum() >= _LEAST_FILL * width * height
    return bool(
        is_dense and width <= _LONGEST_STRIP * height and len(_thinned(pieces)) <= _MOST_PIECES
    )


def _detail(pieces: Sequence[_Piece]) -> list[_Piece]:
    """The pieces around one spot: much ground, with little empty space in its bounding box."""
    corners = reproject(_corners(pieces), DEGREES, local_projection(_corners(pieces)))
    centres, ground = corners.mean(axis=1), _ground_m2(pieces)
    radius = _DETAIL_RADIUS * np.median(quadrilateral_areas_m2(_corners(pieces))) ** 0.5

    def merit(near: NDArray[np.bool_]) -> float:
        _, sides, _ = cv2.minAreaRect(corners[near].reshape(-1, 2).astype(np.float32))
        return float(ground[near].sum() ** 2 / max(math.prod(sides), 1e-6))

    tried = centres[:: 1 + len(centres) // 200]
    best = max((np.linalg.norm(centres - each, axis=1) < radius for each in tried), key=merit)
    return [pieces[number] for number in np.flatnonzero(best).tolist()]


def _mosaic(
    name: str, pieces: Sequence[_Piece], scheme: ClassScheme, is_whole: bool
) -> Overview | None:
    pieces = _thinned(pieces)[:_MOST_PIECES]
    crs, corners, north_degrees = _laid_out(pieces)
    masks = {piece.mask.path: piece.mask for piece in pieces}
    shapes = [
        (p.window.rows, p.window.columns) if p.window else masks[p.mask.path].shape for p in pieces
    ]
    footprints = [footprint_of_corners(*each) for each in zip(shapes, corners, strict=True)]
    sides = np.ptp(corners, axis=(0, 1))
    least_m = max(np.sqrt(sides.prod() / _CELLS), sides.max() / _LONGEST_SIDE)
    grid = grid_around(footprints, max(float(least_m), footprints[0].pixel_size_m))
    classes = np.full(grid.shape, NODATA, np.uint8)
    codes = (read_as(scheme, piece.mask, piece.window) for piece in pieces)
    for tile in vote(footprints, codes, grid, len(scheme)):
        tile.window.cut(classes)[:] = tile.classes
    left, top, columns, rows = cv2.boundingRect((classes != NODATA).view(np.uint8))
    if not rows:
        return None
    return Overview(
        name=name,
        classes=Window(top, left, rows, columns).cut(classes),
        scheme=scheme,
        cell_m=grid.cell_m,
        crs=crs,
        corner_m=(grid.west_m + left * grid.cell_m, grid.north_m - top * grid.cell_m),
        north_degrees=north_degrees,
        centre=middle(_corners(pieces)),
        is_whole=is_whole,
    )


def make_overview(summary: Summary, scheme: ClassScheme) -> Overview | None:
    """The mosaic of the counted frames, or None if none has a mask and a place.

    Flights are not mixed, since the ice drifts between them: the one with the most ground is shown.
    """
    flights = [part for part in summary.parts if part.pooled.frames > 1]
    for shown in sorted(flights, key=lambda part: -(part.area_km2 or 0)) or [summary]:
        if pieces := _pieces(shown):
            is_whole = _fits(pieces)
            return _mosaic(shown.name, pieces if is_whole else _detail(pieces), scheme, is_whole)
    return None
