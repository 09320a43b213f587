"""Compiling a trained model into its folder, and measuring each form against the original."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.loading import DataConfig
from meltpond.errors import DatasetError, ModelError
from meltpond.inference.classify import require_bands
from meltpond.inference.model_labels import training_set
from meltpond.io.files import exclusive, sha256, whole_file
from meltpond.models.card import Compiled, ModelCard, read_card, write_card
from meltpond.models.inputs import network_input
from meltpond.models.runtimes.onnx_export import compile_network, quantise
from meltpond.models.runtimes.onnx_runtime import OnnxSegmenter
from meltpond.models.runtimes.torch_runtime import TorchSegmenter, load_network
from meltpond.models.segmenter import SIDE_MULTIPLE, Batch, BatchFunction
from meltpond.threads import usable_cores

_FILES = {"onnx": "model.onnx", "onnx-int8": "model-int8.onnx"}
_MOST_FRAMES = 16
_LARGEST_SIDE = 640
_LARGEST_PIXELWISE_SIDE = 64


def _training_frames(card: ModelCard, data: DataConfig | None) -> list[LabelledFrame]:
    try:
        frames = training_set(data or DataConfig(**card.trained_on["source"])).require_split(
            "train"
        )
    except DatasetError as error:
        if data is not None:
            raise
        raise DatasetError(
            f"{error}\nExport needs training frames: give them with --data."
        ) from error
    require_bands(card, len(frames[0].image), frames[0].name)
    return frames[:: -(-len(frames) // _MOST_FRAMES)]


def _as_batch(frame: LabelledFrame, card: ModelCard) -> Batch:
    limit = _LARGEST_PIXELWISE_SIDE if card.is_pixelwise else _LARGEST_SIDE
    image = network_input(frame, card)[:, :limit, :limit]
    padding = [(0, 0), *((0, -side % SIDE_MULTIPLE) for side in image.shape[1:])]
    return np.pad(image, padding, mode="symmetric")[None]


def _masks_and_seconds(
    segmenter: BatchFunction, batches: Sequence[Batch]
) -> tuple[np.ndarray, float]:
    masks, seconds = [], []
    for batch in batches:
        start = time.perf_counter()
        probabilities = segmenter(batch)
        seconds.append(time.perf_counter() - start)
        masks.append(probabilities.argmax(axis=1).ravel())
    return np.concatenate(masks), float(np.median(seconds))


def export_model(folder: Path, int8: bool = False, data: DataConfig | None = None) -> ModelCard:
    """Add an ONNX form to a model folder, and an int8 one calibrated on training frames."""
    card = read_card(folder)
    if card.kind != "network":
        raise ModelError(f"{folder}: a {card.kind}, which runs compiled as it is. Use it directly.")
    batches = [_as_batch(frame, card) for frame in _training_frames(card, data)]
    network = load_network(folder, card)
    original, original_seconds = _masks_and_seconds(TorchSegmenter(network, card), batches)
    with exclusive(folder / ".lock", folder):
        for backend in list(_FILES)[: 2 if int8 else 1]:
            path = folder / _FILES[backend]
            with whole_file(path) as partial:
                if backend == "onnx":
                    compile_network(network, card, partial)
                else:
                    quantise(folder / _FILES["onnx"], partial, card, batches)
                try:
                    segmenter = OnnxSegmenter(partial, card, usable_cores())
                    masks, seconds = _masks_and_seconds(segmenter, batches)
                except Exception as error:  # ONNX Runtime's errors share no base class
                    raise ModelError(
                        f"{folder}: its {backend} form does not run on whole frames, and was "
                        "discarded. The model still predicts through torch."
                    ) from error
            agreement = round(float(np.mean(masks == original)), 5)
            form = Compiled(
                path.name, sha256(path), agreement, round(original_seconds / seconds, 2)
            )
            card = replace(card, compiled=card.compiled | {backend: form})
            write_card(folder, card)
    return card
