"""Making an epoch's batches ahead of the network, in a thread or in several processes."""

import itertools
import multiprocessing
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import lightning
import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from meltpond.threads import map_ahead, usable_cores
from meltpond.training.data.batches import Batches
from meltpond.training.data.pixel_batches import PixelBatches

# Images, masks, the number of inverted patches, soft targets and cached features.
Step = tuple[Tensor, Tensor, int, Tensor | None, list[Tensor]]
_MOST_WORKERS = 12  # each may hold 0.8 GB of a large set


@dataclass(frozen=True)
class Steps(Dataset[Step]):
    """One device's batches, by their step."""

    batches: Batches | PixelBatches
    rank: int = 0
    devices: int = 1

    def __getitem__(self, step: int) -> Step:
        batch = self.batches.batch(step, self.rank, self.devices)
        images, masks, *encoded = map(torch.from_numpy, (batch.images, batch.masks, *batch.encoded))
        soft = None if batch.soft_targets is None else torch.from_numpy(batch.soft_targets)
        return images, masks, batch.inverted, soft, encoded


def _start_worker(_: int) -> None:
    cv2.setNumThreads(0)  # its threads do not survive a fork


def process_loader(steps: Steps, numbers: Any, workers: int) -> DataLoader[Step]:
    """A loader of the steps in `numbers`, which is iterated anew for each epoch."""
    return DataLoader(
        steps,
        batch_size=None,
        sampler=numbers,
        num_workers=workers,
        worker_init_fn=_start_worker,
        persistent_workers=True,
        generator=torch.Generator(),  # or it would draw from the numbers that dropout uses
    )


@dataclass(frozen=True)
class _CurrentSteps:
    trainer: lightning.Trainer
    length: int

    def __iter__(self) -> Iterator[int]:
        first = self.trainer.current_epoch * self.length
        return iter(range(first, first + self.length))


class EpochLoader:
    """The current epoch's batches. They are the same with any number of workers.

    A CPU needs its cores for the network, so one thread makes its batches. For a GPU, the spare
    cores do. They are processes, because threads would wait for each other in Python.
    """

    def __init__(self, batches: Batches | PixelBatches, trainer: lightning.Trainer) -> None:
        self._steps = Steps(batches, trainer.global_rank, trainer.world_size)
        self._numbers = _CurrentSteps(trainer, batches.steps_per_epoch)
        config = batches.config
        is_cpu = trainer.strategy.root_device.type == "cpu"
        spare = 0 if is_cpu else min(_MOST_WORKERS, usable_cores() // trainer.world_size - 1)
        workers = spare if config.trainer.workers is None else config.trainer.workers
        # Elsewhere than on Linux, a new process would run the user's script again.
        is_wanted = sys.platform == "linux" or config.trainer.workers is not None
        # Cached views are encoded on the GPU, which a forked process cannot use.
        is_possible = not (multiprocessing.current_process().daemon or config.patches.cached_views)
        self._threads = max(1, workers)
        self._processes = None
        if workers > 0 and is_wanted and is_possible:
            self._processes = process_loader(self._steps, self._numbers, workers)

    def __len__(self) -> int:
        return self._numbers.length

    def __iter__(self) -> Iterator[Step]:
        if self._processes is not None:
            yield from self._processes
            return
        made = map_ahead(self._steps.__getitem__, self._numbers, self._threads, 2 * self._threads)
        yield from itertools.islice(made, len(self) - 1)
        # Lightning never asks beyond the last batch. The threads end now, and not when this
        # generator is collected, where Python would swallow a Ctrl-C.
        yield from list(made)
