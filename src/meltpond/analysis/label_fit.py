"""Whether a mask would fit a prediction far better with other codes, turned or shifted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize

from meltpond.classes import NODATA

Mask = NDArray[np.uint8]
Planes = NDArray[np.float32]

_LEAST_GAIN = 0.2
_LEAST_MIOU = 0.45
_LEAST_CORRELATION = 0.5
_LEAST_CLASS_SHARE = 0.005
_LEAST_COMMON = 0.35  # of the frame, after a shift
_GOOD_CORRELATION = 0.7  # above it, nothing else is tried
_LEAST_OUTLINE_PX = 200
_SKETCH_SIDE = 120
_LAYOUT_SIGMA = 4  # in pixels of the sketch
_TURNS: dict[str, Callable[[Planes], Planes]] = {
    "": lambda planes: planes,
    "turned by 90 degrees anticlockwise": lambda planes: np.rot90(planes, 1, (1, 2)),
    "turned by 180 degrees": lambda planes: planes[:, ::-1, ::-1],
    "turned by 90 degrees clockwise": lambda planes: np.rot90(planes, -1, (1, 2)),
    "mirrored left to right": lambda planes: planes[:, :, ::-1],
    "mirrored top to bottom": lambda planes: planes[:, ::-1],
    "transposed": lambda planes: planes.swapaxes(1, 2),
    "transposed and turned by 180 degrees": lambda planes: planes.swapaxes(1, 2)[:, ::-1, ::-1],
}


@dataclass(frozen=True)
class Exchange:
    """`classes[code]` is the class that a mask's code seems to stand for. The rest are mIoUs."""

    classes: tuple[int, ...]
    before: float
    after: float


@dataclass(frozen=True)
class Placement:
    """How to turn a mask, and then move it in pixels. The rest are correlations."""

    turn: str
    down: int
    right: int
    before: float
    after: float


def _ious(confusion: NDArray[Any]) -> NDArray[np.float64]:
    """The IoU of each class of the mask with each class of the prediction."""
    unions = confusion.sum(axis=1, keepdims=True) + confusion.sum(axis=0) - confusion
    return np.asarray(confusion / np.maximum(unions, 1))


def _is_drawn(confusion: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(confusion.sum(axis=1) > _LEAST_CLASS_SHARE * confusion.sum())


def mean_iou(confusion: NDArray[Any]) -> float:
    """The mean IoU over the classes that the mask has in some amount."""
    return float(np.diag(_ious(confusion))[_is_drawn(confusion)].mean())


def better_exchange(
    confusion: NDArray[Any], least_miou: float = _LEAST_MIOU, least_classes: int = 2
) -> Exchange | None:
    """The order of codes that fits far better, given pixels as [mask's class][predicted class].

    It must reach `least_miou`, on a mask that has at least `least_classes`.
    """
    ious, is_drawn = _ious(confusion), _is_drawn(confusion)
    if is_drawn.sum() < least_classes:
        return None
    # Codes that the mask does not use stay as they are, if they can.
    gains = ious * is_drawn[:, None] + 1e-9 * np.eye(len(ious))
    codes, order = optimize.linear_sum_assignment(gains, maximize=True)
    before, after = mean_iou(confusion), float(ious[codes, order][is_drawn].mean())
    if after < max(least_miou, before + _LEAST_GAIN):
        return None
    return Exchange(classes=tuple(order.tolist()), before=before, after=after)


def shared_outline(mask: Mask, prediction: Mask) -> float:
    """The share of the prediction's outlines that the mask has on exactly the same pixels.

    It is 0 if the prediction has too few outlines to tell.
    """
    is_known, is_equal = (mask != NODATA) & (prediction != NODATA), mask == prediction
    length = shared = 0
    for one, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        outline = (prediction[one] != prediction[other]) & is_known[one] & is_known[other]
        length += int(np.count_nonzero(outline))
        shared += int(np.count_nonzero(outline & is_equal[one] & is_equal[other]))
    return shared / length if length >= _LEAST_OUTLINE_PX else 0.0


def sketch_classes(mask: Mask, classes: int) -> Planes:
    """A small plane for each class, with its local detail only. It is 0 where there is no label.

    The broad layout is taken out, since two unrelated frames may share that by chance.
    """
    step = -(-max(mask.shape) // _SKETCH_SIDE)
    size = [max(1, side // step) for side in mask.shape[::-1]]

    def shrunk(pixels: NDArray[np.bool_]) -> Planes:
        return np.asarray(cv2.resize(pixels.astype(np.float32), size, interpolation=cv2.INTER_AREA))

    def blurred(plane: Planes) -> Planes:
        return np.asarray(cv2.GaussianBlur(plane, (0, 0), _LAYOUT_SIGMA))

    known = shrunk(mask != NODATA)
    weight = known / np.maximum(blurred(known), 1e-6)
    planes = (shrunk(mask == code) for code in range(classes))
    return np.stack([plane - weight * blurred(plane) for plane in planes])


def _correlations(mask: Planes, prediction: Planes) -> Planes:
    """The correlation over the common part, for every shift of the mask. Negative shifts wrap."""
    size = [fft.next_fast_len(2 * side, real=True) for side in mask.shape[1:]]

    def summed(still: Planes, moved: Planes) -> Planes:
        product = fft.rfft2(still, size) * fft.rfft2(moved, size).conj()
        return np.asarray(fft.irfft2(product.sum(axis=0), size))

    ones = np.ones_like(mask[:1])
    own, other = (np.square(each).sum(axis=0, keepdims=True) for each in (mask, prediction))
    own_energy, other_energy = summed(ones, own), summed(other, ones)
    is_enough = summed(ones, ones) >= _LEAST_COMMON * ones.size
    is_enough &= (own_energy > 0.2 * own.sum()) & (other_energy > 0.2 * other.sum())
    return np.asarray(
        is_enough * summed(prediction, mask) / np.sqrt(np.maximum(own_energy * other_energy, 1))
    )


def _correlation(mask: Planes, prediction: Planes) -> float:
    """Of two sketches as they lie. It is 0 if they differ in shape."""
    if mask.shape != prediction.shape:
        return 0.0
    norms = float(np.linalg.norm(mask) * np.linalg.norm(prediction))
    return float(np.vdot(mask, prediction)) / max(norms, 1)


def _is_far_better(after: float, before: float) -> bool:
    return after > max(_LEAST_CORRELATION, before + _LEAST_GAIN)


def better_image(mask: Planes, prediction: Planes, others: Sequence[Planes]) -> int | None:
    """The index of another frame's prediction that fits the mask far better. All are sketches."""
    if (before := _correlation(mask, prediction)) > _GOOD_CORRELATION:
        return None
    fits = [_correlation(mask, other) for other in others]
    return int(np.argmax(fits)) if _is_far_better(max(fits), before) else None


def better_placement(mask: Planes, prediction: Planes, rows: int) -> Placement | None:
    """The turn and the shift that fit far better. Both are sketches of a frame of so many rows."""
    if (before := _correlation(mask, prediction)) > _GOOD_CORRELATION:
        return None
    best = Placement(turn="", down=0, right=0, before=before, after=0)
    for name, turn in _TURNS.items():
        if turn(mask).shape != mask.shape:
            continue
        fits = _correlations(turn(mask), prediction)
        if fits.max() > best.after:
            peak, size = np.array(np.unravel_index(fits.argmax(), fits.shape)), np.array(fits.shape)
            down, right = ((peak + size // 2) % size - size // 2) * rows / mask.shape[1]
            best = Placement(name, round(down), round(right), before, float(fits.max()))
    return best if _is_far_better(best.after, before) else None
