"""Sampled pixels with their features: the batches and the validation of a pixel network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.scores import FrameScore, score_frame
from meltpond.datasets.labelled import LabelledFrame
from meltpond.errors import DatasetError
from meltpond.inference.stitcher import by_pixels
from meltpond.models.card import ModelCard
from meltpond.models.inputs import network_input
from meltpond.models.segmenter import Segmenter
from meltpond.tasks.lookup import to_tenths
from meltpond.training.config.schema import TrainConfig
from meltpond.training.data.batches import TrainingBatch, shuffled
from meltpond.transforms.patches import Patch


class PixelFeatures:
    """The features of each frame's sampled pixels, computed once for all the folds of a run."""

    def __init__(self, frames: Sequence[LabelledFrame], card: ModelCard) -> None:
        self._samples = {frame.name: frame.sample for frame in frames}
        self._values = {
            frame.name: network_input(frame, card).reshape(card.channels, -1)[:, frame.sample]
            for frame in frames
        }

    def of(self, frames: Sequence[LabelledFrame]) -> Patch:
        """The frames' samples, or parts of them, as an image of one column and its mask."""
        values = [
            self._values[f.name][:, np.searchsorted(self._samples[f.name], f.sample)]
            for f in frames
        ]
        classes = [frame.mask.ravel()[frame.sample] for frame in frames]
        return np.concatenate(values, axis=1)[..., None], np.concatenate(classes)[:, None]


def score_pixels(segmenter: Segmenter, name: str, pixels: Patch) -> FrameScore:
    (features, truth), card = pixels, segmenter.card
    probabilities = by_pixels(segmenter, features)
    mask = probabilities.argmax(axis=0).astype(np.uint8)
    tenths = to_tenths(mask, probabilities, card)
    return score_frame(name, truth, mask, probabilities, card.scheme, tenths)


def oversampled(classes: NDArray[np.uint8]) -> NDArray[np.intp]:
    """Every pixel's number, with those of thin classes repeated until all classes are equal."""
    members = [np.flatnonzero(classes == code) for code in np.unique(classes)]
    return np.concatenate([np.resize(each, max(map(len, members))) for each in members])


@dataclass
class PixelBatches:
    """An epoch is one shuffled pass over the oversampled pixels."""

    pixels: Patch
    config: TrainConfig

    def __post_init__(self) -> None:
        if not self.pixels[1].size:
            raise DatasetError("The training frames have too few labelled pixels. Label more.")
        self.frames = [self.pixels]
        self._numbers = oversampled(self.pixels[1].ravel())
        pixels = self.config.trainer.pixels_per_epoch or len(self._numbers)
        self.steps_per_epoch = math.ceil(pixels / self.config.patches.batch_size)

    @property
    def class_counts(self) -> list[int]:
        """The sampled pixels of each class, up to the last one that occurs."""
        return [int(count) for count in np.bincount(self.pixels[1].ravel())]

    def batch(self, step: int, rank: int = 0, devices: int = 1) -> TrainingBatch:
        size, length = self.config.patches.batch_size, len(self._numbers)
        passes, within = np.divmod(
            np.arange(step * size + rank, (step + 1) * size, devices), length
        )
        order = [shuffled(self.config.seed, p, length)[within[passes == p]] for p in set(passes)]
        chosen, (features, classes) = self._numbers[np.concatenate(order)], self.pixels
        images = np.ascontiguousarray(features[:, chosen].swapaxes(0, 1)[..., None])
        return TrainingBatch(images, classes[chosen][..., None], inverted=0)
