"""Lim and Kawach's (2021) networks, which classify each pixel from its own features alone."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from meltpond.models.card import NetworkSpec

_FILTERS, _KERNEL, _LAYERS = 64, 5, 3


def hidden_size(inputs: int, outputs: int) -> int:
    """Heaton's rule of thumb: two thirds of inputs and outputs, and at most twice the inputs."""
    return max(2, min(2 * (inputs + outputs) // 3, 2 * inputs))


class _Convolutions(nn.Module):
    """(pixel, feature) to (pixel, 64 * (features + 5)), along the features in their order."""

    def __init__(self, features: int) -> None:
        super().__init__()
        # The first features are repeated at the end, so that they also meet the last ones.
        self.register_buffer("order", torch.arange(features + _KERNEL) % features, persistent=False)
        widths = [1, *[_FILTERS] * (_LAYERS - 1)]
        self.layers = nn.ModuleList(nn.Conv1d(width, _FILTERS, _KERNEL) for width in widths)
        self.outputs = _FILTERS * (features + _KERNEL)

    def forward(self, pixels: Tensor) -> Tensor:
        sequence = pixels[:, None].index_select(2, self.get_buffer("order"))
        for layer in self.layers:
            sequence = layer(functional.pad(sequence, (_KERNEL - 1, 0))).relu()  # causal padding
        return sequence.flatten(1)


class PixelNetwork(nn.Module):
    """Images (batch, channel, row, column) to logits of the same size, through one hidden layer.

    In a `cnn`, the bands and their texture first pass three convolutions. If it is also given
    facts, those and the bands pass a layer of their own, and the two results are concatenated.
    """

    def __init__(self, bands: int, outputs: int, spec: NetworkSpec) -> None:
        super().__init__()
        channels, facts = spec.features.channels(bands), len(spec.features.facts)
        self.bands, self.spectral = bands, channels - facts
        self.convolutions = _Convolutions(self.spectral) if spec.architecture == "cnn" else None
        self.side = None
        width = self.convolutions.outputs if self.convolutions else channels
        if self.convolutions and facts:
            self.side = nn.Linear(bands + facts, hidden_size(bands + facts, outputs))
            width += self.side.out_features
        hidden = spec.hidden or hidden_size(channels, outputs)
        self.head = nn.Sequential(
            nn.Linear(width, hidden),
            nn.ReLU(),
            nn.Dropout(spec.dropout),
            nn.Linear(hidden, outputs),
        )
        for layer in self.modules():  # as Keras starts them
            if isinstance(layer, nn.Linear | nn.Conv1d) and layer.bias is not None:
                nn.init.xavier_uniform_(layer.weight)
                nn.init.zeros_(layer.bias)

    def forward(self, images: Tensor) -> Tensor:
        batch, channels, rows, columns = images.shape
        pixels = features = images.permute(0, 2, 3, 1).reshape(-1, channels)
        if self.convolutions:
            features = self.convolutions(pixels[:, : self.spectral])
        if self.side:
            plain = torch.cat([pixels[:, : self.bands], pixels[:, self.spectral :]], dim=1)
            features = torch.cat([self.side(plain).relu(), features], dim=1)
        logits: Tensor = self.head(features)
        return logits.reshape(batch, rows, columns, logits.shape[1]).permute(0, 3, 1, 2)
