"""Held-out frames or pixels as batches, for the validation loss."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.preparation import prepare
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch, pad_for_network
from meltpond.transforms.patches import Patch, cut

HeldOut = list[tuple[Batch, NDArray[np.uint8]]]
_MOST_FRAMES, _LARGEST_SIDE = 32, 512  # they bound the cost of the loss; `val/miou` scores all
_PIXELS_A_BATCH = 2048


def frame_batches(frames: Sequence[LabelledFrame], card: ModelCard) -> HeldOut:
    """A batch for each frame: a square around the middle of its labels."""
    batches = []
    for frame in frames[:: max(1, -(-len(frames) // _MOST_FRAMES))]:
        (image, mask), scene = prepare(
            frame, card.normalisation, card.cold_ice, card.scheme, card.resample_to_m
        )
        side = min(card.tile or _LARGEST_SIDE, max(mask.shape))
        labelled = np.argwhere(mask != NODATA) if (mask != NODATA).any() else np.zeros((1, 2))
        last = np.maximum(np.array(mask.shape) - side, 0)
        top, left = (np.median(labelled, axis=0) - side // 2).clip(0, last).astype(int).tolist()
        image, mask = cut((image, mask), (top, left), side)
        image = card.spec.features.add_to(image, card.normalisation, scene)
        images = pad_for_network(image[None], card.network)
        masks = np.pad(mask, (0, images.shape[-1] - side), constant_values=NODATA)[None]
        batches.append((images, masks))
    return batches


def pixel_batches(pixels: Patch) -> HeldOut:
    features, classes = pixels
    runs = [slice(i, i + _PIXELS_A_BATCH) for i in range(0, len(classes), _PIXELS_A_BATCH)]
    return [(np.ascontiguousarray(features[None, :, run]), classes[None, run]) for run in runs]
