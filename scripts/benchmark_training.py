"""A training step of the ResNet34 U-net against a plain float32 loop, and the loader's margin.

python scripts/benchmark_training.py
"""

import itertools
import statistics
import tempfile
import time
import timeit
from pathlib import Path

import torch

from meltpond.datasets.loading import load_dataset
from meltpond.models.networks.building import build_network
from meltpond.progress import Progress
from meltpond.threads import usable_cores
from meltpond.training.config.composition import plan_jobs
from meltpond.training.cross_validation import run_training
from meltpond.training.data.batches import Batches
from meltpond.training.loop.epoch_loader import Steps, process_loader
from meltpond.training.loop.fit import choose_precision

STEPS = 8
OVERRIDES = ["+experiment=best", "data=synthetic", "model.weights=none", "trainer.device=cpu"]
ONE_EPOCH = ["cv.folds=0", "trainer.epochs=1", "patches.size=160", "patches.batch_size=8"]


class StepClock(Progress):
    def __init__(self) -> None:
        self.times: list[float] = []

    def advance(self, count: int = 1, note: str = "") -> None:
        self.times.append(time.perf_counter())


def batches_a_second(batches: Batches, workers: int) -> float:
    loader = process_loader(Steps(batches), range(200), workers)
    return 200 / timeit.repeat(lambda: sum(1 for _ in loader), number=1, repeat=2)[1]


def main() -> None:
    pixels = f"trainer.pixels_per_epoch={STEPS * 8 * 160**2}"
    config = plan_jobs([*OVERRIDES, *ONE_EPOCH, pixels], is_sweep=False)[1][0].config
    batches = Batches(load_dataset(config.data).frames, config)
    steps = itertools.count()
    for _ in range(10):  # each frame is prepared when it is first drawn
        batches.batch(next(steps))
    loader = statistics.mean(timeit.repeat(lambda: batches.batch(next(steps)), number=1, repeat=30))

    network, batch = build_network(config.network, 1, 3), batches.batch(1)
    images, masks = torch.from_numpy(batch.images), torch.from_numpy(batch.masks).long()
    optimizer = torch.optim.AdamW(network.parameters())

    def plain_step() -> None:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(images), masks, ignore_index=255).backward()
        optimizer.step()

    plain = statistics.median(timeit.repeat(plain_step, number=1, repeat=STEPS)[1:])
    clock = StepClock()
    with tempfile.TemporaryDirectory() as folder:
        run_training(config, Path(folder), clock)
    ours = statistics.median(after - before for before, after in itertools.pairwise(clock.times))
    precision = choose_precision(config.trainer, torch.device("cpu"))
    print(f"Plain float32 loop: {1000 * plain:.0f} ms a step")
    print(f"meltpond ({precision}): {1000 * ours:.0f} ms a step, {plain / ours:.2f} times as fast")
    print(f"Making a batch meanwhile: {1000 * loader:.0f} ms, {loader / ours:.1%} of a step")
    for workers in range(1, usable_cores() + 1):
        print(f"Loader processes: {workers}, {batches_a_second(batches, workers):.0f} batches/s")


if __name__ == "__main__":
    main()
