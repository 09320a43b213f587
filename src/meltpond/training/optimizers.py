"""The optimizer and its learning rate schedule."""

import torch
from torch import Tensor, nn

from meltpond.training.config.schema import TrainerConfig

_WARM_UP = 0.1  # share of the steps over which a one-cycle rate rises


def make_optimizer(network: nn.Module, config: TrainerConfig) -> torch.optim.Optimizer:
    """AdamW, which without weight decay is Adam. Biases and batch norms never decay."""
    groups: dict[tuple[bool, bool], list[Tensor]] = {}
    for name, weight in network.named_parameters():
        if weight.requires_grad:
            groups.setdefault((name.startswith("encoder."), weight.ndim > 1), []).append(weight)
    settings = [
        {
            "params": weights,
            "lr": config.learning_rate * (config.encoder_rate if in_encoder else 1),
            "weight_decay": config.weight_decay if is_filter else 0.0,
        }
        for (in_encoder, is_filter), weights in groups.items()
    ]
    return torch.optim.AdamW(settings, fused=True)


def rate_factor(step: int, total_steps: int, schedule: str) -> float:
    """The learning rate at a step, as a share of its peak."""
    if schedule == "constant":
        return 1.0
    progress = (step + 0.5) / total_steps
    return max(0.0, min(progress / _WARM_UP, (1 - progress) / (1 - _WARM_UP)))
