"""Training batches, each a function of the seed and the step alone.

So a run that is continued, or spread over devices or threads, sees the very same patches.
"""

import functools
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, NODATA, SURFACE, ClassScheme
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.lazy_frames import BoundedCache
from meltpond.datasets.preparation import prepare
from meltpond.errors import ConfigError
from meltpond.training.config.schema import TrainConfig
from meltpond.training.data.soft_targets import Mask, labels_of, likeliest, probabilities_of
from meltpond.training.data.synthetic_pools import Pool, loose_ice, ridged_ice
from meltpond.transforms.augmentation import AugmentationConfig, Augmenter
from meltpond.transforms.normalisation import Scene
from meltpond.transforms.patches import Patch, cut, grid_corners, random_crop
from meltpond.transforms.resampling import resampled_shape, resize_mask
from meltpond.transforms.water_contrast import vary_water_contrast

_ORDER, _STEP, _COPY = range(3)  # separate streams of random numbers
Prepared = tuple[Patch, Scene]
_corners = functools.lru_cache(maxsize=64)(grid_corners)


@functools.lru_cache(maxsize=4)
def shuffled(seed: int, passes: int, length: int) -> NDArray[np.int64]:
    return np.random.default_rng([seed, _ORDER, passes]).permutation(length)


@dataclass(frozen=True)
class TrainingBatch:
    """The patches of one step.

    Attributes:
        images: Normalised values of shape (batch, band, row, column).
        masks: Class codes of shape (batch, row, column).
        inverted: How many patches, at the end, have the wrong sign, for the polarity head.
        soft_targets: A teacher's (batch, class, row, column) probabilities; 0 where it has none.
        encoded: A frozen encoder's feature maps of the images, if they were cached.
    """

    images: NDArray[np.float32]
    masks: NDArray[np.uint8]
    inverted: int
    soft_targets: NDArray[np.float32] | None = None
    encoded: tuple[NDArray[np.float16], ...] = ()


class _LazyPool:
    """Frames that are prepared when they are drawn, so that a set of any size fits in memory."""

    def __init__(
        self, frames: Sequence[LabelledFrame], prepared: Callable[[LabelledFrame], Prepared]
    ) -> None:
        self.frames, self._prepared = frames, prepared
        self._cache: BoundedCache[int, Prepared] = BoundedCache()

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, index: int) -> Prepared:
        return self._cache.get(index, functools.partial(self._prepared, self.frames[index]))


class _Augmenters(threading.local):
    """An augmenter holds the state of its random numbers, so each thread needs its own."""

    def __init__(self, config: AugmentationConfig, size: int) -> None:
        self._arguments, self.own = (config, size), Augmenter(config, size)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Augmenters, self._arguments


