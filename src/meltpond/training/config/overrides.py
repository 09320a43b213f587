"""Hydra's overrides as text: quoting paths and Python values, and naming a run's folder."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString

from meltpond.errors import ConfigError

_PATH_KEYS = {"hydra.run.dir", "hydra.sweep.dir", "model.weights", "self_training.teacher"} | {
    f"data.{key}"
    for key in ("path", "masks", "test_path", "test_masks", "unlabelled", "table", "labeller")
}
_PATH_KEYS |= {"data.locations", "data.write_to"}
# These say where a run takes place, so they do not change its folder.
_UNNAMED = (
    "hydra",
    "launcher",
    "logger",
    "trust_code",
    "trainer.device",
    "trainer.threads",
    "trainer.workers",
    "trainer.precision",
)
_LONGEST_NAME = 100


def override_key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def quoted_path(text: str) -> str:
    """No shell expands the ~ after `hydra.run.dir=`, and Hydra would make a folder of that name."""
    return str(QuotedString(os.path.expanduser(text), Quote.single).with_quotes())  # noqa: PTH111


def quote_paths(arguments: Iterable[str], is_sweep: bool) -> list[str]:
    """Quote the paths, whose spaces, commas, brackets and accents Hydra's grammar refuses."""
    quoted = []
    for argument in arguments:
        key, _, value = argument.partition("=")
        is_list = is_sweep and "," in value and "hydra" not in key and not Path(value).exists()
        if override_key(key) in _PATH_KEYS and value not in ("", "null") and value[0] not in "'\"":
            values = value.split(",") if is_list else [value]
            argument = f"{key}=" + ",".join(quoted_path(text) for text in values)
        quoted.append(argument)
    return quoted


def folder_name(overrides: Iterable[str]) -> str:
    """A name that is the same for the same command, so that running it again continues it."""
    named = sorted(o.lstrip("+") for o in overrides if not override_key(o).startswith(_UNNAMED))
    titles = [o.partition("=")[2] for o in named if override_key(o) in ("experiment", "sweep")]
    rest = [o for o in named if override_key(o) not in ("experiment", "sweep")]
    text = "_".join([*titles, *rest]).replace("'", "") or "default"
    name = re.sub(r"[^\w.=-]+", "-", text).replace("=", "-")
    is_lossy = len(name) > _LONGEST_NAME or any(re.search(r"[/\\ ]", o) for o in rest)
    if is_lossy:
        return f"{name[:_LONGEST_NAME]}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
    return name


def as_override_value(value: Any) -> str:
    """A Python value in the grammar of Hydra's overrides."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{k}:{as_override_value(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(as_override_value, value)) + "]"
    if isinstance(value, str | os.PathLike):
        return str(QuotedString(os.fspath(value), Quote.single).with_quotes())
    value = value.item() if hasattr(value, "dtype") else value  # a NumPy number
    if value is None or isinstance(value, bool | int | float):
        return "null" if value is None else str(value).lower()
    raise ConfigError(
        f"An override cannot be a {type(value).__name__}. Give a _target_, or pass the object as "
        "network=, loss= or dataset=."
    )


def search_path(config_dir: str | os.PathLike[str]) -> str:
    """The override that adds a user's own folder of configs to ours."""
    folder = Path(config_dir).expanduser().absolute()
    if not folder.is_dir():
        raise ConfigError(f"{config_dir}: no such folder. Give the one that holds experiment/.")
    return f"hydra.searchpath={as_override_value([f'file://{folder}'])}"
