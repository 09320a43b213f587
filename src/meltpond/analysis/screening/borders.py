"""Empty borders: patches of one exact value that reach the edge of the image.

Overexposed ice is such a patch too. But a real surface leads up to the limit at which it is cut
off, along a winding outline. A border begins with a jump, or along straight lines.
"""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.screening.sensor_faults import Pixels
from meltpond.io.windows import Window

Image = NDArray[np.float32]
Colour = tuple[float, ...]

_SHORTEST_RUN_PX = 12  # along the image's edge
_SMALLEST_PATCH_PX = 100
_MOST_COLOURS, _MOST_PATCHES = 3, 12
_LEAST_JUMPS, _LEAST_STRAIGHT = 0.75, 0.8  # shares of a patch's outline
_SHORTEST_SIDE_PX = 40
_JPEG_LEVELS = 3  # how far compression moves a black or white border


def _edge_colours(image: Image) -> list[Colour]:
    """The values that fill the longest runs of pixels along the image's edge."""
    rim = np.concatenate([image[:, 0], image[:, -1], image[:, :, 0], image[:, :, -1]], axis=1)
    changes = np.flatnonzero((rim[:, 1:] != rim[:, :-1]).any(axis=0))
    lengths = np.diff(changes, prepend=-1, append=rim.shape[1] - 1)
    if lengths.max() < _SHORTEST_RUN_PX:
        return []
    starts = np.append(0, changes + 1)
    longest = [run for run in np.argsort(-lengths)[:20] if lengths[run] >= _SHORTEST_RUN_PX]
    return list(dict.fromkeys(tuple(rim[:, starts[run]].tolist()) for run in longest))


def _patches(distance: NDArray[np.float32], tolerance: float) -> Iterator[tuple[Window, Pixels]]:
    """The largest patches within the tolerance that reach the edge, each in a box around it."""
    is_close = (distance <= tolerance).view(np.uint8)
    solid = cv2.morphologyEx(is_close, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(solid, connectivity=4)
    at_edge = np.unique(np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]]))
    areas = {int(label): stats[label, cv2.CC_STAT_AREA] for label in at_edge if label}
    for label in sorted(areas, key=lambda each: -areas[each])[:_MOST_PATCHES]:
        left, top, columns, rows, area = stats[label].tolist()
        if area >= _SMALLEST_PATCH_PX:
            box = Window(top, left, rows, columns).widened(labels.shape, margin=6)
            grown = cv2.dilate((box.cut(labels) == label).view(np.uint8), np.ones((5, 5), np.uint8))
            yield box, (grown & box.cut(is_close)).view(bool)


def _share_of_jumps(patch: Pixels, distance: NDArray[np.float32], across_rows: bool) -> float:
    """How often the step out of the patch is much larger than the next step."""
    jumps = crossings = 0
    views = [(patch, distance), (patch.T, distance.T)][: 1 + across_rows]
    for inside, values in ((p[:, ::way], d[:, ::way]) for p, d in views for way in (1, -1)):
        rows, columns = np.nonzero(inside[:, :-2] & ~inside[:, 1:-1])
        first, second = values[rows, columns + 1], values[rows, columns + 2]
        jumps += int(np.count_nonzero(first > 3 * np.abs(second - first)))
        crossings += int(np.count_nonzero(np.isfinite(second - first)))
    return jumps / max(crossings, _SHORTEST_RUN_PX)


