"""Running a compiled network in ONNX Runtime, without torch."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meltpond.errors import ModelError, first_line
from meltpond.models.card import ModelCard, verified_file
from meltpond.models.segmenter import Batch, run_padded, to_probabilities
from meltpond.transforms.normalisation import Scene

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
import onnxruntime

onnxruntime.disable_telemetry_events()

# A compiled file carries its answer to `probe_images`, to be checked on the machine it runs on.
PROBE_KEY = "meltpond_probe"
_PROBE_TOLERANCE = 0.02


def probe_images(bands: int) -> Batch:
    """A small fixed pattern with edges and extremes, the same on every machine."""
    rows, columns = np.indices((64, 64))
    pattern = np.where(np.sin(rows / 5) * np.cos(columns / 7) > 0.4, 2.5, -0.6)
    pattern += ((rows * 37 + columns * columns * 11) % 17 - 8) / 40
    return np.broadcast_to(pattern, (1, bands, 64, 64)).astype(np.float32)


class OnnxSegmenter:
    """An ONNX file as a segmenter. It may be called from several threads at once."""

    def __init__(self, path: Path, card: ModelCard, threads: int) -> None:
        self.card = card
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = 3
        # Idle threads would otherwise spin on the cores that read and write.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        self._session = onnxruntime.InferenceSession(
            path.read_bytes(), options, providers=["CPUExecutionProvider"]
        )

    def __call__(self, images: Batch, scenes: Sequence[Scene] = ()) -> Batch:
        return run_padded(self._probabilities, images, self.card.network)

    def _probabilities(self, images: Batch) -> Batch:
        (logits,) = self._session.run(None, {"images": images})
        return to_probabilities(logits, self.card)

    def probe(self) -> Batch:
        side = self.card.network.fixed_side
        return self(probe_images(self.card.channels)[..., :side, :side])[..., ::4, ::4].ravel()

    def probe_error(self) -> float:
        """The mean difference in probability from what the file gave where it was made."""
        stored = self._session.get_modelmeta().custom_metadata_map[PROBE_KEY]
        return float(
            np.abs(self.probe() - np.frombuffer(bytes.fromhex(stored), np.uint8) / 255).mean()
        )


def load_onnx(folder: Path, card: ModelCard, backend: str, threads: int) -> OnnxSegmenter:
    """A compiled form of the model, if it loads and computes correctly on this processor."""
    compiled = card.compiled[backend]
    path = verified_file(folder, compiled.file, compiled.sha256)
    try:
        segmenter = OnnxSegmenter(path, card, threads)
        error = segmenter.probe_error()
    except Exception as cause:  # ONNX Runtime's errors share no base class
        raise ModelError(
            f"{path}: does not run here ({first_line(cause)}). Run `meltpond export` again."
        ) from cause
    if not error <= _PROBE_TOLERANCE:
        raise ModelError(
            f"{path}: computes other results on this processor than where it was made. "
            "Run `meltpond export` here, or use --backend torch."
        )
    return segmenter
