"""Learning curves and scores: always as CSV, and in any of Lightning's loggers on request."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from lightning.pytorch.loggers import Logger, WandbLogger

from meltpond.components import TARGET, Part, build
from meltpond.errors import ConfigError, first_line
from meltpond.io.files import write_text
from meltpond.io.tables.csv_files import format_table
from meltpond.results.runs import METRICS_FILE
from meltpond.training.config.schema import LoggerConfig, TrainConfig
from meltpond.training.loop import wandb_runs
from meltpond.versioning import to_stored


def _build_logger(part: Part, folder: Path) -> Logger:
    logger = build("logger", part, offered={"save_dir": str(folder)})
    if not isinstance(logger, Logger):
        raise ConfigError(f"logger: {part[TARGET]} must give one of Lightning's loggers.")
    return logger


def check_logger(config: LoggerConfig | Part) -> None:
    if isinstance(config, dict):
        with tempfile.TemporaryDirectory() as scratch:
            _build_logger(config, Path(scratch))
    elif config.wandb:
        wandb_runs.require_login(config)


class Tracker:
    """The log of one fold or refit, or with `is_summary` of the whole run. Use it with `with`."""

    def __init__(self, folder: Path, config: TrainConfig, is_summary: bool = False) -> None:
        self.folder, self.config, self._is_summary = folder, config, is_summary
        self.logger: Logger | None = None

    def open(self) -> None:
        settings, folder = self.config.logger, self.folder.resolve()
        run = folder if self._is_summary else folder.parent
        part = settings if isinstance(settings, dict) else None
        if isinstance(settings, LoggerConfig) and settings.wandb:
            part = wandb_runs.wandb_part(settings, folder, run)
        if part is None:
            return
        self.logger = _build_logger(part, folder)
        try:
            self.logger.log_hyperparams(to_stored(self.config))
        except Exception as error:  # wandb starts its run here
            if isinstance(self.logger, WandbLogger):
                raise wandb_runs.refusal(first_line(error)) from error
            raise

    def log(self, history: Sequence[dict[str, Any]]) -> None:
        columns = list(dict.fromkeys(column for row in history for column in row))
        rows = [[row.get(column) for column in columns] for row in history]
        write_text(self.folder / METRICS_FILE, format_table(columns, rows))
        if isinstance(self.logger, WandbLogger):  # dashboards know the columns of metrics.csv
            self.logger.log_metrics(history[-1], step=history[-1]["step"] - 1)

    def close(self, has_failed: bool = False) -> None:
        logger, self.logger = self.logger, None
        if logger is not None:
            logger.finalize("failed" if has_failed else "success")
        if isinstance(logger, WandbLogger):
            logger.experiment.finish(exit_code=int(has_failed))

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.close(has_failed=kind is not None)


def _numbers(scores: Mapping[str, Any], prefix: str) -> dict[str, float]:
    found: dict[str, float] = {}
    for key, value in scores.items():
        if isinstance(value, Mapping):
            found |= _numbers(value, f"{prefix}{key}_")
        elif isinstance(value, int | float):
            found[prefix + key] = float(value)
    return found


def log_summary(run: Path, config: TrainConfig, summary: Mapping[str, Any]) -> None:
    """Give the logger the cross-validation and test scores, as `cv/miou`, `test/miou` and so on."""
    scores = _numbers(summary["cv"] or {}, "cv/") | _numbers(summary["test"] or {}, "test/")
    if not scores:
        return
    with Tracker(run, config, is_summary=True) as tracker:
        if tracker.logger is not None:
            tracker.logger.log_metrics(scores, step=0)
        if isinstance(tracker.logger, WandbLogger):
            tracker.logger.experiment.log(wandb_runs.summary_media(run, summary))
