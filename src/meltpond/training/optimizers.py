"""The optimizer and its learning rate schedule."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import CyclicLR, LambdaLR, OneCycleLR, ReduceLROnPlateau

from meltpond.components import TARGET, Part, build, import_path, locate, parameters_of
from meltpond.errors import ConfigError
from meltpond.training.config.schema import TrainerConfig

_WARM_UP = 0.1  # share of the steps over which a one-cycle rate rises
_LIGHTNING_KEYS = ("interval", "monitor")


def grouped_adamw(
    params: Sequence[Tensor],
    names: Sequence[str],
    lr: float,
    encoder_rate: float = 1.0,
    weight_decay: float = 0.0,
    fused: bool = True,
) -> Optimizer:
    """AdamW, with the encoder at `encoder_rate` times the rate. Biases and norms never decay."""
    groups: dict[tuple[bool, bool], list[Tensor]] = {}
    for name, weight in zip(names, params, strict=True):
        groups.setdefault((name.startswith("encoder."), weight.ndim > 1), []).append(weight)
    settings = [
        {
            "params": weights,
            "lr": lr * (encoder_rate if in_encoder else 1),
            "weight_decay": weight_decay if is_filter else 0.0,
        }
        for (in_encoder, is_filter), weights in groups.items()
    ]
    return torch.optim.AdamW(settings, fused=fused)


def make_optimizer(
    network: nn.Module, config: TrainerConfig, part: Part | None = None, loss: object = None
) -> Optimizer:
    """The optimizer of the network's trainable weights, and of the loss's if it has any."""
    named = dict(network.named_parameters())
    if isinstance(loss, nn.Module):
        named |= loss.named_parameters(prefix="loss")
    named = {name: weight for name, weight in named.items() if weight.requires_grad}
    part = part or {
        TARGET: import_path(grouped_adamw),
        "lr": config.learning_rate,
        "encoder_rate": config.encoder_rate,
        "weight_decay": config.weight_decay,
        "fused": not config.gradient_clip_val,  # Lightning cannot clip for it in mixed precision
    }
    optimizer = build("optimizer", _called(part), [*named.values()], offered={"names": [*named]})
    if not isinstance(optimizer, Optimizer):
        raise ConfigError(f"optimizer: {part[TARGET]} must give a torch.optim.Optimizer.")
    return optimizer


def match_state_to_weights(optimizer: Optimizer) -> None:
    """Give restored state the memory layout of its weights, which depends on the device.

    Fused optimizers walk through memory, and would pair each weight with another one's state.
    """
    for weight, state in optimizer.state.items():
        for name, value in state.items():
            if torch.is_tensor(value) and value.ndim > 1 and value.shape == weight.shape:
                state[name] = torch.empty_like(weight, dtype=value.dtype).copy_(value)


def _called(part: Part) -> Part:
    """Many Hydra projects mark optimizers and schedulers `_partial_`. Here that is implied."""
    return {key: value for key, value in part.items() if key != "_partial_"}


def rate_factor(step: int, total_steps: int, schedule: str) -> float:
    """The learning rate at a step, as a share of its peak."""
    if schedule == "constant":
        return 1.0
    progress = (step + 0.5) / total_steps
    return max(0.0, min(progress / _WARM_UP, (1 - progress) / (1 - _WARM_UP)))


def named_schedule(optimizer: Optimizer, total_steps: int, schedule: str) -> LambdaLR:
    return LambdaLR(optimizer, lambda step: rate_factor(step, total_steps, schedule))


def make_scheduler(
    optimizer: Optimizer,
    config: TrainerConfig,
    part: Part | None,
    total_steps: int,
    is_validated: bool,
) -> dict[str, Any]:
    """Lightning's description of the scheduler: itself, when it steps, and what it watches."""
    part = part or {TARGET: import_path(named_schedule), "schedule": config.schedule}
    arguments = {key: value for key, value in _called(part).items() if key not in _LIGHTNING_KEYS}
    offered = {} if "steps_per_epoch" in part else {"total_steps": total_steps}
    scheduler = build("scheduler", arguments, optimizer, offered=offered)
    counts_steps = "total_steps" in parameters_of(locate("scheduler", part[TARGET]))
    usual = "step" if counts_steps or isinstance(scheduler, CyclicLR | OneCycleLR) else "epoch"
    described = {"scheduler": scheduler, "interval": part.get("interval", usual)}
    if described["interval"] not in ("step", "epoch"):
        raise ConfigError("scheduler.interval must be step or epoch.")
    if isinstance(scheduler, ReduceLROnPlateau):
        described["monitor"] = part.get("monitor", "val/loss" if is_validated else "train/loss")
        described["strict"] = is_validated  # a refit has no validation scores to watch
    return described
