"""Running Lightning on one module: the hardware, the checkpoint after each epoch, resuming."""

import contextlib
import logging
import os
import signal
import warnings
from pathlib import Path
from typing import Any

import lightning
import torch
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import Checkpoint, ProgressBar
from lightning.pytorch.strategies import DDPStrategy
from torch.multiprocessing.spawn import ProcessExitedException, ProcessRaisedException

from meltpond.components import TARGET, build
from meltpond.errors import ConfigError, DeviceError, TrainingError
from meltpond.io.files import whole_file
from meltpond.models.runtimes.devices import choose_device
from meltpond.models.runtimes.hardware import has_bf16_cpu, is_out_of_memory
from meltpond.progress import Progress
from meltpond.training.config.schema import TrainConfig, TrainerConfig
from meltpond.training.loop.fold_module import SegmentationModule
from meltpond.training.loop.tracking import Tracker
from meltpond.training.optimizers import match_state_to_weights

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
    if device.type != "cuda":
        # Lightning makes torch count any card as available. With a driver that is too old, Adam
        # then fails even on the CPU.
        os.environ["PYTORCH_NVML_BASED_CUDA_CHECK"] = "0"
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


class _Bookkeeper(Checkpoint):
    """Reports each step, and saves after each epoch. Lightning runs it after other callbacks."""

    def __init__(self, checkpoint: Path, tracker: Tracker | None, progress: Progress) -> None:
        self.checkpoint, self.tracker, self.progress = checkpoint, tracker, progress
        self._note = ""

    def on_train_start(self, trainer: lightning.Trainer, module: Any) -> None:
        if "SUBMITIT_EXECUTOR" in os.environ:
            # Slurm sends this before the signal on which submitit queues a pre-empted job again.
            # Lightning would stop at it, and puts the earlier handler back when it has finished.
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        for optimizer in trainer.optimizers:
            match_state_to_weights(optimizer)
        if trainer.is_global_zero:
            steps = module.batches.steps_per_epoch
            self.progress.start(
                self.checkpoint.parent.name, (trainer.max_epochs or 0) * steps, "steps"
            )
            self.progress.skip(len(module.history) * steps)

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

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()


def build_callbacks(config: TrainConfig, is_validated: bool = True) -> list[lightning.Callback]:
    """New callbacks for one model. Without validation, those that watch its scores are left out."""
    callbacks = []
    for name, part in (config.callbacks or {}).items():
        if part is None:
            continue
        callback = build(f"callbacks.{name}", part)
        if not isinstance(callback, lightning.Callback):
            raise ConfigError(f"callbacks.{name}: {part[TARGET]} must give a lightning.Callback.")
        if is_validated or not str(getattr(callback, "monitor", "")).startswith("val"):
            callbacks.append(callback)
    return callbacks


def _restore(module: SegmentationModule, checkpoint: Path) -> None:
    try:
        saved = torch.load(checkpoint, "cpu", weights_only=True)
        module.load_state_dict(saved["state_dict"])
        module.on_load_checkpoint(saved)
    except Exception as error:  # the unpickler answers damage with errors of every kind
        raise TrainingError(
            f"{checkpoint}: damaged, or not only tensors and plain values. Delete it, and that "
            "fold starts again from its beginning."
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
    if isinstance(error, MisconfigurationException) or "Early stopping conditioned" in str(error):
        raise ConfigError(
            f"Lightning refused a part: {' '.join(str(error).split())[:400]}"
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
    if len(module.history) >= epochs or module.has_stopped:
        return
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    settings, callbacks = (
        module.config.trainer,
        build_callbacks(module.config, bool(module.held_out)),
    )
    with warnings.catch_warnings(), tracker or contextlib.nullcontext():
        warnings.filterwarnings("ignore", module="lightning")
        trainer = lightning.Trainer(
            **_hardware(settings),
            # A Slurm job is one task here: it starts its own processes, and resumes by itself.
            plugins=[LightningEnvironment()],
            callbacks=[*callbacks, _Bookkeeper(checkpoint, tracker, progress)],
            logger=(tracker.logger if tracker else None) or False,
            max_epochs=epochs,
            gradient_clip_val=settings.gradient_clip_val,
            accumulate_grad_batches=settings.accumulate_grad_batches,
            default_root_dir=checkpoint.parent,
            num_sanity_val_steps=0,
            enable_progress_bar=any(isinstance(each, ProgressBar) for each in callbacks),
            enable_model_summary=False,
            use_distributed_sampler=False,
        )
        try:
            resume_from = checkpoint if checkpoint.exists() else None
            trainer.fit(module, ckpt_path=resume_from, weights_only=True)
        except (
            ProcessRaisedException,
            ProcessExitedException,
            RuntimeError,
            MemoryError,
            MisconfigurationException,
        ) as error:
            _explain(error, trainer.strategy.root_device.type)
            raise
        except SystemExit as stop:  # Lightning's answer to Ctrl-C and to SIGTERM
            raise KeyboardInterrupt from stop
    if settings.devices > 1:  # the training happened in other processes
        _restore(module, checkpoint)
