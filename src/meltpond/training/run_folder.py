"""A training run's folder: what it holds, and whether a config may continue it."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from meltpond.datasets.folds import Fold
from meltpond.datasets.labelled import LabelledSet
from meltpond.errors import ConfigError, OutputError, first_line
from meltpond.io.files import write_text
from meltpond.io.labels.ossp_tables import SegmentTable
from meltpond.results.runs import (
    CONFIG_FILE,
    CONFIG_VERSION,
    FOLDS_FILE,
    read_run_file,
    write_run_file,
)
from meltpond.training.config.parsing import differences, parse_config
from meltpond.training.config.schema import TrainConfig
from meltpond.versioning import needed_version, to_stored

_MOST_FRAMES_READ = 200
_BY_FRAME = "frames:"


def read_config(folder: Path) -> TrainConfig:
    path = folder / CONFIG_FILE
    try:
        values = yaml.safe_load(path.read_text(encoding="utf-8"))
        version = int(values.pop("format_version"))
    except (OSError, yaml.YAMLError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise OutputError(
            f"{path}: not the config of a meltpond run ({first_line(error)}). Choose another "
            "folder with hydra.run.dir=DIR."
        ) from error
    if version > CONFIG_VERSION:
        raise ConfigError(f"{path}: written by a newer release. Upgrade meltpond.")
    return parse_config(values)


def require_same_run(folder: Path, config: TrainConfig) -> None:
    """Refuse a folder that holds another run, or a model that no run of ours put there."""
    elsewhere = "Choose another folder with hydra.run.dir=DIR, or delete this one."
    if (folder / CONFIG_FILE).exists():
        if changed := differences(read_config(folder), config):
            raise OutputError(
                f"{folder}: holds a run with a different config ({'; '.join(changed[:3])}). "
                + elsewhere
            )
    elif taken := [
        p.name for p in folder.glob("*") if p.name.startswith(("model", "fold", "summ"))
    ]:
        raise OutputError(f"{folder}: already holds {taken[0]}, which is no run's. {elsewhere}")


def _digest(dataset: LabelledSet | SegmentTable, earlier: str | None) -> str:
    """A large set is known by its frames' digests, unless the run began with one of its pixels."""
    if isinstance(dataset, SegmentTable):
        return hashlib.sha256(dataset.attributes.tobytes() + dataset.classes.tobytes()).hexdigest()
    is_large = (
        len(dataset) > _MOST_FRAMES_READ if earlier is None else earlier.startswith(_BY_FRAME)
    )
    digest = hashlib.sha256()
    for frame in dataset.frames:
        digest.update(f"{frame.name} {frame.group} {frame.split}".encode())
        digest.update(
            frame.digest.encode() if is_large else frame.image.tobytes() + frame.mask.tobytes()
        )
    return (_BY_FRAME if is_large else "") + digest.hexdigest()


def begin_run(
    folder: Path,
    config: TrainConfig,
    dataset: LabelledSet | SegmentTable,
    folds: Sequence[Fold],
    origin: str,
) -> None:
    """Record the config and the folds, or check that they are those of the run begun here."""
    earlier = read_run_file(folder / FOLDS_FILE) if (folder / FOLDS_FILE).exists() else {}
    record: dict[str, Any] = {
        "data": _digest(dataset, earlier.get("data")),
        "starting_weights": origin,
        "folds": [
            {"train": [f.name for f in fold.train], "validation": [f.name for f in fold.validation]}
            for fold in folds
        ],
        "test": [f.name for f in dataset.split("test")] if isinstance(dataset, LabelledSet) else [],
    }
    if earlier:
        if changed := [key.replace("_", " ") for key in record if earlier.get(key) != record[key]]:
            raise OutputError(
                f"{folder}: the run's {changed[0]} changed after it began. Choose another "
                "folder with hydra.run.dir=DIR, or delete this one."
            )
        return
    config = replace(config, trust_code=False)  # it is asked for anew by each command
    version = CONFIG_VERSION if config.parts else needed_version(config)
    values = {"format_version": version, **to_stored(config)}
    write_text(folder / CONFIG_FILE, yaml.safe_dump(values, sort_keys=False, allow_unicode=True))
    write_run_file(folder / FOLDS_FILE, record)
