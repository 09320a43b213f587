"""Finding a model, and choosing what runs it."""

import functools
import json
import logging
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from meltpond.errors import ConfigError, ModelError, suggest
from meltpond.models.card import CARD_FILE, ModelCard, read_card
from meltpond.models.hardware import check_device_name, has_nvidia_gpu
from meltpond.models.segmenter import Batch, Segmenter
from meltpond.threads import usable_cores

SHIPPED = Path(__file__).parent / "shipped"
BACKENDS = ("auto", "torch", "onnx", "onnx-int8")
LEAST_AGREEMENT = 0.97  # a compiled form that changes more pixels runs only when asked for
_log = logging.getLogger(__name__)


def shipped_names() -> list[str]:
    return sorted(path.parent.name for path in SHIPPED.glob(f"*/{CARD_FILE}"))


def find_model(model: str | PathLike[str]) -> Path:
    """The folder of a shipped model's name, of a model, or of a training run's model."""
    if isinstance(model, str) and model in shipped_names():
        return SHIPPED / model
    path = Path(model).expanduser()
    for folder in (path, path / "model"):
        if (folder / CARD_FILE).is_file():
            return folder
    if path.exists():
        raise ModelError(
            f"{path}: not a model folder, since it has no {CARD_FILE}. Give the `model` folder "
            "of a finished training run."
        )
    raise ModelError(f"{model}: no such model or folder. {suggest(str(model), shipped_names())}")


def _compiled_by_speed(card: ModelCard) -> list[str]:
    faithful = [name for name, c in card.compiled.items() if c.agreement >= LEAST_AGREEMENT]
    return sorted(faithful, key=lambda name: -card.compiled[name].speedup)


def _wants_gpu(device: str) -> bool:
    if device != "auto":
        return device != "cpu"
    if not has_nvidia_gpu():
        return False
    import torch

    return bool(torch.cuda.is_available())


@functools.lru_cache(maxsize=4)
def _runtime(folder: Path, card_json: str, backend: str, device: str, threads: int) -> Segmenter:
    """Loaded once a process; `card_json` is in the key so that a changed folder is loaded anew."""
    card = read_card(folder)
    if card_json != json.dumps(asdict(card)):
        raise ModelError(f"{folder}: the model changed while it was in use. Run the command again.")
    if backend == "torch":
        from meltpond.models.torch_runtime import load_torch

        return load_torch(folder, card, device)
    from meltpond.models.onnx_runtime import load_onnx

    return load_onnx(folder, card, backend, threads)


@dataclass(frozen=True, eq=False)
class Model:
    """A model folder as a segmenter. It travels to a worker as its path, and loads there."""

    folder: Path
    card: ModelCard = field(repr=False)
    backend: str
    device: str
    threads: int

    @functools.cached_property
    def runtime(self) -> Segmenter:
        card_json = json.dumps(asdict(self.card))
        return _runtime(self.folder, card_json, self.backend, self.device, self.threads)

    def __call__(self, images: Batch) -> Batch:
        return self.runtime(images)

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers run many tasks side by side, so there each call keeps to one core.
        return Model, (self.folder, self.card, self.backend, self.device, 1)

    def __str__(self) -> str:
        name = self.folder.name if self.folder.parent == SHIPPED else self.folder
        return f"{name} ({self.backend} on {self.device})"


def _candidates(folder: Path, card: ModelCard, device: str, backend: str) -> list[str]:
    """The backends to try, fastest first."""
    if backend == "auto":
        return ["torch"] if _wants_gpu(device) else [*_compiled_by_speed(card), "torch"]
    if backend not in BACKENDS:
        raise ConfigError(f"No backend '{backend}'. {suggest(backend, BACKENDS)}")
    if backend != "torch" and device not in ("auto", "cpu"):
        raise ConfigError(f"The backend {backend} runs on the CPU. Use torch for {device}.")
    if backend != "torch" and backend not in card.compiled:
        flag = " --int8" if backend == "onnx-int8" else ""
        raise ModelError(f"{folder}: has no {backend} form. Run `meltpond export{flag}` on it.")
    return [backend]


def load_model(
    model: str | PathLike[str] = "tir",
    device: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
) -> Model:
    """Load a shipped model by name, or a model folder, on the fastest backend that is correct.

    `threads` is how many cores one call of a compiled model may use; by default, all.
    """
    check_device_name(device)
    folder = find_model(model).absolute()
    card = read_card(folder)

    def load(name: str) -> Model:
        place = "cpu"
        if name == "torch":
            from meltpond.models.torch_runtime import choose_device

            place = str(choose_device(device))
        loaded = Model(folder, card, name, place, threads or usable_cores())
        _ = loaded.runtime  # a fault shows now, not at the first frame
        return loaded

    *faster, last = _candidates(folder, card, device, backend)
    for name in faster:
        try:
            return load(name)
        except ModelError as error:
            _log.warning("%s Trying the next backend.", error)
    return load(last)


def model_for_workers(model: str | PathLike[str], device: str) -> Model:
    """A model for the GPUs of a cluster's workers, which this machine need not have."""
    check_device_name(device)
    folder = find_model(model).absolute()
    return Model(folder, read_card(folder), "torch", device, 1)
