"""The names and the format version of the files that training runs and sweeps leave."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meltpond.io.files import read_json, whole_file, write_json
from meltpond.io.images.pictures import open_picture

RUN_VERSION = 1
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


def write_example(path: Path, planes: Sequence[NDArray[np.uint8]]) -> None:
    """Keep a frame in grey, its truth and its prediction as the three bands of one PNG."""
    with whole_file(path) as partial:
        Image.fromarray(np.dstack(planes)).save(partial)


def read_example(path: Path) -> list[NDArray[np.uint8]]:
    return list(np.moveaxis(np.asarray(open_picture(path)), -1, 0))


def read_failure(folder: Path) -> str:
    """Why a sweep's job has no summary."""
    path = folder / FAILURE_FILE
    return path.read_text(encoding="utf-8").partition("\n")[0] if path.exists() else "unfinished"
