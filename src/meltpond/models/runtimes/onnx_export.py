"""Compiling a network to ONNX, and quantising it to 8-bit integers."""

import contextlib
import logging
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from meltpond.errors import ModelError, first_line
from meltpond.models.card import ModelCard
from meltpond.models.runtimes.onnx_runtime import PROBE_KEY, OnnxSegmenter
from meltpond.models.segmenter import SIDE_MULTIPLE, Batch


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """The exporter and the quantiser report much that a user cannot act on."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)


def _save(model: onnx.ModelProto, path: Path, card: ModelCard) -> None:
    """Save the graph with its answer to the probe, and without the exporter's source paths."""
    graph = model.graph
    for item in (graph, *graph.node, *graph.value_info, *graph.initializer):
        del item.metadata_props[:]
        item.doc_string = ""
    path.write_bytes(model.SerializeToString())
    answer = OnnxSegmenter(path, card, threads=1).probe()
    stored = (answer * 255).round().astype(np.uint8).tobytes().hex()
    onnx.helper.set_model_props(model, {PROBE_KEY: stored})
    path.write_bytes(model.SerializeToString())


def _cell_weights(cells: int, length: int) -> Tensor:
    cell, pixel = torch.arange(cells)[:, None], torch.arange(length)
    overlaps = ((pixel + 1) * cells > cell * length) & (pixel * cells < (cell + 1) * length)
    return overlaps / overlaps.sum(dim=1, keepdim=True)


@contextlib.contextmanager
def _pooling_by_matrices() -> Iterator[None]:
    """ONNX has no adaptive pooling for images of any size. Two matrix products do the same."""
    original = functional.adaptive_avg_pool2d

    def pool(features: Tensor, output_size: Any) -> Tensor:
        grid = (output_size,) * 2 if isinstance(output_size, int) else tuple(output_size)
        if grid == (1, 1) or None in grid:
            return original(features, output_size)
        rows, columns = map(_cell_weights, grid, features.shape[2:])
        return rows @ features @ columns.T

    vars(functional)["adaptive_avg_pool2d"] = pool
    try:
        yield
    finally:
        functional.adaptive_avg_pool2d = original


def compile_network(network: nn.Module, card: ModelCard, path: Path) -> None:
    """Write the network as an ONNX graph for any batch and any sides that the network takes."""
    side = card.network.fixed_side
    example = torch.zeros(2, card.channels, side or 8 * SIDE_MULTIPLE, side or 9 * SIDE_MULTIPLE)
    free = dict.fromkeys((0,) if side else (0, 2, 3), torch.export.Dim.DYNAMIC)
    try:
        with _quietly(), _pooling_by_matrices():
            program = torch.onnx.export(
                network,
                (example,),
                input_names=["images"],
                output_names=["logits"],
                dynamic_shapes=(free,),
                opset_version=18,
                dynamo=True,
                verbose=False,
            )
    except torch.onnx.errors.OnnxExporterError as error:
        raise ModelError(
            f"{card.network.title} cannot be compiled "
            f"({first_line(error.__cause__ or error)}). It still predicts through torch."
        ) from error
    assert program is not None
    _save(program.model_proto, path, card)


class _Calibration:
    def __init__(self, batches: Sequence[Batch]) -> None:
        self._batches = iter(batches)

    def get_next(self) -> dict[str, Batch] | None:
        batch = next(self._batches, None)
        return None if batch is None else {"images": batch}


def quantise(source: Path, path: Path, card: ModelCard, batches: Sequence[Batch]) -> None:
    """Write an int8 form of an ONNX file, with value ranges measured on the batches."""
    from onnxruntime import quantization

    with _quietly(), tempfile.TemporaryDirectory() as scratch:
        quantised = Path(scratch, "int8.onnx")
        quantization.quantize_static(
            onnx.load_from_string(source.read_bytes()),
            quantised,
            _Calibration(batches),
            op_types_to_quantize=["Conv", "Add", "Relu", "MaxPool", "Resize", "Concat"],
            per_channel=True,
            # Without VNNI, x86 processors add pairs of products in 16 bits, which full 8-bit
            # weights overflow.
            reduce_range=True,
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
            # The mean of each frame's extremes: one hot spot does not coarsen every step.
            extra_options={"CalibMovingAverage": True},
        )
        _save(onnx.load(quantised), path, card)
