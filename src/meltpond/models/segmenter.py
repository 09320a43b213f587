"""The one shape that every model has."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from meltpond.models.card import ModelCard

Batch = NDArray[np.float32]
BatchFunction = Callable[[Batch], Batch]
SIDE_MULTIPLE = 32  # an encoder halves the image five times


class Segmenter(Protocol):
    """Normalised images (batch, band, row, column) of any size in; class probabilities out."""

    @property
    def card(self) -> ModelCard: ...

    def __call__(self, images: Batch) -> Batch: ...


def run_padded(network: BatchFunction, images: Batch) -> Batch:
    """Mirror the images out to sides that a network takes, and crop its answer back."""
    rows, columns = images.shape[-2:]
    padding = [(0, 0), (0, 0), (0, -rows % SIDE_MULTIPLE), (0, -columns % SIDE_MULTIPLE)]
    if any(after for _, after in padding):
        images = np.pad(images, padding, mode="symmetric")
    return network(np.ascontiguousarray(images))[..., :rows, :columns]


def softmax(logits: Batch) -> Batch:
    """Probabilities along the class axis, computed in the memory of `logits`."""
    logits -= logits.max(axis=1, keepdims=True)
    np.exp(logits, out=logits)
    logits /= logits.sum(axis=1, keepdims=True)
    return logits
