"""Finding a model, and choosing what runs it."""

import logging
from os import PathLike
from pathlib import Path

from meltpond.errors import ConfigError, ModelError, suggest
from meltpond.models.card import CARD_FILE, ModelCard, read_card
from meltpond.models.hardware import check_device_name, has_nvidia_gpu
from meltpond.models.segmenter import Segmenter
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


def load_model(
    model: str | PathLike[str] = "tir",
    device: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
) -> Segmenter:
    """Load a shipped model by name, or a model folder, on the fastest backend that is correct.

    `threads` is how many cores one call of a compiled model may use; by default, all.
    """
    check_device_name(device)
    if backend not in BACKENDS:
        raise ConfigError(f"No backend '{backend}'. {suggest(backend, BACKENDS)}")
    folder = find_model(model)
    card = read_card(folder)

    if backend.startswith("onnx"):
        if device not in ("auto", "cpu"):
            raise ConfigError(f"The backend {backend} runs on the CPU. Use torch for {device}.")
        if backend not in card.compiled:
            flag = " --int8" if backend == "onnx-int8" else ""
            raise ModelError(f"{folder}: has no {backend} form. Run `meltpond export{flag}` on it.")
        candidates = [backend]
    else:
        candidates = [] if backend == "torch" or _wants_gpu(device) else _compiled_by_speed(card)

    for candidate in candidates:
        from meltpond.models.onnx_runtime import load_onnx

        try:
            return load_onnx(folder, card, candidate, threads or usable_cores())
        except ModelError as error:
            if backend != "auto":
                raise
            _log.warning("%s Trying the next backend.", error)

    from meltpond.models.torch_runtime import load_torch

    return load_torch(folder, card, device)
