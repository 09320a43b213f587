"""Which networks a model folder may name without the user's `--trust-code`."""

import re
from importlib.metadata import entry_points
from pathlib import Path

from meltpond.components import TARGET, is_live, is_trusted, locate, targets_in
from meltpond.errors import ConfigError, ModelError
from meltpond.models.card import NetworkSpec

ENTRY_POINT_GROUP = "meltpond.networks"
SMP = "segmentation_models_pytorch."
_OUR_NETWORKS = "meltpond.models.networks."


def registered_networks() -> dict[str, str]:
    """The target of each network that an installed package registers, by its name."""
    points = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: f"{point.module}.{point.attr}" for point in points}


def _resolve(target: str) -> object:
    try:
        return locate("model.network", target)
    except ConfigError:
        return None


def is_built_in(target: str) -> bool:
    """Whether the target is one of meltpond's or smp's own networks.

    The prefix is not enough, since a path can lead through a package to anything that it imports.
    """
    if not target.startswith((SMP, _OUR_NETWORKS)):
        return False
    from torch import nn

    found = _resolve(target)
    is_network = isinstance(found, type) and issubclass(found, nn.Module)
    is_own = is_network and found.__module__.startswith((SMP, _OUR_NETWORKS))
    return is_own or target == f"{SMP}create_model"


def _is_registered(target: str) -> bool:
    """Also under another path in the same package, as `mine.Net` for `mine.networks.Net`."""
    package = re.split("[.:]", target)[0]
    own = [known for known in registered_networks().values() if known.split(".")[0] == package]
    return target in own or any(_resolve(target) is (_resolve(known) or known) for known in own)


def untrusted_targets(spec: NetworkSpec) -> list[str]:
    """The code that building this network would import, and that the user has not allowed."""
    if spec.ensemble:
        return [target for member in spec.ensemble for target in untrusted_targets(member)]
    if spec.part is None or is_trusted(spec.part):
        return []
    return [t for t in targets_in(spec.part) if not (is_built_in(t) or _is_registered(t))]


def require_trusted(folder: Path, spec: NetworkSpec) -> None:
    if spec.part and is_live(target := spec.part[TARGET]) and untrusted_targets(spec):
        raise ModelError(
            f"{folder}: its network, {target.split(':')[1]}, was passed to `meltpond.train` as an "
            "object. Use its exported form, or pass it again with load_model(..., network=...)."
        )
    if targets := untrusted_targets(spec):
        raise ModelError(
            f"{folder}: loading it would import and run {', '.join(targets)}. If you trust that "
            "code, add --trust-code (trust_code=True in Python). An exported model needs neither."
        )