class Batches:
    """Cuts and augments the patches of one fold's training frames.

    A model-labelled frame that has `soft_targets` teaches through them, and not through its mask.
    """

    def __init__(
        self,
        frames: Sequence[LabelledFrame],
        config: TrainConfig,
        model_labelled: Sequence[LabelledFrame] = (),
        scheme: ClassScheme = SURFACE,
        soft_targets: Mapping[LabelledFrame, Mask] | None = None,
    ) -> None:
        self.config, self._scheme, self._features = config, scheme, config.features
        self._soft_targets = soft_targets or {}
        self._own = _LazyPool(frames, functools.partial(self._prepared, keeps_mask=True))
        self._extras: list[tuple[float, Pool | _LazyPool]] = []
        if model_labelled:
            pool = _LazyPool(model_labelled, functools.partial(self._prepared, keeps_mask=False))
            self._extras.append((config.self_training.share, pool))
        shares = {"synthetic_share": loose_ice, "ridged_share": ridged_ice}
        for key, scenes in shares.items():
            if share := getattr(config.trainer, key):
                if frames[0].shape[0] != 1:
                    raise ConfigError(f"Synthetic scenes have one band. Set trainer.{key}=0.")
                self._extras.append((share, scenes(config.model.normalisation, scheme)))

        patches = config.patches
        self._grid_starts = np.cumsum([0, *(len(self._grid_of(frame)) for frame in frames)])
        self._is_offline = config.augmentation.mode == "offline"
        augmentation = config.augmentation
        applied = augmentation.applied_always() if self._is_offline else augmentation
        self._augmenters = _Augmenters(applied, patches.size)
        copies = augmentation.offline_copies if self._is_offline else 0
        self._pass_length = int(self._grid_starts[-1]) * (1 + copies)
        pixels = config.trainer.pixels_per_epoch or self._pass_length * patches.size**2
        self.steps_per_epoch = math.ceil(pixels / patches.size**2 / patches.batch_size)

    @property
    def frames(self) -> list[Patch]:
        """Every labelled frame, prepared. This holds the whole set in memory."""
        prepared = (self._own[number][0] for number in range(len(self._own)))
        return [(image, labels_of(mask)) for image, mask in prepared]

    @property
    def class_counts(self) -> list[int]:
        """The labelled pixels of each class."""
        counts = [frame.class_counts for frame in self._own.frames]
        return [sum(each.get(code, 0) for each in counts) for code in range(len(self._scheme))]

    def _grid_of(self, frame: LabelledFrame) -> list[tuple[int, int]]:
        patches, sizes_m = self.config.patches, self.config.model.resample_to_m
        shape = resampled_shape(frame.shape[1:], frame.info.pixel_size_m, sizes_m)
        return _corners(tuple(shape), patches.size, patches.stride or patches.size)

    def _prepared(self, frame: LabelledFrame, keeps_mask: bool) -> tuple[Patch, Scene]:
        model = self.config.model
        (image, mask), scene = prepare(
            frame, model.normalisation, model.cold_ice, self._scheme, model.resample_to_m
        )
        if (layers := self._soft_targets.get(frame)) is not None:
            labels = mask if keeps_mask else np.full_like(mask, NODATA)
            mask = np.dstack([labels, resize_mask(layers, mask.shape)])
        return (image, mask), scene

    def _rng(self, stream: int, number: int) -> np.random.Generator:
        return np.random.default_rng([self.config.seed, stream, number])

    def _step_rng(self, position: int) -> np.random.Generator:
        return self._rng(_STEP, position)

    def _positions(self, step: int, rank: int, devices: int) -> range:
        size = self.config.patches.batch_size
        return range(step * size + rank, (step + 1) * size, devices)

    def _pool(self, rng: np.random.Generator) -> Pool | _LazyPool:
        """The labelled frames, or by their shares the model-labelled or the synthetic ones."""
        pool: Pool | _LazyPool = self._own
        draw = rng.random()
        for share, extra in self._extras:
            if 0 <= draw < share:
                pool = extra
            draw -= share
        return pool

    def _grid_patch(self, position: int, augment: Augmenter) -> tuple[Patch, Scene]:
        """The patch at a position in endless shuffled passes over the grid and its copies."""
        passes, within = divmod(position, self._pass_length)
        index = int(shuffled(self.config.seed, passes, self._pass_length)[within])
        copy, place = divmod(index, int(self._grid_starts[-1]))
        number = int(np.searchsorted(self._grid_starts, place, side="right")) - 1
        corner = self._grid_of(self._own.frames[number])[place - self._grid_starts[number]]
        frame, scene = self._own[number]
        patch = cut(frame, corner, self.config.patches.size)
        # An offline copy is made anew from its own seed, which spares storing it.
        patch = augment(*patch, self._rng(_COPY, index)) if copy else patch
        return patch, scene

    def _with_water_contrast(
        self, patch: Patch, rng: np.random.Generator, may_reverse: bool
    ) -> Patch:
        (image, mask), chance = patch, self.config.augmentation.water_contrast
        if not chance or rng.random() >= chance:
            return patch
        surfaces = self._scheme.to_surfaces(likeliest(mask))
        return vary_water_contrast(image, surfaces, rng, may_reverse), mask

    def _patch(self, position: int, is_last: bool) -> Patch:
        rng, augment = self._step_rng(position), self._augmenters.own
        pool = self._pool(rng)
        if pool is self._own and self.config.patches.mode == "grid":
            patch, scene = self._grid_patch(position, augment)
        else:
            frame, scene = pool[int(rng.integers(len(pool)))]
            patch = random_crop(frame, self.config.patches, rng)
        # The last patch may be inverted for the polarity head, so its sign must be clear.
        patch = self._with_water_contrast(patch, rng, may_reverse=not is_last)
        image, mask = patch if self._is_offline else augment(*patch, rng)
        return self._features.add_to(image, self.config.model.normalisation, scene), mask

    def _inverts(self, step: int, patches: Sequence[Patch]) -> bool:
        """Only a patch with both ice and water has a sign that can be wrong."""
        if not (self.config.trainer.inverted_weight > 0 and step % 2 == 0):
            return False
        ice = np.isin(likeliest(patches[-1][1]), self._scheme.codes_of(ICE))
        return bool(0.05 < ice.mean() < 0.98)

    def _stacked(self, patches: Sequence[Patch], inverts: bool) -> TrainingBatch:
        images, masks = zip(*patches, strict=True)
        if len({mask.shape[:2] for mask in masks}) > 1:
            raise ConfigError(
                "augmentation.transforms gave patches of different sizes. Use transforms that "
                "keep the size, and set it with patches.size."
            )
        soft_targets = None
        if self._soft_targets:
            soft_targets = np.stack([probabilities_of(mask, len(self._scheme)) for mask in masks])
        labels = np.stack([labels_of(mask) for mask in masks])
        return TrainingBatch(np.stack(images), labels, int(inverts), soft_targets)

    def batch(self, step: int, rank: int = 0, devices: int = 1) -> TrainingBatch:
        """One device's share of the batch at a step, counted from the start of training."""
        positions = self._positions(step, rank, devices)
        patches = [self._patch(each, is_last=each == positions[-1]) for each in positions]
        inverts = self._inverts(step, patches)
        if inverts and len(patches) == 1:  # one patch must stay upright, to learn the classes from
            patches *= 2
        batch = self._stacked(patches, inverts)
        if inverts:
            bands = self._own.frames[0].shape[0]
            batch.images[-1, :bands] *= -1  # texture is the same either way up
        return batch
