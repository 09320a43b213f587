"""Making the learner of a run: of a network, a forest or an ensemble."""

import logging
from collections.abc import Sequence
from pathlib import Path

from meltpond.datasets.folds import Fold
from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.unlabelled import read_unlabelled
from meltpond.errors import ConfigError
from meltpond.inference.evaluation import seen_in_training
from meltpond.models.card import read_card
from meltpond.models.networks.starting_weights import find_weights
from meltpond.progress import Progress
from meltpond.training.config.schema import TrainConfig
from meltpond.training.earlier_models import (
    model_of_fold,
    require_unseen,
    starting_model,
    starting_source,
)
from meltpond.training.ensemble_learner import EnsembleLearner
from meltpond.training.forest_learner import ForestLearner
from meltpond.training.learner import Learner

AnyLearner = Learner | ForestLearner | EnsembleLearner
_log = logging.getLogger(__name__)


def _named_folds(config: TrainConfig, folds: Sequence[Fold]) -> dict[str, Fold]:
    named = {f"fold{number}": fold for number, fold in enumerate(folds)}
    return named | ({"refit": Fold((), ())} if config.cv.final == "refit" else {})


def _network_learner(
    config: TrainConfig,
    dataset: LabelledSet,
    folds: dict[str, Fold],
    run: Path,
    progress: Progress,
) -> Learner:
    unlabelled, model = [], config.model
    if config.data.unlabelled:
        path = Path(config.data.unlabelled).expanduser()
        unlabelled = read_unlabelled(path, config.self_training.frames, dataset.frames)
    if model.match_folds:
        if not Path(model.weights).expanduser().is_dir():
            raise ConfigError(
                f"model.weights: no run '{model.weights}', as model.match_folds needs."
            )
        start: Path | None = model_of_fold(model.weights, next(iter(folds)))
    else:
        start = starting_model(model.weights, run)
    weights = find_weights(str(start or starting_source(model.weights, run)), config.network)
    learner = Learner(config, dataset, weights, unlabelled, progress)
    for name, fold in folds.items():
        learner.for_fold(name, fold)
        if teacher := config.self_training.teacher:
            card = read_card(model_of_fold(teacher, name))
            require_unseen("self_training.teacher", card, learner.held_out(fold), "its student")
    learner.try_parts()
    _log.info("Starting weights: %s", weights.origin)
    parent = None if model.match_folds else weights.parent
    if parent and (seen := seen_in_training(parent, dataset.frames)):
        _log.warning("The starting model has seen %d of these frames: scores flatter.", len(seen))
    return learner


def make_learner(
    config: TrainConfig, dataset: LabelledSet, folds: Sequence[Fold], run: Path, progress: Progress
) -> AnyLearner:
    """The run's learner, once every earlier model that its folds will need has been checked."""
    if config.model.is_forest:
        return ForestLearner(config, dataset, progress)
    named = _named_folds(config, folds)
    if not config.model.is_ensemble:
        return _network_learner(config, dataset, named, run, progress)
    learner = EnsembleLearner(config, dataset)
    for name, fold in named.items():
        learner.members(name, fold)
    return learner
