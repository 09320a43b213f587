"""The small network: a shortened, narrowed ResNet18 under a thin additive decoder."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from meltpond.models.card import NetworkSpec

CELL = 4
Weights = Mapping[str, Tensor]
_NORM_FIELDS = ("weight", "bias", "running_mean", "running_var")


def _convolution(inputs: int, outputs: int, size: int, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, size, stride, padding=size // 2, bias=False)


def normalised_convolution(inputs: int, outputs: int, size: int, stride: int = 1) -> nn.Sequential:
    """A convolution followed by batch normalisation."""
    return nn.Sequential(_convolution(inputs, outputs, size, stride), nn.BatchNorm2d(outputs))


def as_cells(images: Tensor) -> Tensor:
    """`pixel_unshuffle` by `CELL`, as two moves, which ONNX Runtime does in less time."""
    batch, _, rows, columns = images.shape
    rows, columns = rows // CELL, columns // CELL
    by_row = images.reshape(-1, rows, CELL, CELL * columns).transpose(1, 2)
    by_pixel = by_row.reshape(-1, rows * columns, CELL).transpose(1, 2)
    return by_pixel.reshape(batch, -1, rows, columns)


def doubled(features: Tensor) -> Tensor:
    """Each value as 2 x 2 values. In int8, ONNX Runtime copies far faster than it resizes."""
    if not torch.compiler.is_exporting():
        return functional.interpolate(features, scale_factor=2.0)
    batch, channels, rows, columns = features.shape
    cells = features.permute(0, 2, 3, 1)
    wide = torch.cat([cells, cells], dim=3).reshape(batch, rows, -1)
    tall = torch.cat([wide, wide], dim=2).reshape(batch, 2 * rows, 2 * columns, channels)
    return tall.permute(0, 3, 1, 2)


class Block(nn.Module):
    """A ResNet basic block, with torchvision's names so that its weights can be copied in."""

    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.conv1 = _convolution(inputs, outputs, 3, stride)
        self.bn1 = nn.BatchNorm2d(outputs)
        self.conv2 = _convolution(outputs, outputs, 3)
        self.bn2 = nn.BatchNorm2d(outputs)
        self.downsample = (
            normalised_convolution(inputs, outputs, 1, stride) if stride > 1 else nn.Identity()
        )

    def forward(self, features: Tensor) -> Tensor:
        residual = self.bn2(self.conv2(self.bn1(self.conv1(features)).relu_()))
        return torch.relu_(residual + self.downsample(features))


class Encoder(nn.Module):
    """A stem, and the first block of each of ResNet18's stages, `widths[i]` channels wide.

    The `resnet` stem is ResNet18's. The `cells` stem stacks each 4 x 4 pixels into channels
    and starts at a quarter of the resolution, which loses no detail and halves the cost.
    """

    def __init__(self, bands: int, widths: Sequence[int], stem: str) -> None:
        super().__init__()
        self.widths, self.has_cells = tuple(widths), stem == "cells"
        if self.has_cells:
            self.conv1 = _convolution(bands * CELL**2, widths[0], 3)
            self.conv1.weight.data.copy_(_smooth_filters(bands, widths[0]))
        else:
            self.conv1 = _convolution(bands, widths[0], 7, stride=2)
        self.bn1 = nn.BatchNorm2d(widths[0])
        inputs = [widths[0], *widths[:-1]]
        self.blocks = nn.ModuleList(
            Block(before, after, stride=2 if stage else 1)
            for stage, (before, after) in enumerate(zip(inputs, widths, strict=True))
        )

    def forward(self, images: Tensor) -> list[Tensor]:
        """Feature maps, each half the size of the one before."""
        pyramid = []
        if self.has_cells:
            features = self.bn1(self.conv1(as_cells(images))).relu_()
        else:
            pyramid.append(self.bn1(self.conv1(images)).relu_())
            features = functional.max_pool2d(pyramid[0], 3, 2, padding=1)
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
        if self.has_cells:  # its stem has no counterpart, and the first block must suit the stem
            own = {k: v for k, v in self.state_dict().items() if not k.startswith("blocks.")}
            state |= own | self.blocks[0].state_dict(prefix="blocks.0.")
        return state


