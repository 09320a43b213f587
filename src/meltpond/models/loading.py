"""Finding a model, and choosing what runs it."""

import functools
import json
import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeGuard

from meltpond.errors import ConfigError, ModelError, suggest
from meltpond.io.files import sha256
from meltpond.io.labels.ossp_tables import TABLE_SUFFIXES, label_set_names, read_segment_table
from meltpond.models.card import CARD_FILE, ForestSpec, ModelCard, read_card
from meltpond.models.runtimes.hardware import check_device_name, has_nvidia_gpu
from meltpond.models.segmenter import Batch, Segmenter
from meltpond.threads import usable_cores
from meltpond.transforms.normalisation import Scene

SHIPPED = Path(__file__).parent / "shipped"
BACKENDS = ("auto", "torch", "onnx", "onnx-int8")
BY_INPUT = "ossp"  # stands for whichever shipped forest suits the input
_FOREST_BACKEND = "numba"
LEAST_AGREEMENT = 0.97  # a compiled form that changes more pixels runs only when asked for
_log = logging.getLogger(__name__)


def shipped_names() -> list[str]:
    return sorted(path.parent.name for path in SHIPPED.glob(f"*/{CARD_FILE}"))


def find_model(model: str | PathLike[str]) -> Path:
    """The folder of a shipped model's name, of a model, or of a training run's model."""
    if isinstance(model, str) and model in shipped_names():
        return SHIPPED / model
    if model == BY_INPUT:
        forests = ", ".join(name for name in shipped_names() if name.startswith(BY_INPUT))
        raise ModelError(f"{model}: needs an input file to choose by. Name one of {forests}.")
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


def is_table(model: object) -> TypeGuard[str | PathLike[str]]:
    return isinstance(model, str | PathLike) and Path(model).suffix.lower() in TABLE_SUFFIXES


def _table_card(path: Path, labels: str | None) -> ModelCard:
    """The card of the forest that a user's table gives, which is fitted wherever it is used."""
    from meltpond.models.forest.fitting import table_card

    labels = labels or ("summer" if "summer" in label_set_names(path) else None)
    card = table_card(read_segment_table(path, labels), ForestSpec())
    trained_on = card.trained_on | {"labels": labels}
    return replace(card, weights_sha256=f"{sha256(path)} {labels}", trained_on=trained_on)


def _forest(place: Path, card: ModelCard) -> Segmenter:
    from meltpond.models.forest.fitting import fit_forest, warn_of_thin_classes
    from meltpond.models.forest.segmenter import ForestSegmenter, load_forest

    if place.is_dir():
        if place.parent == SHIPPED:  # other forests said so when they were trained
            warn_of_thin_classes(place.name, card)
        return load_forest(place, card)
    table = read_segment_table(place, card.trained_on["labels"])
    return ForestSegmenter(*fit_forest(table, card, seed=0))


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


@functools.lru_cache(maxsize=8)
def _runtime(folder: Path, card_json: str, backend: str, device: str, threads: int) -> Segmenter:
    """Loaded once a process; `card_json` is in the key so that a changed folder is loaded anew."""
    labels = json.loads(card_json)["trained_on"].get("labels")
    card = _table_card(folder, labels) if folder.is_file() else read_card(folder)
    if card_json != json.dumps(asdict(card)):
        raise ModelError(f"{folder}: the model changed while it was in use. Run the command again.")
    if backend == _FOREST_BACKEND:
        return _forest(folder, card)
    if backend == "torch":
        from meltpond.models.runtimes.torch_runtime import load_torch

        return load_torch(folder, card, device)
    from meltpond.models.runtimes.onnx_runtime import load_onnx

    return load_onnx(folder, card, backend, threads)


@dataclass(frozen=True, eq=False)
class Model:
    """A model folder or a table as a segmenter. It travels to a worker as its path."""

    folder: Path
    card: ModelCard = field(repr=False)
    backend: str
    device: str
    threads: int

    @functools.cached_property
    def runtime(self) -> Segmenter:
        card_json = json.dumps(asdict(self.card))
        return _runtime(self.folder, card_json, self.backend, self.device, self.threads)

    def __call__(self, images: Batch, scenes: Sequence[Scene] = ()) -> Batch:
        return self.runtime(images, scenes)

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers run many tasks side by side, so there each call keeps to one core.
        return Model, (self.folder, self.card, self.backend, self.device, 1)

    def __str__(self) -> str:
        name = self.folder.name if self.folder.parent == SHIPPED else self.folder
        if labels := self.card.trained_on.get("labels"):
            name = f"{name}, {labels}"
        return f"{name} ({self.backend} on {self.device})"


def _candidates(folder: Path, card: ModelCard, device: str, backend: str) -> list[str]:
    """The backends to try, fastest first."""
    if card.kind == "forest":
        if backend != "auto" or device not in ("auto", "cpu"):
            raise ConfigError("A forest runs on the CPU alone. Leave out --device and --backend.")
        return [_FOREST_BACKEND]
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
    labels: str | None = None,
) -> Model:
    """Load a shipped model, a model folder or an OSSP table, on the fastest correct backend.

    `threads` is how many cores one call of a compiled model may use; by default, all.
    `labels` picks among a table's sets of labels; by default, `summer`.
    """
    check_device_name(device)
    folder = (Path(model).expanduser() if is_table(model) else find_model(model)).absolute()
    card = _table_card(folder, labels) if is_table(model) else read_card(folder)

    def load(name: str) -> Model:
        place = "cpu"
        if name == "torch":
            from meltpond.models.runtimes.torch_runtime import choose_device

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


def load_uncompiled(folder: Path, device: str) -> Model:
    """A model exactly as it was trained."""
    return (
        load_model(folder, device, "torch")
        if read_card(folder).kind == "network"
        else load_model(folder)
    )


def model_for_workers(model: str | PathLike[str], device: str) -> Model:
    """A model for the GPUs of a cluster's workers, which this machine need not have."""
    check_device_name(device)
    folder = find_model(model).absolute()
    card = read_card(folder)
    (backend,) = _candidates(folder, card, device, "torch")
    return Model(folder, card, backend, device, 1)
