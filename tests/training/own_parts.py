"""Parts as a user would write them. Tests name them as `training.own_parts.NAME`."""

from pathlib import Path

import albumentations
import lightning
import numpy as np
from builders import scenes
from torch import nn
from torch.nn import functional


class Net(nn.Sequential):
    def __init__(self, in_channels, classes, width=4):
        super().__init__(
            nn.Conv2d(in_channels, width, 3, padding=1), nn.ReLU(), nn.Conv2d(width, classes, 1)
        )


class HalfSizeNet(nn.Conv2d):
    def __init__(self, in_channels, classes):
        super().__init__(in_channels, classes, 2, stride=2)


def shifted_loss(logits, masks, shift):
    return functional.cross_entropy(logits, masks, ignore_index=255) + shift


class Unlabel(albumentations.DualTransform):
    """Takes the labels from every pixel, which makes our losses exactly 0."""

    def apply(self, img, **_):
        return img

    def apply_to_mask(self, mask, **_):
        return np.full_like(mask, 255)


class Watch(lightning.Callback):
    def on_train_epoch_end(self, trainer, module):
        (optimizer,) = trainer.optimizers
        facts = [type(optimizer).__name__, optimizer.param_groups[0]["lr"], trainer.global_step]
        facts += [trainer.gradient_clip_val, *sorted(trainer.callback_metrics)]
        Path(trainer.default_root_dir, "watched.txt").write_text(" ".join(map(str, facts)))


def four_classes():
    """Synthetic scenes whose upper rows are a fourth class, with the code 7."""
    frames, masks = scenes(4, (64, 64))
    frames, masks = frames.copy(), masks.copy()
    frames[:, :16] -= 3
    masks[:, :16] = 7
    return list(zip(frames, masks, strict=True))
