"""Where a network's weights come from before training."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from meltpond.components import TARGET, Part, build, import_path
from meltpond.errors import ConfigError, ModelError, first_line, suggest
from meltpond.io.files import require_file, sha256
from meltpond.models.card import WEIGHTS_FILE, ModelCard, NetworkSpec, read_card, verified_file
from meltpond.models.networks.architectures import SMALL, TIMM, network_part
from meltpond.models.networks.foundation.encoders import ENCODERS
from meltpond.models.networks.foundation.network import FoundationNetwork
from meltpond.models.networks.small_unet import Encoder

SOURCES = ("auto", "imagenet", "grown", "none")
_RESNET18 = "timm/resnet18.a1_in1k"
_TIMM_RESNETS = {"resnet18": _RESNET18, "resnet50": "timm/resnet50.a1_in1k"}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StartingWeights:
    """An encoder's weights, or with `parent` a whole earlier model's; `origin` says whose."""

    origin: str
    state: dict[str, Tensor] = field(default_factory=dict, repr=False)
    parent: ModelCard | None = None


def _download(repository: str, revision: str | None = None) -> dict[str, Tensor]:
    from huggingface_hub import constants, hf_hub_download, try_to_load_from_cache

    constants.HF_HUB_DISABLE_TELEMETRY = True
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    cached = try_to_load_from_cache(repository, "model.safetensors", revision=revision)
    try:
        if not isinstance(cached, str):
            cached = hf_hub_download(repository, "model.safetensors", revision=revision)
        return load_file(cached)
    except Exception as error:  # the hub's client raises many unrelated kinds
        raise ModelError(
            f"{repository}: could not be had from huggingface.co ({first_line(error)[:80]}). "
            "Connect once, give a file as model.weights=PATH, or use model.weights=none."
        ) from error


def _from_timm(part: Part) -> StartingWeights:
    """timm fetches its own weights, and fits a transformer's positions to the image size."""
    encoder = part["encoder_name"]
    try:
        state = build(encoder, part | {"encoder_weights": "imagenet"}).encoder.state_dict()
    except ConfigError as error:
        cause = first_line(error.__cause__ or error)[:80]
        raise ModelError(
            f"{encoder}: its weights could not be downloaded ({cause}). "
            "Connect once, or use model.weights=none."
        ) from error
    return StartingWeights(f"imagenet (timm's {encoder.removeprefix(TIMM)})", state)


def _pretrained(spec: NetworkSpec, name: str = "imagenet") -> StartingWeights:
    encoder, part = spec.encoder, network_part(spec)
    if part.get("encoder_name", "").startswith(TIMM):
        return _from_timm(part)
    if encoder in _TIMM_RESNETS and name == "imagenet":
        repository, revision = _TIMM_RESNETS[encoder], None
    else:
        from segmentation_models_pytorch.encoders import encoders

        published = encoders[encoder]["pretrained_settings"]
        if name not in ("imagenet", *published):
            raise ConfigError(f"{encoder} has no weights '{name}'. {suggest(name, published)}")
        setting = published.get(name) or next(iter(published.values()))
        repository, revision = setting["repo_id"], setting["revision"]
    return StartingWeights(f"{name} ({repository})", _download(repository, revision))


def grow_resnet34(resnet18: dict[str, Tensor]) -> dict[str, Tensor]:
    """A ResNet34 that computes the same function: each added block starts as the identity."""
    state = dict(resnet18)
    for stage, depth in enumerate((3, 4, 6, 3), start=1):
        second = {k: v for k, v in resnet18.items() if k.startswith(f"layer{stage}.1.")}
        for block in range(2, depth):
            for key, value in second.items():
                silent = key.endswith(("bn2.weight", "bn2.bias"))
                name = key.replace(".1.", f".{block}.", 1)
                state[name] = torch.zeros_like(value) if silent else value.clone()
    return state


