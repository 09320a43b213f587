"""Frames that were saved as something else: grey as colour, in false colour, or in a figure."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.io.images.false_colour import find_colour_map, undo_colour_map
from meltpond.io.windows import Window

GREY = "grey"
MARKED_GREY = "grey with coloured marks"
PAINTED_GREY = "grey with colours over the scene"
_LEAST_PAINT = 24  # levels between the bands of a pixel that a mark has tinted
_PAPER = 235  # a margin is at least this bright, even beside JPEG's ringing
_AXES_PX = 2  # the line round a figure's frame, for each 600 pixels of the figure


@dataclass(frozen=True)
class Disguise:
    """`colours` is a kind of grey or a colour map's name. `frame` is a figure's part with data."""

    colours: str | None = None
    frame: Window | None = None

    def undo(self, image: NDArray[np.float32], place: Window) -> NDArray[np.float32]:
        """The data behind the part of the picture that lies at `place`."""
        if self.colours == MARKED_GREY:
            is_mark = cv2.dilate(
                (np.ptp(image, axis=0) > _LEAST_PAINT).view(np.uint8), np.ones((5, 5), np.uint8)
            )
            image = np.where(is_mark, np.float32(np.nan), np.median(image, axis=0))[None]
        elif self.colours is not None:
            image = image[:1] if self.colours == GREY else undo_colour_map(image, self.colours)
        if self.frame is not None:
            own = self.frame.within(place)
            rows, columns = np.arange(place.rows) - own.top, np.arange(place.columns) - own.left
            image[:, (rows < 0) | (rows >= own.rows)] = np.nan
            image[:, :, (columns < 0) | (columns >= own.columns)] = np.nan
        return image


def merge_equal_bands(image: NDArray[Any]) -> NDArray[Any]:
    """Grey that was saved as three equal bands, or with an opaque fourth, becomes one band."""
    if len(image) not in (3, 4):
        return image
    is_grey = all(np.array_equal(image[0], band, equal_nan=True) for band in image[1:3])
    return image[:1] if is_grey and (len(image) == 3 or np.ptp(image[3]) == 0) else image


def _is_grey(image: NDArray[np.float32]) -> bool:
    """Lossy formats and colour profiles leave the bands of a grey picture a level or two apart."""
    sample = image[:3, ::7, ::7]
    if len(image) not in (3, 4) or (np.ptp(sample, axis=0) > 2).any():
        return False
    if len(merge_equal_bands(image)) == 1:
        return True
    return bool(len(image) == 3 and np.ptp(sample) > 100 and np.ptp(image, axis=0).max() <= 2)


def _painted_grey(image: NDArray[np.float32]) -> str | None:
    """Whether a picture is exactly grey, apart from some paint in colours that ponds do not have.

    Text and scale bars lie near the edges. Paint elsewhere, such as an isotherm, hides surfaces
    of one temperature, so the rest would give wrong fractions.
    """
    step = max(1, min(image.shape[1:]) // 240)
    sample = image[:, ::step, ::step]
    if len(image) != 3 or not np.fmax.reduce(sample, axis=None) <= 255:
        return None
    chroma, level = np.ptp(sample, axis=0), sample[1]
    middle_tones = chroma[(level > 20) & (level < 235)]
    if middle_tones.size < 0.3 * level.size or np.mean(middle_tones <= 2) < 0.6:
        return None
    is_paint = chroma > _LEAST_PAINT
    if not is_paint.any() or np.percentile(chroma[is_paint], 90) < 100:
        return None
    rows, columns = (max(1, side // 6) for side in level.shape)
    hidden = is_paint[rows:-rows, columns:-columns]
    return PAINTED_GREY if np.count_nonzero(hidden) > 0.005 * hidden.size else MARKED_GREY


def _longest_run(shares: NDArray[np.float64]) -> slice:
    edges = np.flatnonzero(np.diff(shares > 0.6 * shares.max(), prepend=False, append=False))
    start, stop = max(edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0])
    return slice(start, stop)


def _find_frame(ink: NDArray[np.bool_]) -> Window | None:
    """The largest block of ink, if it is a rectangle with paper round it, as no floe or lead is."""
    if not ink.any():
        return None
    across = _longest_run(ink.mean(axis=0))
    down = _longest_run(ink[:, across].mean(axis=1))
    frame = Window(down.start, across.start, down.stop - down.start, across.stop - across.start)
    block, around = frame.cut(ink), frame.widened((len(ink), len(ink[0])), 12).cut(ink)
    rim = np.concatenate([block[0], block[-1], block[:, 0], block[:, -1]])
    if not 0.15 * ink.size < block.size < around.size or rim.mean() < 0.9:
        return None
    if around.sum() - block.sum() > 0.4 * (around.size - block.size):
        return None
    trim = _AXES_PX * -(-len(ink[0]) // 600)
    if min(block.shape) <= 4 * trim:
        return None
    return Window(frame.top + trim, frame.left + trim, *(side - 2 * trim for side in block.shape))


def _has_margin(image: NDArray[np.float32]) -> bool:
    """Whether one whole side is white or transparent, as that of a figure is."""
    sides = (image[:, 0], image[:, -1], image[:, :, 0], image[:, :, -1])
    return any(not (side < _PAPER).any() for side in sides)


def find_disguise(image: NDArray[np.float32], may_be_figure: bool) -> Disguise:
    """How a (band, row, column) image of a frame was saved."""
    frame = None
    if may_be_figure and _has_margin(image):
        frame = _find_frame(np.asarray((image < _PAPER).any(axis=0)))
    inner = frame.cut(image) if frame else image
    colours = GREY if _is_grey(inner) else _painted_grey(inner) or find_colour_map(inner)
    return Disguise(colours, frame)
