"""A light decoder on a foundation model's image encoder."""

from collections.abc import Sequence
from typing import get_args

from torch import Tensor, nn
from torch.nn import functional

from meltpond.errors import ConfigError, suggest
from meltpond.models.networks.foundation.encoders import ENCODERS, Tuning
from meltpond.models.networks.small_unet import CELL, cell_head, normalised_convolution

_STRIDES = (4, 8, 16, 32)


class FoundationNetwork(nn.Module):
    """Images (batch, band, row, column) to logits of the same size; sides divide by 32.

    The decoder adds the encoder's feature maps from the coarsest to the finest. Two layers of
    its own read the image too, for the outlines. The encoder reads the first three bands, or
    the first one if there are fewer.

    Args:
        in_channels: The number of bands.
        classes: The number of outputs.
        encoder: `sam2` or `dinov2`. Nothing is downloaded here: see `load_published`.
        tuning: What the encoder learns: nothing (`frozen`), low-rank `adapters`, or all (`full`).
        adapter_rank: The rank of the adapters.
        widths: The decoder's channels at strides 4, 8, 16 and 32.
        dropout: The share of the encoder's channels that is dropped in training.

    Raises:
        ConfigError: If an argument has no such value.
    """

    def __init__(
        self,
        in_channels: int,
        classes: int,
        encoder: str = "sam2",
        tuning: Tuning = "frozen",
        adapter_rank: int = 8,
        widths: Sequence[int] = (32, 48, 64, 64),
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        for key, value, valid in (
            ("encoder", encoder, ENCODERS),
            ("tuning", tuning, get_args(Tuning)),
        ):
            if value not in valid:
                raise ConfigError(f"model.network.{key}: no '{value}'. {suggest(value, valid)}")
        if len(widths) != len(_STRIDES) or min(*widths, adapter_rank) < 1:
            raise ConfigError(
                "model.network.widths needs four positive numbers, and adapter_rank one."
            )
        self.encoder = ENCODERS[encoder](tuning, adapter_rank)
        width = dict(zip(_STRIDES, widths, strict=True))
        self.strides = [stride for stride in _STRIDES if stride < max(self.encoder.channels)]
        self.dropout = nn.Dropout2d(dropout)
        self.lateral = nn.ModuleList(
            normalised_convolution(channels, width[stride], 1)
            for stride, channels in self.encoder.channels.items()
        )
        self.fine = normalised_convolution(in_channels * CELL**2, width[4], 3)
        self.coarse = normalised_convolution(width[4], width[8], 3, stride=2)
        self.reduce = nn.ModuleList(
            normalised_convolution(width[2 * stride], width[stride], 1) for stride in self.strides
        )
        self.refine = nn.ModuleList(
            normalised_convolution(width[stride], width[stride], 3) for stride in self.strides
        )
        self.head = cell_head(width[4], classes, CELL, smooth=True)

    def forward(self, images: Tensor, encoded: Sequence[Tensor] = ()) -> Tensor:
        """`encoded` is the encoder's output for these images, if it is already known."""
        fine = self.fine(functional.pixel_unshuffle(images, CELL)).relu()
        skips = {4: fine, 8: self.coarse(fine)}
        levels = encoded or self.encoder(images)
        for stride, lateral, level in zip(self.encoder.channels, self.lateral, levels, strict=True):
            skips[stride] = lateral(self.dropout(level)) + skips.get(stride, 0)
        features = skips[2 * self.strides[-1]].relu()
        for number, stride in reversed(list(enumerate(self.strides))):
            features = functional.interpolate(self.reduce[number](features), scale_factor=2.0)
            features = self.refine[number]((features + skips[stride]).relu_()).relu_()
        logits: Tensor = self.head(features)
        return logits