def _from_path(path: Path) -> StartingWeights:
    if path.is_dir():
        card = read_card(path)
        state = load_file(verified_file(path, WEIGHTS_FILE, card.weights_sha256))
        return StartingWeights(f"model {card.hash[:12]}, from {card.started_from}", state, card)
    require_file(path)
    try:
        is_safetensors = path.suffix == ".safetensors"
        loaded: Any = (
            load_file(path) if is_safetensors else torch.load(path, "cpu", weights_only=True)
        )
        state = {key: value.detach() for key, value in loaded.get("state_dict", loaded).items()}
    except Exception as error:  # the unpickler answers damage with errors of every kind
        raise ModelError(
            f"{path}: not a plain file of tensors, and other pickled objects are never loaded. "
            "Save the encoder's state_dict() with safetensors."
        ) from error
    return StartingWeights(f"file {path.name} ({sha256(path)[:12]})", state)


def find_weights(source: str, spec: NetworkSpec) -> StartingWeights:
    """Fetch or read the weights that `model.weights`, or a part's `encoder_weights`, names."""
    if spec.part and source in SOURCES:
        if spec.part[TARGET] == import_path(FoundationNetwork):
            encoder = ENCODERS.get(spec.part.get("encoder", "sam2"))
            return StartingWeights(encoder.source.repository if encoder else "none")
        if spec.encoder == "none":
            return StartingWeights("the network's own")
        source = spec.part.get("encoder_weights", source) or "none"
        if source not in SOURCES:
            return _pretrained(spec, source)
    if source == "none":
        return StartingWeights("none")
    if source == "grown":
        if spec.encoder != "resnet34":
            raise ConfigError(
                f"model.weights=grown makes a resnet34, not a {spec.encoder}. Use imagenet."
            )
        return StartingWeights(f"grown (from {_RESNET18})", grow_resnet34(_download(_RESNET18)))
    if source in ("imagenet", "auto"):
        try:
            return _pretrained(spec)
        except ModelError:
            if source == "imagenet" or spec.encoder != "resnet34":
                raise
        _log.warning("ImageNet's ResNet34 could not be had; growing one from its ResNet18.")
        return find_weights("grown", spec)
    if not (path := Path(source).expanduser()).exists():
        raise ConfigError(
            f"model.weights: no file or folder '{source}'. {suggest(source, SOURCES)}"
        )
    return _from_path(path)


def _rebanded(weight: Tensor, bands: int) -> Tensor:
    """A first layer's RGB filters for other bands, answering a grey image as they did."""
    if bands == 1:
        return weight.sum(dim=1, keepdim=True)
    return weight[:, torch.arange(bands) % weight.shape[1]] * (weight.shape[1] / bands)


def _output_layers(state: dict[str, Tensor], wanted: dict[str, Tensor]) -> dict[str, Tensor]:
    """The new network's own values for the layers that differ only in their number of outputs."""
    return {
        key: value
        for key, value in wanted.items()
        if state[key].shape != value.shape and state[key].shape[1:] == value.shape[1:]
    }


def apply_weights(
    network: nn.Module,
    weights: StartingWeights,
    spec: NetworkSpec,
    bands: int,
    has_new_classes: bool = False,
) -> None:
    """Copy starting weights into a new network, and refuse any that do not fill it."""
    if not weights.state:
        return
    is_whole = weights.parent or set(weights.state) == set(network.state_dict())
    target = network if is_whole else getattr(network, "encoder", network)
    wanted, state = target.state_dict(), dict(weights.state)
    try:
        if has_new_classes:
            state |= _output_layers(state, wanted)
        if not is_whole:
            for key in wanted.keys() & state.keys():
                is_first = wanted[key].ndim == 4 and wanted[key].shape[1] == bands
                if is_first and state[key].shape[1] == 3 != bands:
                    state[key] = _rebanded(state[key], bands)
            if spec.architecture == SMALL and isinstance(target, Encoder):
                state = target.narrow(state)
        counters = {key: value for key, value in wanted.items() if "num_batches_tracked" in key}
        nn.Module.load_state_dict(target, {key: (state | counters)[key] for key in wanted})
    except (KeyError, RuntimeError, IndexError) as error:
        raise ModelError(
            f"The starting weights, {weights.origin}, do not fit {spec.title} "
            f"with {bands} band(s). Choose the model that they were made for."
        ) from error
