"""The earlier models that a run builds on: its starting model, its teacher or its members."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from meltpond.datasets.labelled import LabelledFrame
from meltpond.errors import ConfigError
from meltpond.inference.evaluation import seen_in_training
from meltpond.models.card import ModelCard, read_card
from meltpond.models.loading import find_model, shipped_names
from meltpond.models.networks.starting_weights import SOURCES
from meltpond.results.runs import FOLDS_FILE, read_run_file


def model_of_fold(source: str, fold_name: str) -> Path:
    """A run's model of the same fold, or else the one model given."""
    same_fold = Path(source).expanduser() / fold_name
    return find_model(same_fold if same_fold.is_dir() else source)


def _began_with(run: Path) -> str:
    path = run / FOLDS_FILE
    return str(read_run_file(path)["starting_weights"]) if path.exists() else ""


def starting_source(source: str, run: Path) -> str:
    """`model.weights`. A run in which `auto` fell back to `grown` continues with that."""
    return "grown" if source == "auto" and _began_with(run).startswith("grown") else source


def starting_model(source: str, run: Path) -> Path | None:
    """The folder, if `model.weights` names a shipped model, a model or a run.

    A run that began with an earlier release of a shipped model continues with that one.
    """
    if source in shipped_names() and (began_with := _began_with(run)):
        for name in shipped_names():
            is_release = name.startswith(f"{source}-")
            if is_release and began_with.startswith(
                f"model {read_card(find_model(name)).hash[:12]}"
            ):
                return find_model(name)
    is_folder = source not in SOURCES and Path(source).expanduser().is_dir()
    return find_model(source) if is_folder or source in shipped_names() else None


def require_unseen(
    key: str, card: ModelCard, held_out: Sequence[LabelledFrame], scored: str
) -> None:
    """Refuse an earlier model that has learnt from frames on which the new one is scored."""
    if seen := seen_in_training(card, held_out):
        raise ConfigError(
            f"{key} was trained on {seen[0]}, which {scored} is scored on. "
            "Give a run with the same data and folds."
        )


def with_inherited(trained_on: dict[str, Any], role: str, *cards: ModelCard) -> dict[str, Any]:
    """A card's `trained_on`, with the frames that it knows only through earlier models."""
    frames = dict(trained_on["frames"])
    for card in cards:
        known = set(frames.values())
        new = {name: value for name, value in card.seen_frames.items() if value not in known}
        for name, value in new.items():
            key = f"{role}/{name}"
            frames[f"{key}/{value[:8]}" if key in frames else key] = value
    return trained_on | {"frames": frames}