def _smooth_filters(bands: int, count: int) -> Tensor:
    """Random filters over 3 x 3 cells that are smooth in pixels, so they do not start on noise."""
    side = 3 * CELL
    filters = functional.interpolate(torch.randn(count, bands, 5, 5), size=side, mode="bicubic")
    taper = torch.hann_window(side + 2, periodic=False)[1:-1]
    return functional.pixel_unshuffle(0.1 * filters * torch.outer(taper, taper), CELL)


def _share_kept(resnet: Weights, block: str, layer: str, inputs: Tensor) -> Tensor:
    """Each output channel's gain, times how much of its filter reads the inputs that remain."""
    weight = resnet[f"{block}conv{layer}.weight"]
    share = weight[:, inputs].flatten(1).norm(dim=1) / (weight.flatten(1).norm(dim=1) + 1e-3)
    return torch.mul(share, resnet[f"{block}bn{layer}.weight"].abs())


def _strongest(scores: Tensor, count: int) -> Tensor:
    return scores.topk(count).indices.sort().values


class _SmoothPixels(nn.Module):
    """A pixel shuffle, then the mean of each 3 x 3 pixels, which hides the cells' borders."""

    def __init__(self, cell: int) -> None:
        super().__init__()
        self.cell = cell

    def forward(self, cells: Tensor) -> Tensor:
        if self.training:  # the same values, by the operations whose gradients are quickest
            pixels = functional.pixel_shuffle(cells, self.cell)
            mean = pixels.new_full((pixels.shape[1], 1, 3, 3), 1 / 9)
            return functional.conv2d(pixels, mean, padding=1, groups=len(mean))
        # ONNX Runtime does these two moves in less time than its own pixel shuffle.
        batch, _, rows, columns = cells.shape
        wide = cells.reshape(-1, self.cell, rows * columns).transpose(1, 2)
        tall = wide.reshape(-1, self.cell, rows, columns * self.cell).transpose(1, 2)
        pixels = tall.reshape(batch, -1, rows * self.cell, columns * self.cell)
        return functional.avg_pool2d(pixels, 3, stride=1, padding=1)


def cell_head(inputs: int, outputs: int, cell: int, smooth: bool) -> nn.Sequential:
    """The last layers of a decoder, in which each cell predicts its own `cell` x `cell` pixels."""
    pixels = nn.Conv2d(inputs, outputs * cell**2, 1)
    for values in pixels.parameters():  # a cell's pixels start alike, or masks are chequered
        values.data.copy_(values.data[:: cell**2].repeat_interleave(cell**2, dim=0))
    return nn.Sequential(pixels, _SmoothPixels(cell) if smooth else nn.PixelShuffle(cell))


class SmallUnet(nn.Module):
    """Images (batch, band, row, column) to logits of the same size; sides divide by 32.

    The decoder adds its skip connections instead of concatenating them, and stops at the
    stem's resolution, where each cell predicts its own pixels. Nothing runs at full size.
    """

    def __init__(self, bands: int, outputs: int, spec: NetworkSpec) -> None:
        super().__init__()
        widths, decoder_widths = spec.widths, spec.decoder_widths
        self.encoder = Encoder(bands, widths, spec.stem)
        skips, cell = (widths, CELL) if self.encoder.has_cells else ((widths[0], *widths), 2)
        handed_down = [*decoder_widths[1:], decoder_widths[-1]]
        self.lateral = nn.ModuleList(
            normalised_convolution(skip, width, 1)
            for skip, width in zip(skips, [*decoder_widths, decoder_widths[-1]], strict=True)
        )
        self.reduce = nn.ModuleList(
            normalised_convolution(above, width, 1) if above != width else nn.Identity()
            for above, width in zip(handed_down, decoder_widths, strict=True)
        )
        self.refine = nn.ModuleList(
            normalised_convolution(width, width, 3) for width in decoder_widths
        )
        self.dropout = nn.Dropout(spec.dropout)
        self.head = cell_head(decoder_widths[0], outputs, cell, spec.smooth)

    def forward(self, images: Tensor) -> Tensor:
        pyramid = self.encoder(images)
        features = self.lateral[-1](pyramid[-1]).relu_()
        for level in reversed(range(len(self.refine))):
            features = doubled(self.reduce[level](features))
            features = self.dropout(features) + self.lateral[level](pyramid[level])
            features = self.refine[level](features.relu_()).relu_()
        logits: Tensor = self.head(features)
        return logits
