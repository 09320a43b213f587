"""Learning curves: always as CSV, and in Weights & Biases on request."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from meltpond.errors import ConfigError, first_line, import_extra
from meltpond.io.files import write_text
from meltpond.io.tables.csv_files import format_table
from meltpond.results.runs import METRICS_FILE
from meltpond.training.config.schema import LoggerConfig, TrainConfig


def _wandb() -> Any:
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    os.environ.setdefault("WANDB_SILENT", "true")
    return import_extra("wandb", "wandb")


def _is_offline(config: LoggerConfig) -> bool:
    return config.offline or os.environ.get("WANDB_MODE") in ("offline", "dryrun", "disabled")


def _refuse(cause: str) -> ConfigError:
    return ConfigError(
        f"Weights & Biases could not start ({cause}). Run `wandb login` first, or set "
        "logger.offline=true."
    )


def check_logger(config: LoggerConfig) -> None:
    """Without a key, `wandb.init` would prompt for one, or else silently log nothing."""
    if not config.wandb:
        return
    wandb = _wandb()
    try:
        if not (_is_offline(config) or wandb.login(prompt=False, verify=False)):
            raise _refuse("not logged in")
    except wandb.errors.Error as error:
        raise _refuse(first_line(error)) from error


class Tracker:
    """The log of one fold or refit, whose folder is `folder`."""

    def __init__(self, folder: Path, config: TrainConfig) -> None:
        self.folder, self.config = folder, config
        self._run: Any = None

    def open(self) -> None:
        logger = self.config.logger
        if not logger.wandb:
            return
        wandb, folder = _wandb(), self.folder.resolve()
        is_offline = _is_offline(logger)
        try:
            self._run = wandb.init(
                project=logger.project,
                entity=logger.entity,
                group=f"{folder.parent.name[:100]}-{_short_hash(folder.parent)}",
                name=folder.name,
                id=_short_hash((folder, self.config)),  # a continued fold continues its curves
                resume=None if is_offline else "allow",
                mode="offline" if is_offline else "online",
                config=asdict(self.config),
                dir=folder,
                settings=wandb.Settings(console="off"),
            )
        except wandb.errors.Error as error:
            raise _refuse(first_line(error)) from error

    def log(self, history: Sequence[dict[str, Any]]) -> None:
        rows = [list(row.values()) for row in history]
        write_text(self.folder / METRICS_FILE, format_table(list(history[0]), rows))
        if self._run is not None:
            self._run.log(history[-1], step=history[-1]["epoch"])

    def close(self) -> None:
        if self._run is not None:
            self._run.finish()
            self._run = None


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:10]
