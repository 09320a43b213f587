"""Building a network from its constructor arguments. Nothing here downloads anything."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from meltpond.errors import ConfigError, first_line, suggest
from meltpond.models.card import PIXEL_ARCHITECTURES, NetworkSpec
from meltpond.models.networks.pixel_networks import PixelNetwork
from meltpond.models.networks.small_unet import SmallUnet
from meltpond.models.segmenter import Batch

SMALL = "small"
_RESNET18_WIDTHS = (64, 128, 256, 512)


class Ensemble(nn.Module):
    """Logits whose softmax is its members' mean probability. Other outputs are averaged."""

    def __init__(self, members: Sequence[nn.Module], classes: int) -> None:
        super().__init__()
        self.members, self.classes = nn.ModuleList(members), classes

    def forward(self, images: Tensor) -> Tensor:
        each = torch.stack([member(images) for member in self.members])
        if not self.classes:
            return each.mean(dim=0)
        logits = each[:, :, : self.classes].log_softmax(dim=2).logsumexp(dim=0)
        if each.shape[2] == self.classes:
            return logits
        return torch.cat([logits, each[:, :, self.classes :].mean(dim=0)], dim=1)


def check_spec(spec: NetworkSpec) -> None:
    """Refuse an architecture or an encoder that does not exist."""
    if spec.is_pixelwise:
        return
    if spec.architecture == SMALL:
        fits = all(
            0 < ours <= most for ours, most in zip(spec.widths, _RESNET18_WIDTHS, strict=False)
        )
        steps = len(spec.widths) - (spec.stem == "cells")
        if not (fits and 2 <= len(spec.widths) <= 4 and len(spec.decoder_widths) == steps):
            raise ConfigError(
                f"model.widths needs two to four numbers of at most {list(_RESNET18_WIDTHS)}, and "
                "model.decoder_widths as many, or one fewer with model.stem=cells."
            )
        if spec.encoder != "resnet18":
            raise ConfigError("The small network is cut from resnet18. Use model=unet for others.")
        return

    import segmentation_models_pytorch as smp

    architectures = [SMALL, *PIXEL_ARCHITECTURES, *smp.MODEL_ARCHITECTURES_MAPPING]
    if spec.architecture.lower() not in architectures:
        remedy = suggest(spec.architecture, architectures)
        raise ConfigError(f"model.architecture: no '{spec.architecture}'. {remedy}")
    encoders = smp.encoders.get_encoder_names()
    if spec.encoder not in encoders and not spec.encoder.startswith("tu-"):
        raise ConfigError(f"model.encoder: no '{spec.encoder}'. {suggest(spec.encoder, encoders)}")


def _add_dropout(network: Any, rate: float) -> None:
    """Dropout after each upsampling block of the decoder, or else before the head."""
    blocks: Any = getattr(network.decoder, "blocks", None)
    if isinstance(blocks, nn.ModuleDict):
        blocks = blocks.values()
    # The U-nets' blocks end in `attention2`, which is the identity by default.
    upsampling: list[Any] = [block for block in blocks or () if hasattr(block, "attention2")]
    for block in upsampling:
        block.attention2 = nn.Sequential(block.attention2, nn.Dropout(rate))
    if not upsampling:
        network.segmentation_head[0] = nn.Sequential(nn.Dropout(rate), network.segmentation_head[0])


def _scale_inputs(network: nn.Module, inputs: tuple[Tensor]) -> Tensor:
    return (inputs[0] - network.get_buffer("input_low")) * network.get_buffer("input_gain")


def fit_scaling(network: nn.Module, images: Iterable[Batch]) -> None:
    """Min-max scaling, from (channel, row, column) training images. It is kept with the weights."""
    ranges = np.array([(image.min(axis=(1, 2)), image.max(axis=(1, 2))) for image in images])
    low, high = ranges[:, 0].min(axis=0), ranges[:, 1].max(axis=0)
    # What never varied in training, such as the year of one campaign, can tell nothing later.
    gain = np.divide(1, high - low, out=np.zeros_like(low), where=high > low)
    for name, values in (("input_low", low), ("input_gain", gain)):
        network.get_buffer(name).copy_(torch.from_numpy(values).view(-1, 1, 1))


def ensemble_of(members: Sequence[nn.Module], spec: NetworkSpec, classes: int) -> Ensemble:
    return Ensemble(members, 0 if spec.regression else classes)


def build_network(spec: NetworkSpec, bands: int, classes: int) -> nn.Module:
    """A network with random weights, whose `encoder` attribute is its encoder if it has one."""
    if spec.members > 1:
        members = [
            build_network(replace(spec, members=1), bands, classes) for _ in range(spec.members)
        ]
        return ensemble_of(members, spec, classes)
    check_spec(spec)
    network = _architecture(spec, bands, (2 if spec.regression else classes) + spec.polarity_head)
    if spec.scales_inputs:
        shape = (spec.features.channels(bands), 1, 1)
        network.register_buffer("input_low", torch.zeros(shape))
        network.register_buffer("input_gain", torch.ones(shape))
        network.register_forward_pre_hook(_scale_inputs)
    return network


def _architecture(spec: NetworkSpec, bands: int, outputs: int) -> nn.Module:
    channels = spec.features.channels(bands)
    if spec.is_pixelwise:
        return PixelNetwork(bands, outputs, spec)
    if spec.architecture == SMALL:
        return SmallUnet(channels, outputs, spec)

    import segmentation_models_pytorch as smp

    try:
        network: nn.Module = smp.create_model(
            spec.architecture, spec.encoder, None, in_channels=channels, classes=outputs
        )
    except (ValueError, RuntimeError) as error:
        raise ConfigError(
            f"A {spec.architecture} cannot be built on {spec.encoder} ({first_line(error)}). "
            "Choose another model.encoder."
        ) from error
    _add_dropout(network, spec.dropout)
    return network
