"""Sharing a machine's GPUs between the jobs of a sweep that run side by side."""

import contextlib
import itertools
import socket
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import torch
from filelock import FileLock, Timeout

from meltpond.models.runtimes.devices import choose_device
from meltpond.training.config.schema import TrainConfig


@contextlib.contextmanager
def _first_free_slot(folder: Path) -> Iterator[int]:
    """The lowest number that no other process holds. The system frees that of a dead process."""
    folder.mkdir(parents=True, exist_ok=True)
    for slot in itertools.count():
        lock = FileLock(folder / f"{socket.gethostname()}-{slot}.lock", timeout=0)
        with contextlib.suppress(Timeout):
            lock.acquire()
            break
    try:
        yield slot
    finally:
        lock.release()


@contextlib.contextmanager
def on_own_gpus(config: TrainConfig, sweep: Path) -> Iterator[TrainConfig]:
    """The config with GPUs that no other job has, or shared evenly if there are too few."""
    trainer = config.trainer
    groups = torch.cuda.device_count() // trainer.devices
    is_open = trainer.device in ("auto", "cuda") and groups > 1
    if not (is_open and choose_device(trainer.device).type == "cuda"):
        yield config
        return
    with _first_free_slot(sweep / ".gpus") as slot:
        first = slot % groups * trainer.devices
        yield replace(config, trainer=replace(trainer, device=f"cuda:{first}"))
