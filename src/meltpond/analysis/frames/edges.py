"""The thesis's edge map: a frame is cut in two by a threshold, and Scharr's filter outlines it."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.transforms.normalisation import to_grey

_SMOOTHING_PX = 0.8  # in place of the thesis's enlargement, or noise would fray every outline


@dataclass(frozen=True)
class EdgeMap:
    """`level` is the threshold, as a grey level from 0 to 255."""

    level: int
    is_bright: NDArray[np.bool_]

    @property
    def is_edge(self) -> NDArray[np.bool_]:
        sides = self.is_bright.view(np.uint8)
        across, down = (cv2.Scharr(sides, cv2.CV_16S, x, 1 - x) for x in (1, 0))
        return np.asarray((across != 0) | (down != 0))


def edge_map(image: NDArray[np.float32], level: int | None = None) -> EdgeMap:
    """Of a (band, row, column) frame. Without a level, Otsu's method chooses one."""
    grey = cv2.GaussianBlur(to_grey(image), (0, 0), _SMOOTHING_PX)
    if level is None:
        level = int(cv2.threshold(grey, 0, 1, cv2.THRESH_OTSU)[0])
    return EdgeMap(level, np.asarray(grey > level))
