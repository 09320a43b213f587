"""Text and scale bars that a camera has burnt into an 8-bit picture."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.screening.sensor_faults import Pixels

Grey = NDArray[np.uint8]
Box = tuple[int, int, int, int]  # top, bottom, left, right

_LARGEST_SIDE_PX = 1100  # text grows with its picture, so larger ones are searched at this size
_STROKE = np.ones((7, 7), np.uint8)
_INK_CONTRAST, _INK_LEVEL = 45, 170
_GLYPH_HEIGHTS_PX = (6, 48)
_FEWEST_GLYPHS = 6
_EDGE_LEVELS = 10
_SHORTEST_BAR_PX, _WIDEST_BAR_PX = 48, 64
_MARGIN_PX = 3


def _line_around(glyphs: NDArray[np.int32], aligned: NDArray[np.int32]) -> Box:
    """The box of the aligned glyphs, with the marks that continue their line."""
    top, height = int(np.median(aligned[:, 1])), int(np.median(aligned[:, 3]))
    left, right = int(aligned[:, 0].min()), int((aligned[:, 0] + aligned[:, 2]).max())
    above, below = top - height // 4, top + height + height // 3
    level = glyphs[(glyphs[:, 1] + glyphs[:, 3] > top) & (glyphs[:, 1] < top + height)]
    for start, _, width, _ in sorted(level.tolist()):
        right = max(right, start + width) if start <= right + height else right
    for start, _, width, _ in sorted(level.tolist(), reverse=True):
        left = min(left, start) if start + width >= left - height else left
    return above, below, left, right


def _marks(ink: Pixels) -> NDArray[np.int32]:
    """The left, top, width and height of each patch of ink."""
    outlines, _ = cv2.findContours(ink.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return np.array([cv2.boundingRect(outline) for outline in outlines], np.int32)


def _text_lines(grey: Grey) -> Iterator[Box]:
    """Bright glyphs: thin marks side by side, whose tops and bottoms are level."""
    ink = (cv2.morphologyEx(grey, cv2.MORPH_TOPHAT, _STROKE) > _INK_CONTRAST) & (grey > _INK_LEVEL)
    if np.count_nonzero(ink) < 10 * _FEWEST_GLYPHS:
        return
    marks = _marks(ink)
    _, _, widths, heights = marks.T
    is_sized = (heights >= _GLYPH_HEIGHTS_PX[0]) & (heights <= _GLYPH_HEIGHTS_PX[1])
    glyphs = marks[is_sized & (widths <= 4 * heights)]
    for (top, height), count in Counter(map(tuple, glyphs[:, [1, 3]].tolist())).items():
        if count < 4:
            continue
        bottoms = glyphs[:, 1] + glyphs[:, 3]
        level = glyphs[(np.abs(glyphs[:, 1] - top) <= 1) & (np.abs(bottoms - top - height) <= 1)]
        level = level[np.argsort(level[:, 0])]
        gaps = level[1:, 0] - level[:-1, 0] - level[:-1, 2]
        for word in np.split(level, np.flatnonzero(gaps > 3 * height) + 1):
            is_exact = (word[:, 1] == top) & (word[:, 3] == height)
            if len(word) >= _FEWEST_GLYPHS and np.count_nonzero(is_exact) >= 4:
                yield _line_around(marks[heights <= 2 * height], word)


def _straight_edges(is_edge: Pixels) -> Iterator[tuple[int, int, int]]:
    """Each long vertical edge as its column, top and bottom. It may have gaps."""
    long = cv2.morphologyEx(is_edge.view(np.uint8), cv2.MORPH_OPEN, np.ones((17, 1), np.uint8))
    if not cv2.countNonZero(long):
        return
    for column in np.flatnonzero(long.any(axis=0)).tolist():
        rows = np.flatnonzero(long[:, column])
        if rows.size >= _SHORTEST_BAR_PX and rows.size >= 0.5 * np.ptp(rows):
            yield column, int(rows[0]), int(rows[-1]) + 1


def _upright_bars(grey: Grey) -> Iterator[Box]:
    """Two straight vertical edges, with no texture from one to the other."""
    steps = cv2.absdiff(grey[:, 1:], grey[:, :-1])
    limits = cv2.convertScaleAbs(steps, alpha=2, beta=_EDGE_LEVELS)
    lefts = list(_straight_edges(steps[:, :-1] > limits[:, 1:]))
    rights = list(_straight_edges(steps[:, 1:] > limits[:, :-1])) if lefts else []
    for (left, *first), (right, *second) in itertools.product(lefts, rights):
        top, bottom = min(first[0], second[0]), max(first[1], second[1])
        shared = min(first[1], second[1]) - max(first[0], second[0])
        is_pair = 1 <= right - left <= _WIDEST_BAR_PX and shared > 0.5 * (bottom - top)
        if not is_pair or bottom - top == len(grey):  # from edge to edge, it is a bad line
            continue
        inside = steps[:, left + 1 : right + 1]
        if np.mean(inside[top:bottom] <= 2) > 0.7:
            # Where the bar is as bright as the scene, it has no edges, but it is still flat.
            rough = np.flatnonzero(inside.mean(axis=1) > 1.5 * inside[top:bottom].mean() + 0.2)
            reach = (bottom - top) // 2
            top = max(top - reach, rough[rough < top].max(initial=-1) + 1)
            bottom = min(bottom + reach, rough[rough >= bottom].min(initial=len(grey)))
            yield top, bottom, left + 1, right + 2


def find_overlays(image: NDArray[np.float32]) -> Pixels | None:
    """The boxes around the text and the bars of a (band, row, column) picture."""
    scale = -(-max(image.shape[1:]) // _LARGEST_SIDE_PX)
    if min(image.shape[1:]) < scale * _SHORTEST_BAR_PX:
        return None
    levels = [cv2.convertScaleAbs(band[::scale, ::scale]) for band in image]
    brightest, darkest = (functools.reduce(f, levels) for f in (np.maximum, np.minimum))
    boxes = [*_text_lines(brightest), *_text_lines(255 - darkest), *_upright_bars(darkest)]
    boxes += [(c, d, a, b) for a, b, c, d in _upright_bars(cv2.transpose(darkest))]
    if not boxes:
        return None
    found = np.zeros(image.shape[1:], bool)
    for box in boxes:
        top, bottom, left, right = (
            np.add(box, _MARGIN_PX * np.array([-1, 1, -1, 1])) * scale
        ).clip(0)
        found[top:bottom, left:right] = True
    return found & np.isfinite(image).all(axis=0)
