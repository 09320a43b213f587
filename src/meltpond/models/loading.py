"""Finding a model, and choosing what runs it."""

import copy
import functools
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard, cast

from meltpond.components import TARGET, is_live, trusting_code
from meltpond.errors import ConfigError, ModelError, suggest
from meltpond.io.files import sha256
from meltpond.io.labels.ossp_tables import TABLE_SUFFIXES, label_set_names, read_segment_table
from meltpond.models.card import CARD_FILE, ForestSpec, ModelCard, read_card
from meltpond.models.runtimes.hardware import check_device_name, has_nvidia_gpu
from meltpond.models.segmenter import Batch, Segmenter
from meltpond.models.trust import require_trusted, untrusted_targets
from meltpond.threads import usable_cores
from meltpond.transforms.normalisation import Scene

if TYPE_CHECKING:
    from torch import nn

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


def has_usable_gpu() -> bool:
    """Whether PyTorch can use a CUDA GPU here. Without a card, torch is not imported."""
    if not has_nvidia_gpu():
        return False
    from meltpond.models.runtimes.devices import choose_device

    return choose_device("auto").type == "cuda"


def may_use_gpu(card: ModelCard) -> bool:
    """Whether the device `auto` may be a GPU. Only torch uses one, and it needs trusted code."""
    return card.kind == "network" and not untrusted_targets(card.network)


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
    """A loaded model, as `load_model` returns it. It travels to a worker as its path.

    Calling it with normalised images (batch, band, row, column) gives class probabilities.

    Attributes:
        folder: The model folder, or the OSSP table.
        card: What is known of the model: its classes, its training data and its scores.
        backend: What runs it: `torch`, `onnx`, `onnx-int8` or, for a forest, `numba`.
        device: Where it runs.
        threads: How many cores one call of a compiled model may use.
        is_trusted: Whether the code that its card names has been allowed to run.
    """

    folder: Path
    card: ModelCard = field(repr=False)
    backend: str
    device: str
    threads: int
    is_trusted: bool = field(default=False, repr=False)

    @functools.cached_property
    def runtime(self) -> Segmenter:
        card_json = json.dumps(asdict(self.card))
        with trusting_code(self.is_trusted):
            return _runtime(self.folder, card_json, self.backend, self.device, self.threads)

    @functools.cached_property
    def network(self) -> "nn.Module":
        """The `nn.Module` that this model runs, from normalised images to logits.

        If `card.network.polarity_head` is true, one more channel follows those of the classes.

        Raises:
            ModelError: If the model is a forest, or was not loaded with `backend="torch"`.
        """
        spec = self.card.network
        if self.backend != "torch":
            raise ModelError(
                f"{self.folder}: {spec.title} runs as {self.backend}, which has no nn.Module. "
                'Load it with backend="torch".'
            )
        from meltpond.models.runtimes.torch_runtime import TorchSegmenter

        # Runtimes are shared within a process, and a caller may change this network.
        network = copy.deepcopy(cast(TorchSegmenter, self.runtime).network)
        vars(self)["runtime"] = TorchSegmenter(network, self.card)
        return network

    @property
    def is_shipped(self) -> bool:
        return self.folder.parent == SHIPPED

    def __call__(self, images: Batch, scenes: Sequence[Scene] = ()) -> Batch:
        return self.runtime(images, scenes)

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers run many tasks side by side, so there each call keeps to one core.
        return Model, (self.folder, self.card, self.backend, self.device, 1, self.is_trusted)

    def __str__(self) -> str:
        name = self.folder.name if self.is_shipped else self.folder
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
        on_gpu = has_usable_gpu() and may_use_gpu(card) if device == "auto" else device != "cpu"
        return ["torch"] if on_gpu else [*_compiled_by_speed(card), "torch"]
    if backend not in BACKENDS:
        raise ConfigError(f"No backend '{backend}'. {suggest(backend, BACKENDS)}")
    if backend != "torch" and device not in ("auto", "cpu"):
        raise ConfigError(f"The backend {backend} runs on the CPU. Use torch for {device}.")
    if backend != "torch" and backend not in card.compiled:
        flag = " --int8" if backend == "onnx-int8" else ""
        raise ModelError(f"{folder}: has no {backend} form. Run `meltpond export{flag}` on it.")
    return [backend]


def _load_with(backend: str, folder: Path, card: ModelCard, device: str, threads: int) -> Model:
    if backend == "torch":
        from meltpond.models.runtimes.devices import choose_device

        require_trusted(folder, card.network)
        loaded = Model(folder, card, backend, str(choose_device(device)), threads, is_trusted=True)
    else:
        loaded = Model(folder, card, backend, "cpu", threads)
    _ = loaded.runtime  # a fault shows now, not at the first frame
    return loaded


def _bind(folder: Path, card: ModelCard, network: Any) -> None:
    target = (card.network.part or {}).get(TARGET, "")
    if not is_live(target):
        raise ModelError(f"{folder}: builds its own network. Leave out network=.")
    from meltpond.models.networks.building import part_of_network

    part_of_network(network, target)


def load_model(
    model: str | PathLike[str] = "tir",
    device: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    labels: str | None = None,
    *,
    trust_code: bool = False,
    network: "nn.Module | Callable[..., nn.Module] | None" = None,
) -> Model:
    """Load a model on the fastest backend that computes correctly on this machine.

    Args:
        model: The name of a shipped model, a model folder, a run's folder, or an OSSP table.
        device: `auto`, `cpu`, `cuda`, `cuda:N` or `mps`.
        backend: `auto`, `onnx-int8`, `onnx` or `torch`. Only `torch` gives `Model.network`.
        threads: How many cores one call of a compiled model may use. The default is all.
        labels: Which of a table's sets of labels to use. The default is `summer`.
        trust_code: Allow the model to import the code of a custom network.
        network: For a model whose network was passed to `train` as an object: that object.

    Returns:
        The model, for `segment`, `predict` and `evaluate`.

    Raises:
        ModelError: If the model is missing or damaged, or names code that is not trusted.
        DeviceError: If the device is not available.
    """
    check_device_name(device)
    folder = (Path(model).expanduser() if is_table(model) else find_model(model)).absolute()
    card = _table_card(folder, labels) if is_table(model) else read_card(folder)
    if network is not None:
        _bind(folder, card, network)
    threads = threads or usable_cores()
    with trusting_code(trust_code):
        *faster, last = _candidates(folder, card, device, backend)
        for name in faster:
            try:
                return _load_with(name, folder, card, device, threads)
            except ModelError as error:
                _log.warning("%s Trying the next backend.", error)
        return _load_with(last, folder, card, device, threads)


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
    require_trusted(folder, card.network)
    return Model(folder, card, backend, device, 1, is_trusted=True)
