"""The names that `model.architecture` takes, each an alias for a `_target_` with its arguments."""

from meltpond.components import TARGET, Part, locate, parameters_of
from meltpond.errors import ConfigError, suggest
from meltpond.models.card import NetworkSpec
from meltpond.models.trust import SMP, registered_networks

SMALL, CUSTOM, ENSEMBLE = "small", "custom", "ensemble"
TIMM = "tu-"  # the prefix of timm's encoders
_HERE = "meltpond.models.networks"
# These are called with the number of bands, the number of outputs and the whole spec.
FROM_SPEC = {
    SMALL: f"{_HERE}.small_unet.SmallUnet",
    "mlp": f"{_HERE}.pixel_networks.PixelNetwork",
    "cnn": f"{_HERE}.pixel_networks.PixelNetwork",
}
_RESNET18_WIDTHS = (64, 128, 256, 512)


def _with_any_encoder() -> dict[str, str]:
    import segmentation_models_pytorch as smp

    theirs = {name: SMP + kind.__name__ for name, kind in smp.MODEL_ARCHITECTURES_MAPPING.items()}
    return theirs | {"attention_unet": f"{_HERE}.attention_unet.AttentionUnet"}


def takes_any_encoder(part: Part) -> bool:
    """Whether the part is a network of segmentation-models-pytorch, or the attention U-net."""
    target = part[TARGET]
    is_ours = target.startswith((SMP, _HERE))
    return is_ours and "encoder_weights" in parameters_of(locate("model.network", target))


def encoder_of(part: Part) -> str:
    """The name of a part's encoder, or `none` if it does not take one of smp's."""
    if not takes_any_encoder(part):
        return "none"
    default = parameters_of(locate("model.network", part[TARGET]))["encoder_name"].default
    return str(part.get("encoder_name", default))


def has_fixed_size(encoder: str) -> bool:
    """Whether one of timm's encoders is built for one size of image."""
    if not encoder.startswith(TIMM):
        return False
    import timm

    try:
        settings = timm.get_pretrained_cfg(encoder.removeprefix(TIMM))
    except RuntimeError:  # an unknown tag of weights, which building reports
        return False
    return bool(settings and settings.fixed_input_size)


def _check_small(spec: NetworkSpec) -> None:
    fits = all(0 < ours <= most for ours, most in zip(spec.widths, _RESNET18_WIDTHS, strict=False))
    steps = len(spec.widths) - (spec.stem == "cells")
    if not (fits and 2 <= len(spec.widths) <= 4 and len(spec.decoder_widths) == steps):
        raise ConfigError(
            f"model.widths needs two to four numbers of at most {list(_RESNET18_WIDTHS)}, and "
            "model.decoder_widths as many, or one fewer with model.stem=cells."
        )
    if spec.encoder != "resnet18":
        raise ConfigError("The small network is cut from resnet18. Use model=unet for others.")


def _check_encoder(encoder: str) -> None:
    import segmentation_models_pytorch as smp
    import timm

    if not encoder.startswith(TIMM):
        names = smp.encoders.get_encoder_names()
    elif ":" in encoder or timm.is_model(encoder.removeprefix(TIMM)):  # a colon names a hub
        return
    else:
        names = [TIMM + name for name in timm.list_models()]
    if encoder not in names:
        raise ConfigError(f"model.encoder: no '{encoder}'. {suggest(encoder, names)}")


def check_spec(spec: NetworkSpec) -> None:
    """Refuse an architecture or an encoder that does not exist. A user's code is not imported."""
    if spec.architecture == SMALL:
        _check_small(spec)
    if spec.part or spec.architecture in (*FROM_SPEC, ENSEMBLE):
        return
    if spec.architecture.lower() not in _with_any_encoder():
        names = [*FROM_SPEC, *_with_any_encoder(), *registered_networks()]
        remedy = suggest(spec.architecture, names)
        raise ConfigError(f"model.architecture: no '{spec.architecture}'. {remedy}")
    _check_encoder(spec.encoder)


def registered_part(architecture: str) -> Part | None:
    """The network that an installed package registers under a name that is not one of ours."""
    target = None if architecture in FROM_SPEC else registered_networks().get(architecture)
    return {TARGET: target} if target and architecture not in _with_any_encoder() else None


def network_part(spec: NetworkSpec) -> Part:
    """The part that builds the spec's network, without downloading weights for its encoder."""
    if spec.architecture in FROM_SPEC:
        return {TARGET: FROM_SPEC[spec.architecture]}
    part = spec.part or {TARGET: _with_any_encoder()[spec.architecture.lower()]}
    if not takes_any_encoder(part):
        return part
    encoder = spec.encoder
    if part[TARGET].endswith(".DPT") and not encoder.startswith(TIMM):  # it takes only timm's
        encoder = TIMM + encoder
    size = {"img_size": spec.fixed_side} if spec.fixed_side and has_fixed_size(encoder) else {}
    return size | part | {"encoder_name": encoder, "encoder_weights": None}
