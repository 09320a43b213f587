"""The Muon optimizer of Jordan et al. (2024) for convolutions, which that of PyTorch refuses."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
_ITERATIONS = 5
_ADAM_STEP_SIZE = 0.2  # the root mean square of AdamW's steps, so that the same rates suit both


def orthogonalised(matrix: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    a, b, c = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = a * matrix + (b * gram + c * gram @ gram) @ matrix
    return matrix


class Muon(torch.optim.AdamW):
    """Steps the filters by their orthogonalised momentum, and all other weights by AdamW.

    Weak directions of the input, such as hue beside brightness, then learn as fast as strong ones.

    Args:
        params: The network's weights.
        names: Their names. Filters with `head` in theirs are left to AdamW.
        lr: The learning rate, on the scale of AdamW's.
        weight_decay: The decay of the filters. Biases and norms never decay.
        momentum: Of the filters' gradients.
    """

    def __init__(
        self,
        params: Sequence[Tensor],
        names: Sequence[str],
        lr: float,
        weight_decay: float = 0.0,
        momentum: float = 0.9,
    ) -> None:
        filters: list[Tensor] = []
        others: list[Tensor] = []
        for name, weight in zip(names, params, strict=True):
            (filters if weight.ndim > 1 and "head" not in name else others).append(weight)
        groups: list[dict[str, Any]] = [
            {"params": filters, "weight_decay": weight_decay, "filter_momentum": momentum},
            {"params": others, "weight_decay": 0.0},
        ]
        super().__init__(groups, lr=lr)

    @torch.no_grad()
    def _step_filters(self) -> None:
        group = self.param_groups[0]
        rate, momentum = group["lr"], group["filter_momentum"]
        for weight in (each for each in group["params"] if each.grad is not None):
            # AdamW expects a `step` in every state that it loads.
            state = self.state[weight] or {
                "step": torch.zeros(()),
                "mean": torch.zeros_like(weight),
            }
            self.state[weight] = state
            state["mean"].lerp_(weight.grad, 1 - momentum)
            ahead = weight.grad.lerp(state["mean"], momentum).reshape(len(weight), -1)
            size = rate * _ADAM_STEP_SIZE * max(ahead.shape) ** 0.5
            weight.mul_(1 - rate * group["weight_decay"])
            weight.sub_(orthogonalised(ahead).reshape(weight.shape), alpha=size)
            weight.grad = None  # so that AdamW passes it over

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        self._step_filters()
        super().step()
        return loss
