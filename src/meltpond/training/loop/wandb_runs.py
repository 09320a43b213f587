"""Weights & Biases: one run for each fold, and one with the scores of the whole experiment."""

import hashlib
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from meltpond.analysis.scores import FrameScore
from meltpond.classes import NODATA
from meltpond.components import TARGET, Part
from meltpond.errors import ConfigError, first_line
from meltpond.io.files import natural_key, write_text
from meltpond.results import runs
from meltpond.results.example_pictures import read_example
from meltpond.training.config.schema import LoggerConfig

_ID_FILE = "wandb-id.txt"


def _wandb() -> Any:
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    os.environ.setdefault("WANDB_SILENT", "true")
    import wandb

    return wandb


def _mode(config: LoggerConfig) -> str:
    """`WANDB_MODE` and `wandb offline` are the user's choice, and are never overruled."""
    mode = os.environ.get("WANDB_MODE") or _wandb().setup().settings.mode
    return "offline" if mode == "dryrun" or (config.offline and mode != "disabled") else str(mode)


def refusal(cause: str) -> ConfigError:
    return ConfigError(
        f"Weights & Biases could not start ({cause}). Run `wandb login` first, or set "
        "logger.offline=true."
    )


def require_login(config: LoggerConfig) -> None:
    """Without a key, `wandb.init` would prompt for one, or else silently log nothing."""
    wandb = _wandb()
    try:
        if _mode(config) == "online" and not wandb.login(prompt=False, verify=False):
            raise refusal("not logged in")
    except wandb.errors.Error as error:
        raise refusal(first_line(error)) from error


def _run_id(folder: Path) -> str:
    """Kept in the folder, so that a continued fold continues its curves and a new one does not."""
    if not (folder / _ID_FILE).exists():
        write_text(folder / _ID_FILE, secrets.token_hex(5))
    return (folder / _ID_FILE).read_text(encoding="utf-8").strip()


def wandb_part(config: LoggerConfig, folder: Path, run: Path) -> Part | None:
    """The logger of a fold's folder, or of the run's own. None if wandb is disabled."""
    if (mode := _mode(config)) == "disabled":
        return None
    return {
        TARGET: "lightning.pytorch.loggers.WandbLogger",
        "project": config.project,
        "entity": config.entity,
        "group": f"{run.name[:100]}-{hashlib.sha256(os.fsencode(run)).hexdigest()[:10]}",
        "name": "summary" if folder == run else folder.name,
        "id": _run_id(folder),
        "resume": None if mode == "offline" else "allow",
        "mode": mode,
        "settings": {"console": "off"},
    }


def _examples(folder: Path) -> list[Any]:
    scores = [FrameScore(**s) for s in runs.read_run_file(folder / runs.SCORES_FILE)["frames"]]
    names = dict(enumerate(scores[0].class_scheme.classes)) | {NODATA: "no data"}
    paths = sorted((folder / runs.EXAMPLES_FOLDER).glob("[0-9]*.png"), key=natural_key)
    images = []
    for score, path in zip(scores, paths, strict=False):
        grey, *masks = read_example(path)
        layers = {
            title: {"mask_data": mask, "class_labels": names}
            for title, mask in zip(("truth", "prediction"), masks, strict=True)
        }
        images.append(_wandb().Image(grey, masks=layers, caption=score.name))
    return images


def _confusion(title: str, scores: Mapping[str, Any]) -> Any:
    wandb, columns = _wandb(), ["Actual", "Predicted", "nPredictions"]
    cells = [
        [true, predicted, pixels]
        for true, row in zip(scores["iou"], scores["confusion"], strict=True)
        for predicted, pixels in zip(scores["iou"], row, strict=True)
    ]
    table, fields = wandb.Table(columns=columns, data=cells), {name: name for name in columns}
    return wandb.plot_table("wandb/confusion_matrix/v1", table, fields, {"title": title})


def summary_media(run: Path, summary: Mapping[str, Any]) -> dict[str, Any]:
    """The confusion matrices and the example masks of a finished run."""
    folds = sorted(run.glob("fold*/"), key=natural_key)
    media = {}
    for key, title, folders in (("cv", "Out of fold", folds), ("test", "Test", [run])):
        if summary.get(key):
            media[f"{key}/confusion"] = _confusion(title, summary[key])
            scored = [folder for folder in folders if (folder / runs.SCORES_FILE).exists()]
            media[f"{key}/examples"] = [image for folder in scored for image in _examples(folder)]
    return media
