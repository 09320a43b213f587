"""The smooth-blend stitcher: overlapping tiles under a second-order spline window."""

import functools
import itertools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.models.segmenter import SIDE_MULTIPLE, Batch, BatchFunction, run_padded

_BATCH_PIXELS = 512 * 512
_RUN_PIXELS = 2 * SIDE_MULTIPLE**2  # a 1D-CNN takes 6 kB a pixel in each layer


def spline_window(size: int) -> NDArray[np.float32]:
    """Weights along a tile's side: two parabolas, positive throughout.

    Windows that overlap by half add up to 1.
    """
    rise = 1 - np.abs(2 * (np.arange(size) + 0.5) / size - 1)
    return np.asarray(np.where(rise < 0.5, 2 * rise**2, 1 - 2 * (1 - rise) ** 2), np.float32)


def tile_starts(length: int, tile: int) -> list[int]:
    """Evenly spaced from edge to edge, overlapping by half or more, so nothing is padded."""
    last = max(0, length - tile)
    count = 1 + math.ceil(last / max(1, tile // 2))
    return [round(start) for start in np.linspace(0, last, count)]


def with_symmetries(segmenter: BatchFunction) -> BatchFunction:
    """The segmenter averaged over the eight flips and quarter turns of its input."""

    def averaged(images: Batch) -> Batch:
        total = np.zeros(1, np.float32)
        for step, turns in itertools.product((1, -1), range(4)):
            view = np.ascontiguousarray(np.rot90(images[..., ::step], turns, axes=(2, 3)))
            total = total + np.rot90(segmenter(view), -turns, axes=(2, 3))[..., ::step]
        return np.asarray(total / 8, np.float32)

    return averaged


def by_pixels(segmenter: BatchFunction, image: Batch) -> Batch:
    """As `stitch`, for a segmenter that looks at single pixels, and so needs no overlap."""
    pixels = image.reshape(len(image), -1)
    answers = []
    for start in range(0, pixels.shape[1], _RUN_PIXELS):
        run = pixels[:, start : start + _RUN_PIXELS]
        tile = np.pad(run, [(0, 0), (0, -run.shape[1] % SIDE_MULTIPLE**2)])
        (answer,) = segmenter(tile.reshape(1, len(run), SIDE_MULTIPLE, -1))
        answers.append(answer.reshape(len(answer), -1)[:, : run.shape[1]])
    return np.concatenate(answers, axis=1).reshape(-1, *image.shape[1:])


def _on_tensors(function: Callable[[Any], Any], image: Any) -> BatchFunction:
    """A function of PyTorch tensors as one of arrays, whose sides may be of any length."""
    import torch

    weights = function.parameters() if isinstance(function, torch.nn.Module) else iter(())
    like = next(weights, image if torch.is_tensor(image) else torch.empty(0))

    def on_arrays(tiles: Batch) -> Batch:
        with torch.no_grad():
            answer = function(torch.from_numpy(tiles).to(like.device))
        return np.asarray(answer.float().cpu().numpy())

    return functools.partial(run_padded, on_arrays)


def stitch(segmenter: Callable[[Any], Any], image: Any, tile: int, tta: bool = False) -> Any:
    """Run any network over a large image in overlapping tiles, and blend its answers smoothly.

    Args:
        segmenter: A callable from tiles (batch, band, row, column) to scores (batch, class, row,
            column). It gets tensors if it is an `nn.Module` or the image is a tensor, and
            otherwise NumPy arrays. Put a module in `eval()` mode first.
        image: A normalised image (band, row, column), or (row, column) for one band.
        tile: The side of a tile, in pixels. Tiles overlap by half or more.
        tta: Average over the eight flips and rotations of each tile. Eight times slower.

    Returns:
        The blended scores (class, row, column), as a tensor if the image is one. They are
        logits or probabilities, whichever the segmenter gives.

    Raises:
        InputError: If the image does not have two or three dimensions, or the tile is empty.
    """
    torch = sys.modules.get("torch")  # without it there are no tensors, and it is slow to import
    is_tensor = torch is not None and torch.is_tensor(image)
    if is_tensor or (torch is not None and isinstance(segmenter, torch.nn.Module)):
        segmenter = _on_tensors(segmenter, image)
    values = np.asarray(image.detach().cpu() if is_tensor else image, np.float32)
    if values.ndim not in (2, 3) or tile < 1:
        raise InputError(
            f"Cannot cut an image of shape {values.shape} into tiles of {tile} pixels. Give one "
            "image as (band, row, column)."
        )
    blended = _blend(segmenter, values.reshape(-1, *values.shape[-2:]), tile, tta)
    return torch.from_numpy(blended).to(image.device) if torch and is_tensor else blended


def _blend(segmenter: BatchFunction, image: Batch, tile: int, tta: bool) -> Batch:
    segmenter = with_symmetries(segmenter) if tta else segmenter
    rows, columns = image.shape[1:]
    height, width = min(tile, rows), min(tile, columns)
    windows = [
        (slice(None), slice(top, top + height), slice(left, left + width))
        for top, left in itertools.product(tile_starts(rows, tile), tile_starts(columns, tile))
    ]
    weight = np.outer(spline_window(height), spline_window(width))
    weight_sum = np.zeros((1, rows, columns), np.float32)
    blended = np.empty(0, np.float32)
    batch_size = max(1, _BATCH_PIXELS // (height * width))
    for start in range(0, len(windows), batch_size):
        batch = windows[start : start + batch_size]
        answers = segmenter(np.stack([image[window] for window in batch]))
        if start == 0:
            blended = np.zeros((answers.shape[1], rows, columns), np.float32)
        for window, answer in zip(batch, answers, strict=True):
            blended[window] += answer * weight
            weight_sum[window] += weight
    blended /= weight_sum
    return blended
