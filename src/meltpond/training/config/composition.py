"""Hydra's overrides: protecting paths, naming folders, and checking every job before any runs."""

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_module
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

import meltpond.conf
from meltpond.errors import ConfigError, first_line, import_extra, suggest
from meltpond.training.config.schema import TrainConfig, parse_config, unknown_key

CONFIG_MODULE = "meltpond.conf"
_PATH_KEYS = {"hydra.run.dir", "hydra.sweep.dir", "model.weights", "self_training.teacher"} | {
    f"data.{key}"
    for key in ("path", "masks", "test_path", "test_masks", "unlabelled", "table", "labeller")
}
_PATH_KEYS |= {"data.locations", "data.write_to"}
# These say where a run takes place, so they do not change its folder.
_UNNAMED = ("hydra", "launcher", "logger", "trainer.device", "trainer.threads", "trainer.precision")
_LONGEST_NAME = 100


def _key(override: str) -> str:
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
        if _key(key) in _PATH_KEYS and value not in ("", "null") and value[0] not in "'\"":
            values = value.split(",") if is_list else [value]
            argument = f"{key}=" + ",".join(quoted_path(text) for text in values)
        quoted.append(argument)
    return quoted


def folder_name(overrides: Iterable[str]) -> str:
    """A name that is the same for the same command, so that running it again continues it."""
    named = sorted(o.lstrip("+") for o in overrides if not _key(o).startswith(_UNNAMED))
    titles = [o.partition("=")[2] for o in named if _key(o) in ("experiment", "sweep")]
    rest = [o for o in named if _key(o) not in ("experiment", "sweep")]
    text = "_".join([*titles, *rest]).replace("'", "") or "default"
    name = re.sub(r"[^\w.=-]+", "-", text).replace("=", "-")
    is_lossy = len(name) > _LONGEST_NAME or any(re.search(r"[/\\ ]", o) for o in rest)
    if is_lossy:
        return f"{name[:_LONGEST_NAME]}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
    return name


def _job_name(overrides: Iterable[str]) -> str:
    return folder_name(o for o in overrides if _key(o) != "sweep")


def _experiment_name() -> str:
    return str(HydraConfig.get().runtime.choices.get("experiment") or "default")


OmegaConf.register_new_resolver("folder_name", folder_name, replace=True)
OmegaConf.register_new_resolver("job_name", _job_name, replace=True)
OmegaConf.register_new_resolver("experiment_name", _experiment_name, replace=True)


def typed_config(config: DictConfig) -> TrainConfig:
    keys = [str(key) for key in config if key != "hydra"]
    values = OmegaConf.to_container(OmegaConf.masked_copy(config, keys), resolve=True)
    return parse_config(cast(dict[str, Any], values))


@dataclass(frozen=True)
class Job:
    overrides: tuple[str, ...]
    folder: Path
    config: TrainConfig


def _explain(error: Exception) -> ConfigError:
    text = str(error)
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.partition("/")
        folder = Path(meltpond.conf.__file__).parent / group
        names = [p.relative_to(folder).with_suffix("").as_posix() for p in folder.rglob("*.yaml")]
        if names:
            return ConfigError(f"There is no {group} '{name}'. {suggest(name, names)}")
    if match := re.search(r"Could not override '(experiment|sweep|launcher)'", text):
        return ConfigError(f"{match[1]}= needs a plus in front: +{match[1]}=NAME.")
    if match := re.search(r"Could not override '([\w.]+)'", text):
        return unknown_key(match[1])
    if "Ambiguous value" in text:
        return ConfigError(f"{first_line(error)}. Add -m to sweep over it, or quote the value.")
    return ConfigError(f"{first_line(error)}. Write overrides as KEY=VALUE; see `train --help`.")


def _compose(overrides: Sequence[str]) -> DictConfig:
    config = compose("train", list(overrides), return_hydra_config=True)
    HydraConfig.instance().set_config(config)
    return config


def _plan(overrides: Sequence[str], is_sweep: bool) -> tuple[Path | None, list[Job]]:
    parser = OverridesParser.create()
    parsed = zip(overrides, parser.parse_overrides(list(overrides)), strict=True)
    base = _compose([text for text, o in parsed if not (is_sweep and o.is_sweep_override())])
    if not (is_sweep or base.hydra.mode == RunMode.MULTIRUN):
        return None, [Job(tuple(overrides), Path(base.hydra.run.dir), typed_config(base))]

    given = [o for o in overrides if not _key(o).startswith("hydra")]
    settings = [o for o in overrides if o not in given]
    named = [f"{key}={value}" for key, value in (base.hydra.sweeper.params or {}).items()]
    has_own_folder = any(_key(o) == "hydra.sweep.dir" for o in settings)
    folder = (
        Path(base.hydra.sweep.dir) if has_own_folder else Path("runs/sweeps", folder_name(given))
    )
    jobs = []
    for job in BasicSweeper.split_arguments(parser.parse_overrides(named + given), None)[0]:
        config = _compose([*settings, *job])
        jobs.append(Job(tuple(job), folder / config.hydra.sweep.subdir, typed_config(config)))
    return folder, jobs


def plan_jobs(overrides: Sequence[str], is_sweep: bool) -> tuple[Path | None, list[Job]]:
    """A sweep's folder, or None for a single run, and every job with its checked config."""
    if any(re.fullmatch(r"\+launcher=slurm|hydra/launcher=submitit\w+", o) for o in overrides):
        import_extra("hydra_plugins.hydra_submitit_launcher", "cluster")
    try:
        with initialize_config_module(CONFIG_MODULE, version_base="1.3"):
            return _plan(overrides, is_sweep)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise _explain(error) from error
