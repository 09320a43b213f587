"""Checking a config before any work starts, and comparing it with that of an earlier run."""

from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from typing import Any, get_args, get_type_hints

from pydantic import TypeAdapter, ValidationError

from meltpond.components import TARGET, locate, targets_in
from meltpond.errors import ConfigError, suggest
from meltpond.models.networks.architectures import check_spec
from meltpond.models.runtimes.hardware import check_device_name
from meltpond.training.config.rules import broken_rules
from meltpond.training.config.schema import KEYS_TAG, PART_TAG, TrainConfig

# A run may be continued with other values for these: they say where it runs, not what it is.
_CIRCUMSTANCES = (
    "name",
    "logger.",
    "trust_code",
    "trainer.device",
    "trainer.threads",
    "trainer.workers",
    "trainer.feature_cache",
    "trainer.precision",
)
_PARTS = ("model.network.", "data.reader.", "optimizer.", "scheduler.", "callbacks.")


def valid_keys(group: str = "") -> list[str]:
    """The keys at the top of the config, or in one of its groups."""
    kind = get_type_hints(TrainConfig).get(group) if group else TrainConfig
    kind = next(filter(is_dataclass, get_args(kind)), kind)  # the loss may also be a part
    prefix = f"{group}." if group else ""
    return [prefix + f.name for f in fields(kind)] if is_dataclass(kind) else []


def unknown_key(key: str) -> ConfigError:
    valid = valid_keys(key.split(".")[0] if "." in key else "") or valid_keys()
    if key.startswith(_PARTS) or key.endswith(TARGET):
        return ConfigError(f"{key} is not in the config yet. Add it with a plus: +{key}=VALUE.")
    if "." in key and key in valid:
        group = key.partition(".")[0]
        return ConfigError(f"{key} does not apply to this {group}. Choose another {group}=NAME.")
    return ConfigError(f"The config has no key '{key}'. {suggest(key, valid)}")


def parse_config(values: Mapping[str, Any]) -> TrainConfig:
    """Typed settings from plain ones, or an error that names the first key at fault."""
    try:
        config = TypeAdapter(TrainConfig).validate_python(values)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(str(step) for step in fault["loc"] if step not in (PART_TAG, KEYS_TAG))
        if fault["type"] == "unexpected_keyword_argument":
            raise unknown_key(key) from None
        given = "" if fault["type"] == "missing" else f"={fault['input']}"
        raise ConfigError(f"{key}{given}: {fault['msg']}.") from None
    for key, part in config.parts.items():
        if not isinstance(part.get(TARGET), str):
            raise ConfigError(f"{key} needs a {TARGET}: the import path of a class or a function.")
    _ = config.scheme  # it checks the classes
    if broken := broken_rules(config):
        raise ConfigError(broken[0])
    check_device_name(config.trainer.device)
    if not (config.model.is_forest or config.model.network):
        check_spec(config.network)
    return config


def _flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        is_group = isinstance(value, Mapping)
        flat |= _flatten(value, f"{prefix}{key}.") if is_group else {prefix + key: value}
    return flat


def differences(first: TrainConfig, second: TrainConfig) -> list[str]:
    """The keys whose values make two configs different runs, each with both values."""
    old, new = _flatten(asdict(first)), _flatten(asdict(second))
    return [
        f"{key} was {old.get(key)}, now {new.get(key)}"
        for key in old | new
        if old.get(key) != new.get(key) and not key.startswith(_CIRCUMSTANCES)
    ]


def require_importable(config: TrainConfig) -> None:
    """Import every `_target_`. A config that was read from a run's folder is never given this."""
    for key, part in config.parts.items():
        for target in targets_in(part):
            locate(key, target)
