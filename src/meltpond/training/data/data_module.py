"""A Lightning data module with the folds that `meltpond train` uses."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Literal

import lightning
from torch import Tensor
from torch.utils.data import DataLoader

from meltpond.datasets.folds import make_folds
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.loading import load_dataset
from meltpond.datasets.readers.sequences import from_sequence
from meltpond.errors import ConfigError
from meltpond.training.data.patch_dataset import PatchDataset
from meltpond.transforms.normalisation import Normalisation

Loader = DataLoader[tuple[Tensor, Tensor]]


class PatchDataModule(lightning.LightningDataModule):
    """Training, validation and test patches of one fold, for any `lightning.Trainer`.

    Frames are split before patches are cut. With the default `folds`, `by` and `seed`, the folds
    are those of `meltpond train`. Validation and test patches lie on a grid, unaugmented.

    Args:
        dataset: The name or the path of a labelled set, or a sequence of labelled frames.
        size: The side of a patch, in pixels.
        batch_size: The number of patches in a batch.
        fold: The fold that is held out for validation, counted from 0.
        folds: The number of folds.
        by: `frame`, or `group` to keep the frames of a flight in one fold.
        seed: The seed of the folds.
        random_patches: Train on this many random patches an epoch, in place of a grid.
        transform: An albumentations transform, or a list of them, for the training patches.
        normalisation: How each frame is normalised; see `PatchDataset`.
        num_workers: The number of processes that load patches.

    Attributes:
        dataset: The whole labelled set.
        fold: The `train` and `validation` frames.
    """

    def __init__(
        self,
        dataset: Sequence[Any] | str | PathLike[str],
        size: int = 160,
        batch_size: int = 8,
        *,
        fold: int = 0,
        folds: int = 4,
        by: Literal["frame", "group"] = "frame",
        seed: int = 14,
        random_patches: int | None = None,
        transform: Any = None,
        normalisation: Normalisation = "robust",
        num_workers: int = 0,
    ) -> None:
        super().__init__()
        if not 0 <= fold < folds:
            raise ConfigError(f"There is no fold {fold}. With {folds} folds, use 0 to {folds - 1}.")
        if isinstance(dataset, str | PathLike):
            dataset = load_dataset(dataset)
        self.dataset = from_sequence(dataset)
        self.fold = make_folds(self.dataset.require_split("train"), folds, by, seed)[fold]
        self.size, self.batch_size, self.num_workers = size, batch_size, num_workers
        self.random_patches, self.transform = random_patches, transform
        self.normalisation = normalisation

    def _loader(self, frames: Sequence[LabelledFrame], is_training: bool = False) -> Loader:
        patches = PatchDataset(
            replace(self.dataset, frames=tuple(frames)),
            self.size,
            split="all",
            random_patches=self.random_patches if is_training else None,
            transform=self.transform if is_training else None,
            normalisation=self.normalisation,
        )
        return DataLoader(
            patches, self.batch_size, shuffle=is_training, num_workers=self.num_workers
        )

    def train_dataloader(self) -> Loader:
        return self._loader(self.fold.train, is_training=True)

    def val_dataloader(self) -> Loader:
        return self._loader(self.fold.validation)

    def test_dataloader(self) -> Loader:
        return self._loader(self.dataset.require_split("test"))
