"""Building a network from its constructor arguments. Nothing here downloads anything."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from meltpond.errors import ConfigError, first_line, suggest
from meltpond.models.card import NetworkSpec
from meltpond.models.small_unet import SmallUnet

SMALL = "small"
_RESNET18_WIDTHS = (64, 128, 256, 512)


class Ensemble(nn.Module):
    """Logits whose softmax is its members' mean probability."""

    def __init__(self, members: Sequence[nn.Module], classes: int) -> None:
        super().__init__()
        self.members, self.classes = nn.ModuleList(members), classes

    def forward(self, images: Tensor) -> Tensor:
        each = torch.stack([member(images) for member in self.members])
        logits = each[:, :, : self.classes].log_softmax(dim=2).logsumexp(dim=0)
        if each.shape[2] == self.classes:
            return logits
        return torch.cat([logits, each[:, :, self.classes :].mean(dim=0)], dim=1)


def check_spec(spec: NetworkSpec) -> None:
    """Refuse an architecture or an encoder that does not exist."""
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

    architectures = [SMALL, *smp.MODEL_ARCHITECTURES_MAPPING]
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


def build_network(spec: NetworkSpec, bands: int, classes: int) -> nn.Module:
    """A network with random weights, whose `encoder` attribute is its encoder."""
    if spec.members > 1:
        single = replace(spec, members=1)
        return Ensemble(
            [build_network(single, bands, classes) for _ in range(spec.members)], classes
        )
    check_spec(spec)
    outputs = classes + spec.polarity_head
    if spec.architecture == SMALL:
        return SmallUnet(bands, outputs, spec)

    import segmentation_models_pytorch as smp

    try:
        network: nn.Module = smp.create_model(
            spec.architecture, spec.encoder, None, in_channels=bands, classes=outputs
        )
    except (ValueError, RuntimeError) as error:
        raise ConfigError(
            f"A {spec.architecture} cannot be built on {spec.encoder} ({first_line(error)}). "
            "Choose another model.encoder."
        ) from error
    _add_dropout(network, spec.dropout)
    return network
