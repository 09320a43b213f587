"""Compiling a trained model into its folder, and measuring each form against the original."""

import time
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from meltpond.components import is_trusted, targets_in, trusting_code
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.loading import DataConfig
from meltpond.errors import DatasetError, ModelError
from meltpond.inference.classify import require_bands
from meltpond.inference.model_labels import training_set
from meltpond.io.files import exclusive, sha256, whole_file
from meltpond.models.card import Compiled, ModelCard, read_card, write_card
from meltpond.models.inputs import network_input
from meltpond.models.loading import find_model
from meltpond.models.runtimes.onnx_export import compile_network, quantise
from meltpond.models.runtimes.onnx_runtime import OnnxSegmenter
from meltpond.models.runtimes.torch_runtime import TorchSegmenter, load_network
from meltpond.models.segmenter import Batch, BatchFunction, pad_for_network
from meltpond.threads import usable_cores

_FILES = {"onnx": "model.onnx", "onnx-int8": "model-int8.onnx"}
_MOST_FRAMES = 16
_LARGEST_SIDE = 640
_LARGEST_PIXELWISE_SIDE = 64


def _training_frames(folder: Path, card: ModelCard, data: DataConfig | None) -> list[LabelledFrame]:
    source = data or DataConfig(**card.trained_on["source"])
    if data is None and source.reader and not is_trusted(source.reader):
        code = ", ".join(targets_in(source.reader))
        raise ModelError(
            f"{folder}: reading its training frames would run {code}. If you trust that code, "
            "add --trust-code. Or give the frames with --data."
        )
    try:
        dataset = training_set(source, card.scheme if card.scheme.is_own else None)
        frames = dataset.require_split("train")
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
    limit = card.network.fixed_side or limit
    return pad_for_network(network_input(frame, card)[None, :, :limit, :limit], card.network)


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


def export_model(
    folder: str | PathLike[str],
    int8: bool = False,
    data: DataConfig | None = None,
    *,
    trust_code: bool = False,
) -> ModelCard:
    """Compile a trained network to ONNX, inside its model folder.

    The exported model predicts without PyTorch, and without the code of a custom network.

    Args:
        folder: A model's or a run's folder.
        int8: Also write an 8-bit form, calibrated on the training frames. It is faster.
        data: The training frames, if they have moved.
        trust_code: Allow the model to import the code of its network and of its data reader.

    Returns:
        The model's card, whose `compiled` gives each form's speed and agreement with the original.

    Raises:
        ModelError: If the model cannot be compiled, or names code that is not trusted.
    """
    folder = find_model(Path(folder))
    card = read_card(folder)
    if card.kind != "network":
        raise ModelError(f"{folder}: a {card.kind}, which runs compiled as it is. Use it directly.")
    with trusting_code(trust_code):
        network = load_network(folder, card)
        batches = [_as_batch(frame, card) for frame in _training_frames(folder, card, data)]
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
