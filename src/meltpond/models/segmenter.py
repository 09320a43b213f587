"""The one shape that every model has."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import POND, ClassScheme
from meltpond.errors import ModelError
from meltpond.models.card import ModelCard, NetworkSpec
from meltpond.transforms.normalisation import Scene

Batch = NDArray[np.float32]
BatchFunction = Callable[[Batch], Batch]
SIDE_MULTIPLE = 32  # an encoder halves the image five times
_DOUBT_STEEPNESS = 3  # a whole image is better evidence than its average pixel


class Segmenter(Protocol):
    """Normalised images (batch, band, row, column) of any size in; class probabilities out.

    The card's extra bands follow the image's own. `scenes` has, for each image, what is known of
    the whole that it was cut from.
    """

    @property
    def card(self) -> ModelCard: ...

    def __call__(self, images: Batch, scenes: Sequence[Scene] = ()) -> Batch: ...


def padded_shape(shape: Sequence[int], spec: NetworkSpec | None = None) -> list[int]:
    """The smallest rows and columns that hold this shape and that the network takes."""
    fixed, smallest = (spec.fixed_side, spec.smallest_side) if spec else (None, None)
    if fixed and max(shape) > fixed:
        raise ModelError(
            f"The network takes tiles of at most {fixed} pixels. Lower --tile, or leave it out."
        )
    return [max(side + -side % SIDE_MULTIPLE, fixed or smallest or 0) for side in shape]


def pad_for_network(images: Batch, spec: NetworkSpec | None = None) -> Batch:
    """Mirror (batch, band, row, column) images out to sides that the network takes."""
    rows, columns = images.shape[-2:]
    height, width = padded_shape((rows, columns), spec)
    if (height, width) != (rows, columns):
        padding = [(0, 0), (0, 0), (0, height - rows), (0, width - columns)]
        images = np.pad(images, padding, mode="symmetric")
    return np.ascontiguousarray(images)


def run_padded(network: BatchFunction, images: Batch, spec: NetworkSpec | None = None) -> Batch:
    """Pad the images for the network, and crop its answer back."""
    rows, columns = images.shape[-2:]
    return network(pad_for_network(images, spec))[..., :rows, :columns]


def _between_classes(logits: Batch, scheme: ClassScheme) -> Batch:
    """A regression as probabilities: shared between the two classes around its concentration.

    Their mean is that concentration again, so it survives blending and averaging.
    """
    share, land = 1 / (1 + np.exp(-logits.clip(-30, 30).swapaxes(0, 1)))
    values, firsts, counts = np.unique(scheme.tenths, return_index=True, return_counts=True)
    result = np.zeros((len(logits), len(scheme), *logits.shape[2:]), np.float32)
    # Of the three kinds of water with a concentration of 0, the middle one is plain open water.
    for code, corner in zip(firsts + counts // 2, np.eye(len(values)), strict=True):
        result[:, code] = (1 - land) * np.interp(10 * share, values, corner)
    result[:, -1] = land * result.max(axis=1) / (1 - land).clip(1e-6)  # so it wins above a half
    result[:, -1][land > 0.999] = 1
    return np.asarray(result / result.sum(axis=1, keepdims=True))


def to_probabilities(logits: Batch, card: ModelCard) -> Batch:
    """The softmax over classes, computed in the memory of `logits`.

    An image that a polarity head takes for inverted has its probabilities drawn towards
    equality. That changes no class, and shows in the model's confidence.
    """
    if card.is_regression:
        return _between_classes(logits, card.scheme)
    classes = len(card.scheme)
    scores = np.ascontiguousarray(logits[:, :classes])
    for code in card.scheme.codes_of(POND):
        scores[:, code] += math.log(card.pond_odds)
    scores -= scores.max(axis=1, keepdims=True)
    rows = scores.reshape(-1, scores.shape[-1])
    cv2.exp(rows, rows)  # five times as fast as NumPy's
    doubt = 0.0
    if logits.shape[1] > classes:
        inverted = logits[:, classes:, ::4, ::4].mean(axis=(2, 3), keepdims=True)
        doubt = 0.99 / (1 + np.exp(-_DOUBT_STEEPNESS * inverted.clip(-10, 10)))
    total = scores.sum(axis=1, keepdims=True)
    scores *= np.divide(1 - doubt, total, out=total)
    scores += doubt / classes
    return scores
