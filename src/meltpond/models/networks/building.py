"""Building a network from its constructor arguments. Nothing here downloads anything."""

import functools
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from meltpond.components import Part, build, live_part, part_of
from meltpond.errors import ConfigError
from meltpond.models.card import NetworkSpec
from meltpond.models.networks.architectures import FROM_SPEC, check_spec, network_part
from meltpond.models.networks.ensemble import Ensemble
from meltpond.models.segmenter import Batch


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
        head = getattr(network.segmentation_head, "head", network.segmentation_head)  # DPT's
        head[0] = nn.Sequential(nn.Dropout(rate), head[0])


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
    views = [member.views for member in spec.ensemble]
    return Ensemble(members, 0 if spec.regression else classes, views)


def build_network(spec: NetworkSpec, bands: int, classes: int) -> nn.Module:
    """A network with random weights, whose `encoder` attribute is its encoder if it has one."""
    if spec.ensemble or spec.members > 1:
        specs = spec.ensemble or [replace(spec, members=1)] * spec.members
        return ensemble_of([build_network(each, bands, classes) for each in specs], spec, classes)
    check_spec(spec)
    network = _architecture(spec, bands, spec.outputs(classes))
    if spec.scales_inputs:
        shape = (spec.features.channels(bands), 1, 1)
        network.register_buffer("input_low", torch.zeros(shape))
        network.register_buffer("input_gain", torch.ones(shape))
        network.register_forward_pre_hook(_scale_inputs)
    return network


def _architecture(spec: NetworkSpec, bands: int, outputs: int) -> nn.Module:
    part, channels = network_part(spec), spec.features.channels(bands)
    if spec.architecture in FROM_SPEC:
        inputs = bands if spec.is_pixelwise else channels
        network = build("model.architecture", part, inputs, outputs, spec)
    else:
        key = "model.network" if spec.part else f"model.encoder={spec.encoder}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Encoder does not have prefix tokens")
            network = build(key, part | {"in_channels": channels, "classes": outputs})
    if not isinstance(network, nn.Module):
        raise ConfigError(
            f"model.network: {spec.title} gave a {type(network).__name__}. It must give a "
            "torch.nn.Module."
        )
    if not spec.part and spec.architecture not in FROM_SPEC:
        _add_dropout(network, spec.dropout)
    return network


def part_of_network(network: Any, target: str | None = None) -> Part:
    """The part for a network that was passed as an object: a module, or its class or factory."""
    is_factory = isinstance(network, functools.partial)
    return live_part(network, target) if is_factory else part_of(network, target)
