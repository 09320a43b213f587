"""Training batches, each a function of the seed and the step alone.

So a run that is continued, or spread over devices or threads, sees the very same patches.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, SURFACE, ClassScheme
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.preparation import prepare
from meltpond.datasets.synthetic.thermal import thermal_scene
from meltpond.errors import ConfigError
from meltpond.training.config.schema import TrainConfig
from meltpond.transforms.augmentation import Augmenter
from meltpond.transforms.normalisation import (
    Normalisation,
    Scene,
)
from meltpond.transforms.patches import Patch, cut, grid_corners, random_crop

_SYNTHETIC_SCENES = 48
_SYNTHETIC_SEED = 1_000_000  # apart from the synthetic set's and the demo's scenes
_ORDER, _STEP, _COPY = range(3)  # separate streams of random numbers
Pool = list[tuple[Patch, Scene]]


@functools.lru_cache(maxsize=1)
def _synthetic_frames(normalisation: Normalisation, scheme: ClassScheme) -> Pool:
    """Mostly loose ice and open water, of which the labelled frames show too little."""
    covers = np.linspace(-0.25, 1, _SYNTHETIC_SCENES).clip(min=0)
    scenes = (thermal_scene(_SYNTHETIC_SEED + i, (384, 384), c) for i, c in enumerate(covers))
    frames = (LabelledFrame("", image, scheme.from_surfaces(mask)) for image, mask in scenes)
    return [prepare(frame, normalisation, cold_ice=False) for frame in frames]


@functools.lru_cache(maxsize=4)
def shuffled(seed: int, passes: int, length: int) -> NDArray[np.int64]:
    return np.random.default_rng([seed, _ORDER, passes]).permutation(length)


@dataclass(frozen=True)
class TrainingBatch:
    """The last `inverted` patches have the wrong sign, for the polarity head to learn from."""

    images: NDArray[np.float32]
    masks: NDArray[np.uint8]
    inverted: int


class Batches:
    """Cuts and augments the patches of one fold's training frames."""

    def __init__(
        self,
        frames: Sequence[LabelledFrame],
        config: TrainConfig,
        model_labelled: Sequence[LabelledFrame] = (),
        scheme: ClassScheme = SURFACE,
    ) -> None:
        self.config, self._scheme = config, scheme
        view = (config.model.normalisation, config.model.cold_ice, scheme)
        self._own, self._features = [prepare(frame, *view) for frame in frames], config.features
        self.frames = [frame for frame, _ in self._own]
        self._extras: list[tuple[float, Pool]] = []
        if model_labelled:
            prepared = [prepare(frame, *view) for frame in model_labelled]
            self._extras.append((config.self_training.share, prepared))
        if config.trainer.synthetic_share:
            if len(frames[0].image) != 1:
                raise ConfigError("Synthetic scenes have one band. Set trainer.synthetic_share=0.")
            synthetic = _synthetic_frames(config.model.normalisation, scheme)
            self._extras.append((config.trainer.synthetic_share, synthetic))

        patches = config.patches
        self._grid = [
            (number, corner)
            for number, (_, mask) in enumerate(self.frames)
            for corner in grid_corners(mask.shape, patches.size, patches.stride or patches.size)
        ]
        self._is_offline = config.augmentation.mode == "offline"
        copies = config.augmentation.offline_copies if self._is_offline else 0
        self._pass_length = len(self._grid) * (1 + copies)
        pixels = config.trainer.pixels_per_epoch or self._pass_length * patches.size**2
        self.steps_per_epoch = math.ceil(pixels / patches.size**2 / patches.batch_size)

    def _rng(self, stream: int, number: int) -> np.random.Generator:
        return np.random.default_rng([self.config.seed, stream, number])

    def _grid_patch(self, position: int, augment: Augmenter) -> tuple[Patch, Scene]:
        """The patch at a position in endless shuffled passes over the grid and its copies."""
        passes, within = divmod(position, self._pass_length)
        index = int(shuffled(self.config.seed, passes, self._pass_length)[within])
        number, corner = self._grid[index % len(self._grid)]
        patch = cut(self.frames[number], corner, self.config.patches.size)
        # An offline copy is made anew from its own seed, which spares storing it.
        patch = augment(*patch, self._rng(_COPY, index)) if index >= len(self._grid) else patch
        return patch, self._own[number][1]

    def _patch(self, position: int, augment: Augmenter, rng: np.random.Generator) -> Patch:
        pool, draw = self._own, rng.random()
        for share, extra in self._extras:
            if 0 <= draw < share:
                pool = extra
            draw -= share
        if pool is self._own and self.config.patches.mode == "grid":
            patch, scene = self._grid_patch(position, augment)
        else:
            frame, scene = pool[rng.integers(len(pool))]
            patch = random_crop(frame, self.config.patches, rng)
        image, mask = patch if self._is_offline else augment(*patch, rng)
        return self._features.add_to(image, self.config.model.normalisation, scene), mask

    def batch(self, step: int, rank: int = 0, devices: int = 1) -> TrainingBatch:
        """One device's share of the batch at a step, counted from the start of training."""
        size, augmentation = self.config.patches.batch_size, self.config.augmentation
        augment = Augmenter(
            augmentation.applied_always() if self._is_offline else augmentation,
            self.config.patches.size,
        )
        positions = range(step * size + rank, (step + 1) * size, devices)
        patches = [self._patch(p, augment, self._rng(_STEP, p)) for p in positions]
        if len({mask.shape for _, mask in patches}) > 1:
            raise ConfigError(
                "augmentation.transforms gave patches of different sizes. Use transforms that "
                "keep the size, and set it with patches.size."
            )
        images, masks = (np.stack(arrays) for arrays in zip(*patches, strict=True))
        # Only a patch with both ice and water has a sign that can be wrong.
        is_mixed = 0.05 < np.isin(masks[-1], self._scheme.codes_of(ICE)).mean() < 0.98
        inverts = self.config.trainer.inverted_weight > 0 and step % 2 == 0 and len(images) > 1
        if inverts and is_mixed:
            images[-1, : len(self.frames[0][0])] *= -1  # texture is the same either way up
        return TrainingBatch(images, masks, inverted=int(inverts and is_mixed))
