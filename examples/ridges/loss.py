"""A loss is any callable of `(logits, masks)`."""

import torch
from torch import Tensor, nn
from torch.nn import functional

NO_LABEL = 255


class TverskyLoss(nn.Module):
    """Cross-entropy plus the Tversky loss, which can weight missed pixels above false ones."""

    def __init__(self, miss_weight: float = 0.5) -> None:
        super().__init__()
        self.miss_weight = miss_weight

    def forward(self, logits: Tensor, masks: Tensor) -> Tensor:
        codes = torch.arange(logits.shape[1], device=masks.device).view(1, -1, 1, 1)
        truth = (masks[:, None] == codes).float()
        predicted = logits.softmax(dim=1) * (masks != NO_LABEL)[:, None]
        pixels = (0, 2, 3)
        found = (predicted * truth).sum(pixels)
        missed, false = truth.sum(pixels) - found, predicted.sum(pixels) - found
        errors = self.miss_weight * missed + (1 - self.miss_weight) * false
        tversky = 1 - (found + 1) / (found + errors + 1)
        return functional.cross_entropy(logits, masks, ignore_index=NO_LABEL) + tversky.mean()
