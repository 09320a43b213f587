"""The forest as a segmenter, and its place in a model folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError
from safetensors.numpy import load_file, save

from meltpond.errors import ModelError
from meltpond.models.card import WEIGHTS_FILE, ForestSpec, ModelCard, save_model, verified_file
from meltpond.models.forest import attributes
from meltpond.models.forest.segments import find_segments
from meltpond.models.forest.statistics import SegmentedImage
from meltpond.models.forest.stretch import apply_stretch, find_stretch
from meltpond.models.forest.trees import Trees
from meltpond.models.segmenter import Batch
from meltpond.transforms.exposure import EIGHT_BITS
from meltpond.transforms.normalisation import Scene, measure_scene

_FIRST_OF_JUNE = 152  # the day of an image without a date
# The WorldView table was made from 8-bit images, whose largest white points are about this.
_TABLE_WHITE = 220
# Other imagery comes in deviations of its frame, with the long tail upwards.
_LEVEL_OF_MEAN, _LEVELS_A_DEVIATION = 90, 36


def _describe_bands(
    image: Batch, scene: Scene, spec: ForestSpec
) -> tuple[NDArray[np.int32], attributes.Attributes]:
    if scene.histograms is None:
        levels = (_LEVEL_OF_MEAN + _LEVELS_A_DEVIATION * image).clip(1, 255).astype(np.uint8)
        segments = find_segments(levels, spec.imagery, spec.segmentation)
        return segments, attributes.other_attributes(SegmentedImage(levels, segments))
    stretch = find_stretch(scene.histograms)
    # Without a bright surface, the white points are the colour of water.
    has_white = max(stretch.white) > EIGHT_BITS / 3
    levels = apply_stretch(image, stretch, balance=spec.imagery == "srgb" and has_white)
    segments = find_segments(levels, spec.imagery, spec.segmentation)
    segmented = SegmentedImage(levels, segments)
    if spec.imagery == "srgb":
        return segments, attributes.srgb_attributes(segmented)
    if spec.imagery == "pan":
        day = scene.info.day_of_year or _FIRST_OF_JUNE
        return segments, attributes.pan_attributes(segmented, day)
    if spec.imagery == "wv02_ms":
        is_deep = scene.histograms.shape[1] > EIGHT_BITS + 1
        scale = _TABLE_WHITE / stretch.high if is_deep else 1
        white, black = ([scale * p for p in points] for points in (stretch.white, stretch.black))
        return segments, attributes.multispectral_attributes(segmented, white, black)
    return segments, attributes.other_attributes(segmented)


def describe_segments(
    image: Batch, scene: Scene, spec: ForestSpec
) -> tuple[NDArray[np.int32], attributes.Attributes]:
    """The segments of a normalised (band, row, column) image, and their attributes.

    An extra band takes no part in the segmentation, and adds its mean to the attributes.
    """
    bands = len(scene.centres)
    segments, described = _describe_bands(image[:bands], scene, spec)
    for name, extra in zip(spec.features.names(bands), image[bands:], strict=True):
        sums, sizes = (np.bincount(segments.ravel(), w) for w in (extra.ravel(), None))
        described[f"mean {name}"] = sums / sizes.clip(1)
    return segments, described


def attribute_names(card: ModelCard) -> list[str]:
    blank = np.ones((card.channels, 8, 8), np.float32)
    scene = measure_scene(blank[: card.bands], card.normalisation)
    return list(describe_segments(blank, scene, card.forest)[1])


@dataclass(frozen=True)
class ForestSegmenter:
    """Every pixel of a segment gets the share of the trees that vote for each class."""

    trees: Trees
    card: ModelCard

    def __call__(self, images: Batch, scenes: Sequence[Scene] = ()) -> Batch:
        own_bands = images[:, : self.card.bands]
        scenes = scenes or [measure_scene(image, self.card.normalisation) for image in own_bands]
        answers = np.empty((len(images), len(self.card.scheme), *images.shape[2:]), np.float32)
        for image, scene, answer in zip(images, scenes, answers, strict=True):
            segments, described = describe_segments(image, scene, self.card.forest)
            votes = self.trees.probabilities(attributes.as_matrix(described))
            votes.T.take(segments, axis=1, out=answer, mode="clip")
        return answers


def save_forest(folder: Path, trees: Trees, card: ModelCard) -> ModelCard:
    return save_model(folder, save(vars(trees)), card)


def load_forest(folder: Path, card: ModelCard) -> ForestSegmenter:
    path = verified_file(folder, WEIGHTS_FILE, card.weights_sha256)
    try:
        trees = Trees(**load_file(path))
        if trees.is_sound(len(attribute_names(card)), len(card.scheme)):
            return ForestSegmenter(trees, card)
    except (SafetensorError, TypeError, IndexError):
        pass
    raise ModelError(
        f"{path}: is not the forest that its card describes. Restore the model folder from a copy."
    )
