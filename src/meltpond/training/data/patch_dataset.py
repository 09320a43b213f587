"""A labelled set as a PyTorch `Dataset` of patches, for a user's own training loop."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset

from meltpond.datasets.preparation import prepare
from meltpond.datasets.readers.sequences import from_sequence
from meltpond.errors import ConfigError
from meltpond.transforms.augmentation import AugmentationConfig, Augmenter
from meltpond.transforms.normalisation import Normalisation
from meltpond.transforms.patches import PatchConfig, cut, grid_corners, random_crop

_recently_prepared = functools.lru_cache(maxsize=64)(prepare)


class PatchDataset(Dataset[tuple[Tensor, Tensor]]):
    """Square patches of labelled frames, as `(image, mask)` tensors.

    Each frame is normalised as a whole, and then cut. An image is float32 (band, row, column).
    A mask is int64 (row, column), with 255 where there is no label or no data.

    Args:
        dataset: A set from `load_dataset`, or a sequence of labelled frames.
        size: The side of a patch, in pixels.
        split: `train`, `test` or `all`. The default keeps the test frames out of training.
        stride: The step of the grid of patches. The default is `size`, which gives no overlap.
        random_patches: In place of the grid, this many patches at random places, which are new
            in each epoch. They follow `torch.manual_seed`.
        transform: An albumentations transform, or a list of them.
        normalisation: `robust` (median and spread, for thermal frames), `zscore`, or `white`
            (for optical images).
        cold_ice: Invert the frames in which the labelled ice is warmer than the water.

    Attributes:
        frames: The labelled frames that the patches are cut from.
        scheme: Their classes.

    Raises:
        DatasetError: If the split has no frames.
    """

    def __init__(
        self,
        dataset: Sequence[Any],
        size: int = 160,
        *,
        split: str = "train",
        stride: int | None = None,
        random_patches: int | None = None,
        transform: Any = None,
        normalisation: Normalisation = "robust",
        cold_ice: bool = False,
    ) -> None:
        if min(number for number in (size, stride, random_patches) if number is not None) < 1:
            raise ConfigError("PatchDataset: size, stride and random_patches must be at least 1.")
        labelled = from_sequence(dataset)
        self.frames, self.scheme = labelled.require_split(split), labelled.scheme
        self.size, self.random_patches = size, random_patches
        self.normalisation, self.cold_ice = normalisation, cold_ice
        transforms = transform if isinstance(transform, list | tuple) else [transform]
        self._augment = Augmenter(
            AugmentationConfig(), size, [] if transform is None else transforms
        )
        self._grid = [
            (frame, corner)
            for frame in (() if random_patches else self.frames)
            for corner in grid_corners(frame.shape[1:], size, stride or size)
        ]

    def __len__(self) -> int:
        return self.random_patches or len(self._grid)

    def __getitem__(self, index: int) -> tuple[Tensor, Tensor]:
        if not -len(self) <= index < len(self):
            raise IndexError(f"There are {len(self)} patches, and none numbered {index}.")
        rng = np.random.default_rng(int(torch.randint(2**62, ())))  # torch seeds each worker
        view = (self.normalisation, self.cold_ice, self.scheme)
        if self.random_patches:
            whole, _ = _recently_prepared(self.frames[rng.integers(len(self.frames))], *view)
            patch = random_crop(whole, PatchConfig("random", self.size, batch_size=1), rng)
        else:
            frame, corner = self._grid[index]
            patch = cut(_recently_prepared(frame, *view)[0], corner, self.size)
        image, mask = self._augment(*patch, rng)
        return torch.tensor(image), torch.tensor(mask, dtype=torch.int64)