def _share_straight(patch: Pixels) -> float:
    """How much of the outline, apart from the image's own edge, is on long straight sides."""
    outlines, _ = cv2.findContours(patch.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    last, lengths = np.array(patch.shape[::-1]) - 1, []
    for outline in outlines:
        starts = cv2.approxPolyDP(outline, 2.5, closed=True)[:, 0]
        ends = np.roll(starts, 1, axis=0)
        on_edge = ((np.maximum(starts, ends) <= 2) | (np.minimum(starts, ends) >= last - 2)).any(1)
        lengths += np.linalg.norm(ends - starts, axis=1)[~on_edge].tolist()
    return sum(length for length in lengths if length >= _SHORTEST_SIDE_PX) / max(sum(lengths), 1)


def _distance(image: Image, colour: Colour) -> NDArray[np.float32]:
    return np.asarray(
        np.maximum.reduce([np.abs(b - c) for b, c in zip(image, colour, strict=True)])
    )


def _tolerance(colour: Colour, bits: int | None) -> float:
    return _JPEG_LEVELS if bits == 8 and set(colour) in ({0}, {255}) else 0


def _is_customary(colour: Colour, image: Image, bits: int | None) -> bool:
    """Whether programs fill with this value. Compression makes calm water flat, but not so."""
    if bits == 8:
        return set(colour) <= {0, 1, 254, 255}
    sample = image[:, ::4, ::4]
    is_extreme = not ((sample < min(colour)).any() and (sample > max(colour)).any())
    return len(set(colour)) == 1 and (is_extreme or colour[0] in (0, np.float32(273.15)))


def _fills_two_corners(colour: Colour, image: Image) -> bool:
    ends = (slice(0, 6), slice(-6, None))
    corners = (image[:, rows, columns] for rows in ends for columns in ends)
    return sum((corner == np.reshape(colour, (-1, 1, 1))).all() for corner in corners) >= 2


def _blurred_borders(
    distance: NDArray[np.float32], tolerance: float
) -> Iterator[tuple[Window, Pixels]]:
    """The straight borders that JPEG or resampling has mixed with the next pixels."""
    smooth = (
        cv2.medianBlur(np.where(np.isnan(distance), np.inf, distance), 5) if tolerance else distance
    )
    for box, patch in _patches(np.asarray(smooth, np.float32), 4 * tolerance):
        is_flat = np.mean(box.cut(distance)[patch] <= tolerance) > 0.7
        if is_flat and _share_straight(patch) >= _LEAST_STRAIGHT:
            yield box, cv2.dilate(patch.view(np.uint8), np.ones((5, 5), np.uint8)).view(bool)


def _add(
    found: dict[Colour, Pixels], colour: Colour, image: Image, box: Window, patch: Pixels
) -> None:
    box.cut(found.setdefault(colour, np.zeros(image.shape[1:], bool)))[patch] = True


def find_borders(
    image: Image, bits: int | None, skips_black: bool, across_rows: bool = True
) -> dict[Colour, Pixels]:
    """Each border's value, with its pixels. Without `across_rows`, the rows are not adjacent."""
    found: dict[Colour, Pixels] = {}
    for colour in _edge_colours(image)[:_MOST_COLOURS]:
        is_customary = _is_customary(colour, image, bits)
        is_black = min(colour) >= 0 and max(colour) <= (bits == 8)
        if (skips_black and is_black) or not (is_customary or _fills_two_corners(colour, image)):
            continue
        distance, tolerance = _distance(image, colour), _tolerance(colour, bits)
        outside = distance[::4, ::4][distance[::4, ::4] > tolerance]
        if np.count_nonzero(np.diff(outside)) < 0.25 * outside.size:
            continue  # the whole image is drawn in flat colours
        has_doubts = False
        for box, patch in _patches(distance, tolerance):
            is_abrupt = _share_of_jumps(patch, box.cut(distance), across_rows) >= _LEAST_JUMPS
            if is_abrupt and (is_customary or _share_straight(patch) >= _LEAST_STRAIGHT):
                _add(found, colour, image, box, patch)
            else:
                has_doubts = is_customary
        for box, patch in _blurred_borders(distance, tolerance) if has_doubts else ():
            _add(found, colour, image, box, patch)
    return found


def known_borders(
    image: Image, bits: int | None, colours: Sequence[Colour]
) -> dict[Colour, Pixels]:
    """As `find_borders`, for a window of a large image whose borders have these values."""
    found: dict[Colour, Pixels] = {}
    for colour in colours:
        for box, patch in _patches(_distance(image, colour), _tolerance(colour, bits)):
            _add(found, colour, image, box, patch)
    return found
