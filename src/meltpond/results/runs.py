"""The names and the format version of the files that training runs and sweeps leave."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from meltpond.io.files import read_json, write_json

RUN_VERSION = 1
CONFIG_VERSION = 2  # the newest; a config that version 1 can hold is written as version 1
CONFIG_FILE = "config.yaml"
FOLDS_FILE = "folds.json"
SUMMARY_FILE = "summary.json"
SCORES_FILE = "scores.json"
METRICS_FILE = "metrics.csv"
SWEEP_FILE = "sweep.json"
FAILURE_FILE = "error.txt"
EXAMPLES_FOLDER = "examples"


def write_run_file(path: Path, content: Mapping[str, Any], indent: int | None = 2) -> None:
    write_json(path, RUN_VERSION, content, indent)


def read_run_file(path: Path) -> dict[str, Any]:
    return read_json(path, RUN_VERSION)


def read_failure(folder: Path) -> str:
    """Why a sweep's job has no summary."""
    path = folder / FAILURE_FILE
    return path.read_text(encoding="utf-8").partition("\n")[0] if path.exists() else "unfinished"
