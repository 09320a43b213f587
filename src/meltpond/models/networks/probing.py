"""Trying a network before training: which sizes it takes, and whether it gives logits."""

import logging
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from meltpond.errors import ConfigError, DeviceError, first_line
from meltpond.models.card import NetworkSpec
from meltpond.models.runtimes.hardware import is_out_of_memory
from meltpond.models.segmenter import SIDE_MULTIPLE

_SMALLEST_SIDES = (SIDE_MULTIPLE, 64, 128, 256)
_log = logging.getLogger(__name__)


def _outputs(network: nn.Module, channels: int, rows: int, columns: int) -> int:
    """The number of output channels. It fails if the answer is not logits of the input's size."""
    with torch.no_grad():
        logits: Any = network(torch.zeros(1, channels, rows, columns))
    if not isinstance(logits, Tensor):
        raise TypeError(f"it returned a {type(logits).__name__}, not a tensor")
    if logits.ndim != 4 or logits.shape[2:] != (rows, columns):
        raise ValueError(f"it returned the shape {tuple(logits.shape)}")
    return logits.shape[1]


def _takes(network: nn.Module, channels: int, rows: int, columns: int) -> int | None:
    try:
        return _outputs(network, channels, rows, columns)
    except Exception:  # it is anyone's code
        return None


def _with_sizes(
    network: nn.Module, spec: NetworkSpec, channels: int, side: int
) -> tuple[NetworkSpec, int]:
    for smallest in () if spec.fixed_side else _SMALLEST_SIDES:
        if smallest <= side and (outputs := _takes(network, channels, smallest, smallest + 32)):
            return replace(spec, smallest_side=smallest if smallest > 32 else None), outputs
    try:
        return replace(spec, fixed_side=side), _outputs(network, channels, side, side)
    except Exception as error:  # as above
        if is_out_of_memory(error):
            raise DeviceError(
                "The machine ran out of memory. Lower patches.size, and then patches.batch_size."
            ) from error
        raise ConfigError(
            f"{spec.title} fails on patches of shape {(1, channels, side, side)} "
            f"({first_line(error)}). It must return (batch, classes, rows, columns) for the "
            "same rows and columns. Mend it, or try another patches.size."
        ) from error


def probed_spec(
    network: nn.Module, spec: NetworkSpec, bands: int, classes: int, patch_side: int
) -> NetworkSpec:
    """The spec with the sizes that the network takes, and the outputs that it really has."""
    if spec.is_pixelwise:
        return spec
    spec, outputs = _with_sizes(network.eval(), spec, spec.features.channels(bands), patch_side)
    if spec.polarity_head and outputs == spec.outputs(classes) - 1:
        _log.info("%s has no output for polarity, so both signs of a frame are tried.", spec.title)
        spec = replace(spec, polarity_head=False)
    if outputs != spec.outputs(classes):
        raise ConfigError(
            f"{spec.title} gives {outputs} output channels, and {spec.outputs(classes)} are "
            "needed. Make its last layer as wide as its argument `classes`."
        )
    return spec
