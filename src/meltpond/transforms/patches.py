"""Square patches cut from whole frames, on a grid or at random."""

from dataclasses import dataclass
from typing import Any, Literal

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.versioning import added

# A (band, row, column) image and its (row, column) mask, which may have layers on a third axis.
Patch = tuple[NDArray[np.float32], NDArray[np.uint8]]


@dataclass(frozen=True)
class PatchConfig:
    """How patches are cut and batched. The last four fields apply to random crops only."""

    mode: Literal["grid", "random", "pixels"]
    size: int
    batch_size: int
    stride: int | None = None
    zoom: float = 1.0
    turn: float = 0.0
    zoom_out: float | None = added(None)
    cached_views: int = added(0)


def grid_corners(shape: tuple[int, ...], size: int, stride: int) -> list[tuple[int, int]]:
    """The upper left corners of every whole patch; a frame smaller than a patch gives one."""
    rows, columns = (range(0, max(side - size, 0) + 1, stride) for side in shape)
    return [(row, column) for row in rows for column in columns]


def cut(frame: Patch, corner: tuple[int, int], size: int) -> Patch:
    """The patch at a corner; whatever lies beyond the frame is no data."""
    image, mask = frame
    rows, columns = (slice(start, start + size) for start in corner)
    image, mask = image[:, rows, columns], mask[rows, columns]
    if mask.shape[:2] == (size, size):
        return image, mask
    padding = [(0, size - side) for side in mask.shape[:2]]
    mask = np.pad(mask, padding + [(0, 0)] * (mask.ndim - 2), constant_values=NODATA)
    return np.pad(image, [(0, 0), *padding]), mask


def random_crop(frame: Patch, config: PatchConfig, rng: np.random.Generator) -> Patch:
    """A crop magnified by 1 / `zoom_out` to `zoom` and, with probability `turn`, at any angle.

    Zooming and turning while cutting fills the corners with real surroundings, where turning
    a patch afterwards would have to mirror them in.
    """
    image, mask = frame
    size = config.size
    least = 1 / (config.zoom_out or config.zoom)
    draw = rng.uniform(-1, 1)
    zoom = (
        least * (config.zoom / least) ** ((draw + 1) / 2) if config.zoom_out else config.zoom**draw
    )
    degrees = rng.uniform(0, 360) if rng.random() < config.turn else 0.0
    # Drawing beyond the frame and clamping shows its edges about as often as its middle.
    reach = size / zoom / 2
    row, column = (
        np.clip(rng.uniform(reach / 2, side - reach / 2), reach, side - reach)
        if side > 2 * reach
        else side / 2
        for side in mask.shape[:2]
    )
    if zoom == 1 and degrees == 0:
        return cut(frame, (max(0, round(row - reach)), max(0, round(column - reach))), size)

    matrix = cv2.getRotationMatrix2D((column - 0.5, row - 0.5), degrees, zoom)
    matrix[:, 2] += (size / 2 - column, size / 2 - row)

    def warp(plane: NDArray[Any], interpolation: int) -> NDArray[Any]:
        return cv2.warpAffine(plane, matrix, (size, size), None, interpolation, cv2.BORDER_REFLECT)

    bands = np.stack([warp(band, cv2.INTER_LINEAR) for band in image])
    return np.asarray(bands, np.float32), np.asarray(warp(mask, cv2.INTER_NEAREST), np.uint8)
