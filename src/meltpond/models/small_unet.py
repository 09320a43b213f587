"""The small network: a shortened, narrowed ResNet18 under a thin additive decoder."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

Weights = Mapping[str, Tensor]
_NORM_FIELDS = ("weight", "bias", "running_mean", "running_var")


def _convolution(inputs: int, outputs: int, size: int, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, size, stride, padding=size // 2, bias=False)


def _normalised(inputs: int, outputs: int, size: int, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(_convolution(inputs, outputs, size, stride), nn.BatchNorm2d(outputs))


class Block(nn.Module):
    """A ResNet basic block, with torchvision's names so that its weights can be copied in."""

    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.conv1 = _convolution(inputs, outputs, 3, stride)
        self.bn1 = nn.BatchNorm2d(outputs)
        self.conv2 = _convolution(outputs, outputs, 3)
        self.bn2 = nn.BatchNorm2d(outputs)
        self.downsample = _normalised(inputs, outputs, 1, stride) if stride > 1 else nn.Identity()

    def forward(self, features: Tensor) -> Tensor:
        residual = self.bn2(self.conv2(self.bn1(self.conv1(features)).relu_()))
        return (residual + self.downsample(features)).relu_()


class Encoder(nn.Module):
    """ResNet18's stem and the first block of each stage, `widths[i]` channels wide."""

    def __init__(self, bands: int, widths: Sequence[int]) -> None:
        super().__init__()
        self.widths = tuple(widths)
        self.conv1 = _convolution(bands, widths[0], 7, stride=2)
        self.bn1 = nn.BatchNorm2d(widths[0])
        inputs = [widths[0], *widths[:-1]]
        self.blocks = nn.ModuleList(
            Block(before, after, stride=2 if stage else 1)
            for stage, (before, after) in enumerate(zip(inputs, widths, strict=True))
        )

    def forward(self, images: Tensor) -> list[Tensor]:
        """Feature maps at 1/2, 1/4, 1/8 ... of the image's size."""
        stem = self.bn1(self.conv1(images)).relu_()
        pyramid, features = [stem], functional.max_pool2d(stem, 3, 2, padding=1)
        for block in self.blocks:
            features = block(features)
            pyramid.append(features)
        return pyramid

    def narrow(self, resnet: Weights) -> dict[str, Tensor]:
        """Cut a ResNet's weights down to this encoder, keeping each layer's strongest channels."""
        state: dict[str, Tensor] = {}

        def copy(source: str, target: str, layers: tuple[str, str], *kept: Tensor) -> None:
            (convolution, norm), (inputs, outputs) = layers, kept
            weight = resnet[f"{source}{convolution}.weight"]
            state[f"{target}{convolution}.weight"] = weight[outputs][:, inputs]
            for field in _NORM_FIELDS:
                state[f"{target}{norm}.{field}"] = resnet[f"{source}{norm}.{field}"][outputs]

        stem = resnet["conv1.weight"]
        # Filters that compare colours fall silent on one band, and so are dropped first.
        response = stem.flatten(1).norm(dim=1) * resnet["bn1.weight"].abs()
        kept = _strongest(response / (resnet["bn1.running_var"] + 1e-3).sqrt(), self.widths[0])
        copy("", "", ("conv1", "bn1"), torch.arange(stem.shape[1]), kept)
        for stage, width in enumerate(self.widths):
            source, target = f"layer{stage + 1}.0.", f"blocks.{stage}."
            inner = _strongest(_share_kept(resnet, source, "1", kept), width)
            outputs = _strongest(_share_kept(resnet, source, "2", inner), width) if stage else kept
            copy(source, target, ("conv1", "bn1"), kept, inner)
            copy(source, target, ("conv2", "bn2"), inner, outputs)
            if stage:
                copy(source, target, ("downsample.0", "downsample.1"), kept, outputs)
            kept = outputs
        return state


def _share_kept(resnet: Weights, block: str, layer: str, inputs: Tensor) -> Tensor:
    """Each output channel's gain, times how much of its filter reads the inputs that remain."""
    weight = resnet[f"{block}conv{layer}.weight"]
    share = weight[:, inputs].flatten(1).norm(dim=1) / (weight.flatten(1).norm(dim=1) + 1e-3)
    return share * resnet[f"{block}bn{layer}.weight"].abs()


def _strongest(scores: Tensor, count: int) -> Tensor:
    return scores.topk(count).indices.sort().values


class SmallUnet(nn.Module):
    """Images (batch, band, row, column) to logits of the same size; sides divide by 32.

    The decoder adds its skip connections instead of concatenating them, and stops at half
    resolution, where each cell predicts its own four pixels. Nothing runs at full size.
    """

    def __init__(
        self,
        bands: int,
        classes: int,
        widths: Sequence[int],
        decoder_widths: Sequence[int],
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.encoder = Encoder(bands, widths)
        skips = [widths[0], *widths]
        handed_down = [*decoder_widths[1:], decoder_widths[-1]]
        self.lateral = nn.ModuleList(
            _normalised(skip, width, 1)
            for skip, width in zip(skips, [*decoder_widths, decoder_widths[-1]], strict=True)
        )
        self.reduce = nn.ModuleList(
            _normalised(above, width, 1) if above != width else nn.Identity()
            for above, width in zip(handed_down, decoder_widths, strict=True)
        )
        self.refine = nn.ModuleList(_normalised(width, width, 3) for width in decoder_widths)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Sequential(nn.Conv2d(decoder_widths[0], classes * 4, 1), nn.PixelShuffle(2))

    def forward(self, images: Tensor) -> Tensor:
        pyramid = self.encoder(images)
        features = self.lateral[-1](pyramid[-1]).relu_()
        for level in reversed(range(len(self.refine))):
            features = functional.interpolate(self.reduce[level](features), scale_factor=2.0)
            features = self.dropout(features) + self.lateral[level](pyramid[level])
            features = self.refine[level](features.relu_()).relu_()
        logits: Tensor = self.head(features)
        return logits
