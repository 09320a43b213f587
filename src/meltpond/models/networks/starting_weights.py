"""Where a network's weights come from before training."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from meltpond.errors import ConfigError, ModelError, first_line, suggest
from meltpond.io.files import require_file, sha256
from meltpond.models.card import WEIGHTS_FILE, ModelCard, NetworkSpec, read_card, verified_file
from meltpond.models.networks.building import SMALL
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


def _imagenet(encoder: str) -> StartingWeights:
    if encoder in _TIMM_RESNETS:
        repository, revision = _TIMM_RESNETS[encoder], None
    elif encoder.startswith("tu-"):
        from segmentation_models_pytorch.encoders import get_encoder

        try:
            state = get_encoder(encoder, weights="imagenet").state_dict()
        except Exception as error:  # as in `_download`
            raise ModelError(
                f"{encoder}: its weights could not be had ({first_line(error)[:80]}). "
                "Connect once, or use model.weights=none."
            ) from error
        return StartingWeights(f"imagenet (timm's {encoder[3:]})", state)
    else:
        from segmentation_models_pytorch.encoders import encoders

        published = encoders[encoder]["pretrained_settings"]
        setting = published.get("imagenet") or next(iter(published.values()))
        repository, revision = setting["repo_id"], setting["revision"]
    return StartingWeights(f"imagenet ({repository})", _download(repository, revision))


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
    """Fetch or read the weights that `model.weights` names."""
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
            return _imagenet(spec.encoder)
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


def apply_weights(
    network: nn.Module, weights: StartingWeights, spec: NetworkSpec, bands: int
) -> None:
    """Copy starting weights into a new network, and refuse any that do not fill it."""
    if not weights.state:
        return
    target = network if weights.parent else network.get_submodule("encoder")
    wanted, state = target.state_dict(), dict(weights.state)
    try:
        if not weights.parent:
            first = next(key for key, value in wanted.items() if value.ndim == 4)
            if state[first].shape[1] != bands:
                state[first] = _rebanded(state[first], bands)
            if spec.architecture == SMALL and isinstance(target, Encoder):
                state = target.narrow(state)
        counters = {key: value for key, value in wanted.items() if "num_batches_tracked" in key}
        nn.Module.load_state_dict(target, {key: (state | counters)[key] for key in wanted})
    except (KeyError, RuntimeError, IndexError) as error:
        raise ModelError(
            f"The starting weights, {weights.origin}, do not fit a {spec.architecture} on "
            f"{spec.encoder} with {bands} band(s). Choose the model that they were made for."
        ) from error
