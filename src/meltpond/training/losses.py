"""Cross-entropy, focal, dice and regression losses, over labelled pixels only."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from meltpond.classes import NODATA


@dataclass(frozen=True)
class LossConfig:
    """The weight of each term, and the terms to which balanced class weights apply."""

    cross_entropy: float = 0.0
    focal: float = 0.0
    dice: float = 0.0
    alpha: float = 0.25
    gamma: float = 2.0
    balance: Literal["none", "dice", "all"] = "none"


def balanced_weights(masks: Iterable[NDArray[np.uint8]], classes: int) -> Tensor:
    """scikit-learn's "balanced" weights, pixels / (classes * count); 0 for an absent class."""
    counts = np.sum([np.bincount(mask.ravel(), minlength=256)[:classes] for mask in masks], axis=0)
    weights = counts.sum() / (np.count_nonzero(counts) * np.maximum(counts, 1))
    return torch.tensor(np.where(counts > 0, weights, 0), dtype=torch.float32)


def segmentation_loss(logits: Tensor, masks: Tensor, config: LossConfig, weights: Tensor) -> Tensor:
    """The loss of (batch, class, row, column) logits against (batch, row, column) masks.

    Focal loss is Lin et al.'s, -alpha (1 - p)^gamma log p for the true class. Dice loss is
    1 - 2 tp / (2 tp + fp + fn) over the batch, averaged over classes.
    """
    classes = logits.shape[1]
    codes = torch.arange(classes, device=masks.device).view(1, -1, 1, 1)
    truth = (masks[:, None] == codes).float()
    labelled = (masks != NODATA)[:, None].float()
    log_p = logits.float().contiguous().log_softmax(dim=1)
    equal = torch.ones_like(weights)

    log_p_true = (log_p * truth).sum(dim=1)
    pixel_loss = -config.cross_entropy * log_p_true
    if config.focal:
        doubt = (1 - log_p_true.exp()).clamp(min=1e-6)
        pixel_loss = pixel_loss - config.focal * config.alpha * doubt**config.gamma * log_p_true
    pixel_weights = labelled[:, 0]
    if config.balance == "all":
        pixel_weights = (truth * weights.view(1, -1, 1, 1)).sum(dim=1)
    loss = (pixel_loss * pixel_weights).sum() / pixel_weights.sum().clamp(min=1e-6)

    if config.dice:
        predicted = log_p.exp() * labelled
        overlap, total = ((predicted * truth).sum((0, 2, 3)), (predicted + truth).sum((0, 2, 3)))
        dice = (2 * overlap + 1) / (total + 1)
        dice_weights = equal if config.balance == "none" else weights
        loss = loss + config.dice * ((1 - dice) * dice_weights).sum() / dice_weights.sum()
    return loss


def regression_loss(logits: Tensor, masks: Tensor, tenths: Sequence[float]) -> Tensor:
    """Binary cross-entropy of concentration over the sea, plus that of land over all labels.

    Like a squared error, the first is least at the mean concentration.
    """
    is_sea, is_labelled = masks < len(tenths), masks != NODATA
    shares = torch.tensor(tenths, device=masks.device)[torch.where(is_sea, masks, 0).long()] / 10
    targets = torch.stack([shares, (~is_sea).float()], dim=1)
    counted = torch.stack([is_sea, is_labelled], dim=1).float()
    losses = functional.binary_cross_entropy_with_logits(logits.float(), targets, reduction="none")
    return ((losses * counted).sum((0, 2, 3)) / counted.sum((0, 2, 3)).clamp(min=1)).sum()


def polarity_loss(upright: Tensor, inverted: Tensor) -> Tensor:
    """Binary cross-entropy of a polarity head's logits, with both kinds of patch weighted alike."""
    return (
        functional.softplus(upright.float()).mean() + functional.softplus(-inverted.float()).mean()
    )
