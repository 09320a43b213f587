"""Composing Hydra's configs and overrides into jobs, each with its folder and checked config."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_module
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from meltpond.errors import ConfigError, first_line, import_extra, suggest
from meltpond.training.config.overrides import as_override_value, folder_name, override_key
from meltpond.training.config.parsing import parse_config, require_importable, unknown_key
from meltpond.training.config.replacing import Layer, config_layers, without_replaced_keys
from meltpond.training.config.schema import TrainConfig

CONFIG_MODULE = "meltpond.conf"


def _job_name(overrides: Iterable[str]) -> str:
    return folder_name(o for o in overrides if override_key(o) != "sweep")


def _experiment_name() -> str:
    return str(HydraConfig.get().runtime.choices.get("experiment") or "default")


OmegaConf.register_new_resolver("folder_name", folder_name, replace=True)
OmegaConf.register_new_resolver("job_name", _job_name, replace=True)
OmegaConf.register_new_resolver("experiment_name", _experiment_name, replace=True)


def typed_config(config: DictConfig, layers: Sequence[Layer] = ()) -> TrainConfig:
    keys = [str(key) for key in config if key != "hydra"]
    values = OmegaConf.to_container(OmegaConf.masked_copy(config, keys), resolve=True)
    typed = parse_config(without_replaced_keys(values, layers))
    require_importable(typed)
    return typed


@dataclass(frozen=True)
class Job:
    """`is_submitted` says that a single run goes to a cluster, and not to this process."""

    overrides: tuple[str, ...]
    folder: Path
    config: TrainConfig
    is_submitted: bool = False


def _options(group: str, overrides: Sequence[str]) -> list[str]:
    """The configs of a group, in our folder and in the user's."""
    loader = GlobalHydra.instance().config_loader()
    own = [o for o in overrides if override_key(o) == "hydra.searchpath"]
    configs, inner = (
        loader.get_group_options(group, kind, "train", own)
        for kind in (ObjectType.CONFIG, ObjectType.GROUP)
    )
    return configs + [f"{name}/{o}" for name in inner for o in _options(f"{group}/{name}", own)]


def _explain(error: Exception, overrides: Sequence[str]) -> ConfigError:
    text = str(error)
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.partition("/")
        if names := _options(group, overrides):
            own = " Add --config-dir DIR for your own." if group == "experiment" else ""
            return ConfigError(f"There is no {group} '{name}'. {suggest(name, names)}{own}")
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
        typed = typed_config(base, config_layers("train", overrides))
        is_submitted = base.hydra.runtime.choices["hydra/launcher"] not in ("basic", "joblib")
        return None, [Job(tuple(overrides), Path(base.hydra.run.dir), typed, is_submitted)]

    given = [o for o in overrides if not override_key(o).startswith("hydra")]
    settings = [o for o in overrides if o not in given]
    named = [f"{key}={value}" for key, value in (base.hydra.sweeper.params or {}).items()]
    has_own_folder = any(override_key(o) == "hydra.sweep.dir" for o in settings)
    folder = (
        Path(base.hydra.sweep.dir) if has_own_folder else Path("runs/sweeps", folder_name(given))
    )
    jobs = []
    for job in BasicSweeper.split_arguments(parser.parse_overrides(named + given), None)[0]:
        config = _compose([*settings, *job])
        typed = typed_config(config, config_layers("train", [*settings, *job]))
        jobs.append(Job(tuple(job), folder / config.hydra.sweep.subdir, typed))
    return folder, jobs


@contextlib.contextmanager
def _our_configs(overrides: Sequence[str]) -> Iterator[None]:
    """Compose from our configs, also inside a program that uses Hydra for itself."""
    earlier, running = GlobalHydra.instance().hydra, HydraConfig.instance().cfg
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module(CONFIG_MODULE, version_base="1.3"):
            try:
                yield
            except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
                raise _explain(error, overrides) from error
    finally:
        GlobalHydra.instance().hydra, HydraConfig.instance().cfg = earlier, running


def plan_jobs(overrides: Sequence[str], is_sweep: bool) -> tuple[Path | None, list[Job]]:
    """A sweep's folder, or None for a single run, and every job with its checked config."""
    if any(re.fullmatch(r"\+launcher=slurm|hydra/launcher=submitit\w+", o) for o in overrides):
        import_extra("hydra_plugins.hydra_submitit_launcher", "cluster")
    with _our_configs(overrides):
        return _plan(overrides, is_sweep)


def plan_run(
    experiment: str | None, values: Mapping[str, Any], overrides: Sequence[str] = ()
) -> Job:
    """One run's job, from Python values. Text for the name of a config group chooses from it."""
    with _our_configs(overrides):
        texts = [*([f"+experiment={experiment}"] if experiment else []), *overrides]
        chosen = _compose(texts).hydra.runtime.choices
        for given, value in values.items():
            key, text = override_key(given), as_override_value(value)
            if isinstance(value, str) and _options(key, overrides):
                texts.append(f"{'' if key in chosen else '+'}{key}={value}")
            else:
                texts.append(f"++{key}={text}")
        sweep_folder, jobs = _plan(texts, is_sweep=False)
    if sweep_folder is not None or jobs[0].is_submitted:
        raise ConfigError(
            "train() runs one experiment in this process. For sweeps and launchers, use the "
            "command `meltpond train`."
        )
    return jobs[0]
