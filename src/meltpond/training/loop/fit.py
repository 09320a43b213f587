"""Running Lightning on one module: the hardware, the checkpoint after each epoch, resuming."""

import logging
import os
import signal
import warnings
from pathlib import Path
from typing import Any

import lightning
import torch
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy
from torch.multiprocessing.spawn import ProcessExitedException, ProcessRaisedException

from meltpond.errors import DeviceError, TrainingError
from meltpond.io.files import whole_file
from meltpond.models.runtimes.hardware import has_bf16_cpu, is_out_of_memory
from meltpond.models.runtimes.torch_runtime import choose_device
from meltpond.progress import Progress
from meltpond.training.config.schema import TrainerConfig
from meltpond.training.loop.fold_module import SegmentationModule
from meltpond.training.loop.tracking import Tracker

CHECKPOINT_FILE = "last.ckpt"


def choose_precision(config: TrainerConfig, device: torch.device) -> Any:
    """Mixed precision where the hardware gains from it."""
    if config.precision != "auto":
        return config.precision
    if device.type == "cuda":
        is_ampere_or_later = torch.cuda.get_device_capability(device)[0] >= 8
        return "bf16-mixed" if is_ampere_or_later else "16-mixed"
    return "bf16-mixed" if device.type == "cpu" and has_bf16_cpu() else "32-true"


def _several_processes(device: torch.device) -> DDPStrategy:
    """Spawned processes end with their fold; plain DDP would run the whole script again."""
    has_nccl = device.type == "cuda" and torch.distributed.is_nccl_available()  # not on Windows
    return DDPStrategy(
        start_method="spawn",
        find_unused_parameters=True,
        process_group_backend="nccl" if has_nccl else "gloo",
    )


def _hardware(config: TrainerConfig) -> dict[str, Any]:
    device = choose_device(config.device)
    present = {"cuda": torch.cuda.device_count() - (device.index or 0), "mps": 1}
    if config.devices > present.get(device.type, config.devices):
        raise DeviceError(
            f"trainer.devices={config.devices}, but this machine has {present[device.type]} "
            f"{device.type} device(s). Lower it."
        )
    first = device.index or 0
    numbers = list(range(first, first + config.devices))
    return {
        "accelerator": device.type,
        "devices": numbers if device.type == "cuda" else config.devices,
        "strategy": _several_processes(device) if config.devices > 1 else "auto",
        "precision": choose_precision(config, device),
    }


def check_hardware(config: TrainerConfig) -> None:
    _hardware(config)


class _Bookkeeper(lightning.Callback):
    """Reports each step, and validates, saves and logs after each epoch."""

    def __init__(self, checkpoint: Path, tracker: Tracker | None, progress: Progress) -> None:
        self.checkpoint, self.tracker, self.progress = checkpoint, tracker, progress
        self._note = ""

    def on_train_start(self, trainer: lightning.Trainer, module: Any) -> None:
        if "SUBMITIT_EXECUTOR" in os.environ:
            # Slurm sends this before the signal on which submitit queues a pre-empted job again.
            # Lightning would stop at it, and puts the earlier handler back when it has finished.
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        if trainer.is_global_zero:
            steps = (trainer.max_epochs or 0) * module.batches.steps_per_epoch
            self.progress.start(self.checkpoint.parent.name, steps, "steps")
            self.progress.skip(trainer.global_step)
            if self.tracker:
                self.tracker.open()

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any, **__: Any) -> None:
        if trainer.is_global_zero:
            self.progress.advance(note=self._note)

    def on_train_epoch_end(self, trainer: lightning.Trainer, module: Any) -> None:
        row = module.close_epoch()
        self._note = f"loss {row['train_loss']:.3f}"
        if row.get("val_miou") is not None:
            self._note += f", mIoU {row['val_miou']:.3f}"
        if not trainer.is_global_zero:
            trainer.save_checkpoint(self.checkpoint, weights_only=False)  # joins in; writes nothing
            return
        if self.tracker:
            self.tracker.log(module.history)
        with whole_file(self.checkpoint) as partial:
            trainer.save_checkpoint(partial, weights_only=False)

    def on_train_end(self, *_: Any) -> None:
        self.progress.finish()
        if self.tracker:
            self.tracker.close()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()


def _restore(module: SegmentationModule, checkpoint: Path) -> None:
    try:
        saved = torch.load(checkpoint, "cpu", weights_only=True)
        module.load_state_dict(saved["state_dict"])
        module.history = saved["history"]
    except Exception as error:  # the unpickler answers damage with errors of every kind
        raise TrainingError(
            f"{checkpoint}: damaged. Delete it, and that fold starts again from its beginning."
        ) from error


def _explain(error: Exception, device_type: str) -> None:
    """Raise our own error in place of one that the user can mend."""
    if is_out_of_memory(error):
        place, other = (
            ("machine", "") if device_type == "cpu" else ("GPU", ", or set trainer.device=cpu")
        )
        raise DeviceError(
            f"The {place} ran out of memory. Lower patches.batch_size or patches.size{other}."
        ) from error
    if isinstance(error, ProcessExitedException):
        raise TrainingError(
            f"A training process was killed ({error}), perhaps for lack of memory. Run the same "
            "command again to continue, or lower patches.batch_size."
        ) from error
    if isinstance(error, ProcessRaisedException):
        cause = str(error).strip().splitlines()[-1].partition(": ")[2]
        raise TrainingError(f"One of the training processes failed. {cause}") from error


def fit(
    module: SegmentationModule,
    checkpoint: Path,
    epochs: int,
    tracker: Tracker | None,
    progress: Progress,
) -> None:
    """Train the module to the end of epoch `epochs`, from the checkpoint if there is one."""
    checkpoint = checkpoint.absolute()  # Lightning takes `http_run/last.ckpt` for an address
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    if checkpoint.exists():
        _restore(module, checkpoint)
    if len(module.history) >= epochs:
        return
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        trainer = lightning.Trainer(
            **_hardware(module.config.trainer),
            # A Slurm job is one task here: it starts its own processes, and resumes by itself.
            plugins=[LightningEnvironment()],
            callbacks=[_Bookkeeper(checkpoint, tracker, progress)],
            max_epochs=epochs,
            default_root_dir=checkpoint.parent,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            use_distributed_sampler=False,
        )
        try:
            resume_from = checkpoint if checkpoint.exists() else None
            trainer.fit(module, ckpt_path=resume_from, weights_only=True)
        except (ProcessRaisedException, ProcessExitedException, RuntimeError, MemoryError) as error:
            _explain(error, trainer.strategy.root_device.type)
            raise
        except SystemExit as stop:  # Lightning's answer to Ctrl-C and to SIGTERM
            raise KeyboardInterrupt from stop
    _restore(module, checkpoint)  # with several devices, the training happened in other processes
