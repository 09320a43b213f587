"""Making a `_target_` replace the part that it overrides. Hydra would merge the two."""

from collections.abc import Mapping, Sequence
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode
from omegaconf import OmegaConf

from meltpond.components import TARGET

Layer = Mapping[str, Any]


def _nested(key: str | None, value: Any) -> Any:
    for name in reversed(key.split(".") if key else []):
        value = {name: value}
    return value


def config_layers(name: str, overrides: Sequence[str]) -> list[Any]:
    """What each config file sets, in the order in which Hydra merges them; then the overrides."""
    loader: Any = GlobalHydra.instance().config_loader()
    listed = loader.compute_defaults_list(name, list(overrides), RunMode.RUN)
    # Only this repository includes the user's own folder of configs.
    _, repository = loader._parse_overrides_and_create_caching_repo(name, list(overrides))
    layers = []
    for default in listed.defaults:
        if not default.config_path.startswith("hydra/"):
            content = repository.load_config(default.config_path).config
            layers.append(_nested(default.package, OmegaConf.to_container(content)))
    given = OmegaConf.create()
    for override in OverridesParser.create().parse_overrides(
        [each.input_line for each in listed.config_overrides if not each.is_delete()]
    ):
        OmegaConf.update(given, override.key_or_group, override.value(), force_add=True)
    return [*layers, OmegaConf.to_container(given)]


def without_replaced_keys(values: Any, layers: Sequence[Any]) -> Any:
    """The merged values, in which each part has only the keys set with or after its target."""
    if not isinstance(values, Mapping):
        return values
    layers = [layer for layer in layers if isinstance(layer, Mapping)]
    named = [(place, layer[TARGET]) for place, layer in enumerate(layers) if TARGET in layer]
    if named and TARGET in values:
        last_other = max((place for place, target in named if target != named[-1][1]), default=-1)
        layers = layers[min(place for place, _ in named if place > last_other) :]
        values = {key: item for key, item in values.items() if any(key in each for each in layers)}
    return {
        key: without_replaced_keys(item, [layer.get(key) for layer in layers])
        for key, item in values.items()
    }
