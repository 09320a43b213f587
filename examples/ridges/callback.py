"""A callback is any Lightning callback. Each fold gets a new one."""

import time
from pathlib import Path

import lightning


class EpochTimer(lightning.Callback):
    """Appends the duration of each epoch to `epoch_seconds.csv` in the fold's folder."""

    def on_train_epoch_start(self, trainer: lightning.Trainer, module: object) -> None:
        self.start = time.perf_counter()

    def on_train_epoch_end(self, trainer: lightning.Trainer, module: object) -> None:
        seconds = time.perf_counter() - self.start
        with Path(trainer.default_root_dir, "epoch_seconds.csv").open("a") as table:
            table.write(f"{trainer.current_epoch + 1},{seconds:.2f}\n")
