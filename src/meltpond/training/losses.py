"""Cross-entropy, focal, dice and regression losses, over labelled pixels only."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from meltpond.classes import NODATA
from meltpond.components import TARGET, Part, build, import_path, locate, parameters_of
from meltpond.errors import ConfigError

Loss = Callable[[Tensor, Tensor], Tensor]


@dataclass(frozen=True)
class LossConfig:
    """The weight of each term, and the terms to which balanced class weights apply."""

    cross_entropy: float = 0.0
    focal: float = 0.0
    dice: float = 0.0
    alpha: float = 0.25
    gamma: float = 2.0
    balance: Literal["none", "dice", "all"] = "none"

    @property
    def terms(self) -> tuple[float, float, float]:
        return self.cross_entropy, self.focal, self.dice


def balanced_weights(masks: Iterable[NDArray[np.uint8]], classes: int) -> Tensor:
    """The `weights_of_counts` of the pixels in these masks."""
    counts = np.sum([np.bincount(mask.ravel(), minlength=256) for mask in masks], axis=0)
    return weights_of_counts(counts.tolist(), classes)


def weights_of_counts(pixels: Sequence[int], classes: int) -> Tensor:
    """scikit-learn's "balanced" weights, pixels / (classes * count); 0 for an absent class."""
    counts = np.array([*pixels, *[0] * classes][:classes])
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


def distillation_loss(logits: Tensor, targets: Tensor) -> Tensor:
    """The Kullback-Leibler divergence from a teacher's probabilities, over the pixels with any."""
    log_p = logits.float().contiguous().log_softmax(dim=1)
    divergence = targets * (targets.clamp(min=1e-6).log() - log_p)
    return divergence.sum() / targets.sum().clamp(min=1)


class SegmentationLoss(nn.Module):
    """A weighted sum of cross-entropy, focal and dice loss. Pixels with code 255 are ignored.

    Call it with logits (batch, class, row, column) and masks (batch, row, column). Without
    arguments it is plain cross-entropy.

    Args:
        cross_entropy: The weight of cross-entropy. The default is 1 if there is no other term.
        focal: The weight of the focal loss of Lin et al. (2017).
        dice: The weight of the dice loss over the batch.
        alpha: The focal loss's scale.
        gamma: The focal loss's exponent.
        balance: Which terms `class_weights` apply to: `none`, `dice` or `all`.
        class_weights: One weight for each class. The default is equal weights.
    """

    class_weights: Tensor | None

    def __init__(
        self,
        cross_entropy: float | None = None,
        focal: float = 0.0,
        dice: float = 0.0,
        alpha: float = 0.25,
        gamma: float = 2.0,
        balance: Literal["none", "dice", "all"] = "none",
        class_weights: Tensor | Sequence[float] | None = None,
    ) -> None:
        super().__init__()
        self.config = LossConfig(
            cross_entropy=float(not (focal or dice)) if cross_entropy is None else cross_entropy,
            focal=focal,
            dice=dice,
            alpha=alpha,
            gamma=gamma,
            balance=balance,
        )
        weights = None if class_weights is None else torch.as_tensor(class_weights).float()
        self.register_buffer("class_weights", weights, persistent=False)

    def forward(self, logits: Tensor, masks: Tensor) -> Tensor:
        weights = self.class_weights
        if weights is None:
            weights = torch.ones(logits.shape[1], device=logits.device)
        return segmentation_loss(logits, masks, self.config, weights)


class FocalLoss(SegmentationLoss):
    """The focal loss of Lin et al. (2017), with its scale `alpha` and its exponent `gamma`."""

    def __init__(self, alpha: float = 0.25, gamma: float = 2.0) -> None:
        super().__init__(focal=1.0, alpha=alpha, gamma=gamma)


class DiceLoss(SegmentationLoss):
    """The dice loss over the batch, as a mean over classes weighted by `class_weights`."""

    def __init__(self, class_weights: Tensor | Sequence[float] | None = None) -> None:
        super().__init__(dice=1.0, balance="dice", class_weights=class_weights)


def build_loss(config: LossConfig | Part, class_weights: Tensor) -> Loss:
    """The loss of a config. A target that names `class_weights` or `ignore_index` is given them."""
    part = (
        config
        if isinstance(config, dict)
        else {TARGET: import_path(SegmentationLoss), **asdict(config)}
    )
    if inspect.isfunction(target := locate("loss", part[TARGET])):
        required = [p.name for p in parameters_of(target).values() if p.default is p.empty]
        if len(set(required) - set(part) - {"class_weights"}) == 2:  # it is the loss itself
            part = part | {"_partial_": True}
    loss: Loss = build(
        "loss", part, offered={"class_weights": class_weights, "ignore_index": NODATA}
    )
    if not callable(loss):
        raise ConfigError(f"loss: {part[TARGET]} must give a callable of (logits, masks).")
    return loss
