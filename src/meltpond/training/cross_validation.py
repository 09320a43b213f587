"""A whole run: the folds, the choice of epoch, the usable model, and its one test score."""

import contextlib
import functools
import logging
import shutil
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from meltpond.analysis.calibration import calibration_errors, fit_calibration
from meltpond.analysis.scores import FrameScore
from meltpond.components import trusting_code
from meltpond.datasets.balanced_pixels import with_samples
from meltpond.datasets.check import check_dataset
from meltpond.datasets.folds import Fold, hold_out_group, make_folds, pixel_folds
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.inference.evaluation import score_frames, score_set
from meltpond.inference.label_checks.second_opinion import warn_of_wrong_labels
from meltpond.inference.model_labels import training_set
from meltpond.io.files import exclusive
from meltpond.io.labels.ossp_tables import SegmentTable
from meltpond.models.card import WEIGHTS_FILE, ModelCard, read_card, save_model, write_card
from meltpond.models.loading import load_uncompiled
from meltpond.models.networks.building import ensemble_of
from meltpond.models.networks.foundation.feature_cache import caching_features
from meltpond.models.runtimes.torch_runtime import load_network, save_network
from meltpond.models.segmenter import Segmenter
from meltpond.progress import SILENT, Progress
from meltpond.results import runs
from meltpond.results.example_pictures import write_example
from meltpond.tasks.lookup import summarise, task_for
from meltpond.training.config.rules import require_suitable
from meltpond.training.config.schema import CrossValidationConfig, TrainConfig
from meltpond.training.data.pixel_batches import score_pixels
from meltpond.training.earlier_models import model_of_fold, starting_model
from meltpond.training.forest_learner import read_training_table, train_on_table
from meltpond.training.learner import Learner
from meltpond.training.learner_choice import AnyLearner, make_learner
from meltpond.training.loop.fit import check_hardware
from meltpond.training.loop.tracking import check_logger, log_summary
from meltpond.training.run_folder import begin_run, require_same_run
from meltpond.transforms.normalisation import to_grey

_FEATURES_FOLDER = ".features"
_EXAMPLES = 4  # frames of each fold, and of the test split, that the report shows
_log = logging.getLogger(__name__)


def choose_epoch(curves: Sequence[Sequence[float]], after: int) -> int:
    """The thesis's rule: the epoch after `after`, from 1, whose mean over folds is best."""
    mean = np.mean(curves, axis=0)
    return after + 1 + int(mean[after:].argmax()) if after < len(mean) else len(mean)


def _folds(dataset: LabelledSet, cv: CrossValidationConfig) -> list[Fold]:
    frames = dataset.require_split("train")
    if cv.hold_out is not None:
        return [hold_out_group(frames, cv.hold_out)]
    if not cv.folds:
        return []
    if cv.by == "pixel":
        return pixel_folds(frames, cv.folds)
    return make_folds(frames, cv.folds, cv.by, cv.seed)


def _prepare(
    config: TrainConfig, folder: Path, progress: Progress
) -> tuple[AnyLearner, list[Fold]]:
    """Read and check everything that the run needs, so that it cannot fail hours from now."""
    check_hardware(config.trainer)
    check_logger(config.logger)
    dataset = training_set(config.data, config.scheme)
    report = check_dataset(dataset)
    report.raise_faults()
    require_suitable(config, dataset.name, dataset.scheme)
    if config.data.path and not config.data.labeller:
        warn_of_wrong_labels(dataset)
    features = config.features
    for frame in dataset.frames:
        features.require_facts(frame.name, frame.info)
    if task_for(dataset.scheme).scores_sampled_pixels or config.patches.mode == "pixels":
        dataset = with_samples(dataset, config.data.pixels)
    folds = _folds(dataset, config.cv)
    for line in (*report.splits, *report.notes):
        _log.info("%s", line)
    return make_learner(config, dataset, folds, folder, progress), folds


def _score(folder: Path, frames: Sequence[LabelledFrame], device: str) -> list[FrameScore]:
    """Score `folder/model`, once, and keep the first frames for the report."""
    path = folder / runs.SCORES_FILE
    if not path.exists():
        scored = score_frames(load_uncompiled(folder / "model", device), frames)
        scores = []
        for number, (frame, (score, result)) in enumerate(zip(frames, scored, strict=True)):
            scores.append(asdict(score))
            if number < _EXAMPLES:
                planes = (to_grey(frame.image), frame.mask, result.mask)
                picture = folder / runs.EXAMPLES_FOLDER / f"{number}.png"
                write_example(picture, planes, score.class_scheme)
        runs.write_run_file(path, {"frames": scores}, indent=None)
    return [FrameScore(**score) for score in runs.read_run_file(path)["frames"]]


def _score_pixels(
    folder: Path, frames: Sequence[LabelledFrame], learner: Learner
) -> list[FrameScore]:
    """Score only a fold's held-out pixels, since its model has seen others of the same frames."""
    model = load_uncompiled(folder / "model", learner.config.trainer.device)
    return [score_pixels(model, frame.name, learner.pixels.of([frame])) for frame in frames]


def _score_start(learner: AnyLearner, folds: Sequence[Fold], run: Path) -> dict[str, Any] | None:
    """The scores of the model that the run started from, on the same held-out frames."""
    config, source = learner.config, learner.config.model.weights
    if not isinstance(learner, Learner) or not learner.weights.parent or config.cv.by == "pixel":
        return None
    if learner.weights.parent.scheme.classes != learner.dataset.scheme.classes:
        return None

    def scored(parts: dict[str, Sequence[LabelledFrame]]) -> dict[str, Any] | None:
        frames: list[LabelledFrame] = []
        models: list[Segmenter] = []
        for name, part in parts.items():
            is_matched = config.model.match_folds
            start = model_of_fold(source, name) if is_matched else starting_model(source, run)
            if start:
                frames += part
                models += [load_uncompiled(start, config.trainer.device)] * len(part)
        return score_set(learner.dataset, frames, models) if frames else None

    return {
        "cv": scored({f"fold{number}": fold.validation for number, fold in enumerate(folds)}),
        "test": scored(
            {"refit": learner.dataset.split("test")} if config.cv.final != "none" else {}
        ),
    }


def _cross_validate(
    learner: AnyLearner, folds: Sequence[Fold], folder: Path
) -> tuple[int, list[list[FrameScore]]]:
    """The chosen epoch, and each fold's out-of-fold scores at that epoch."""
    config = learner.config
    folders = [folder / f"fold{number}" for number in range(len(folds))]
    epoch, epochs = config.trainer.epochs, None
    if isinstance(learner, Learner):
        curves = [learner.learning_curve(*pair) for pair in zip(folders, folds, strict=True)]
        if any(len(curve) < epoch for curve in curves) and not config.trainer.patience:
            # A callback stopped the folds, so each keeps its model. The refit has no validation
            # scores to stop by, and trains for as long as the middle fold did.
            epochs = [len(curve) for curve in curves]
            epoch = statistics.median_high(epochs)
        elif folds and config.cv.select == "best":
            epoch = choose_epoch(curves, config.cv.select_after)
            _log.info("Cross-validation chose epoch %d of %d.", epoch, config.trainer.epochs)
    scores = []
    for fold_folder, fold, own in zip(folders, folds, epochs or [epoch] * len(folds), strict=True):
        learner.train(fold_folder, fold, own)
        if isinstance(learner, Learner) and config.cv.by == "pixel" and config.cv.hold_out is None:
            scores.append(_score_pixels(fold_folder, fold.validation, learner))
        else:
            scores.append(_score(fold_folder, fold.validation, config.trainer.device))
    return epoch, scores


def _finish_model(
    learner: AnyLearner, folder: Path, epoch: int, folds: Sequence[Sequence[FrameScore]]
) -> None:
    """Write the run's `model`, with the calibration and scores that the folds gave."""
    frames = tuple(learner.dataset.split("train"))
    if learner.config.cv.final == "refit":
        members = [learner.train(folder / "refit", Fold(frames, ()), epoch)]
    else:
        members = [folder / f"fold{number}" / "model" for number in range(len(folds))]
    cards = [read_card(member) for member in members]
    seen = {name: value for card in cards for name, value in card.seen_frames.items()}
    card = replace(cards[0], trained_on=cards[0].trained_on | {"frames": seen})
    if out_of_fold := [score for fold in folds for score in fold]:
        mpf = {score.name: [score.true_mpf, score.predicted_mpf] for score in out_of_fold}
        scores = card.scores | {"cv": summarise(out_of_fold), "cv_mpf_true_and_predicted": mpf}
        card = replace(card, calibration=fit_calibration(out_of_fold), scores=scores)
    if len(members) == 1:
        save_model(folder / "model", (members[0] / WEIGHTS_FILE).read_bytes(), card)
        return
    networks = [load_network(*pair) for pair in zip(members, cards, strict=True)]
    card = replace(card, spec=replace(card.network, members=len(members)))
    save_network(folder / "model", ensemble_of(networks, card.network, len(card.scheme)), card)


def _summary(learner: AnyLearner, folds: Sequence[Fold], folder: Path) -> dict[str, Any]:
    config = learner.config
    epoch, scores = _cross_validate(learner, folds, folder)
    test = None
    if config.cv.final != "none":
        _finish_model(learner, folder, epoch, scores)
        if frames := learner.dataset.split("test"):
            test = summarise(_score(folder, frames, config.trainer.device))
            card = read_card(folder / "model")
            write_card(folder / "model", replace(card, scores=card.scores | {"test": test}))
    has_refit = config.cv.final == "refit" and (config.model.is_forest or not folds)
    return _describe(config, read_card(folder / ("refit" if has_refit else "fold0") / "model")) | {
        "cv": summarise([score for fold in scores for score in fold]) if folds else None,
        "folds": [summarise(fold) for fold in scores],
        "calibration": calibration_errors(scores) if len(folds) > 1 else None,
        "test": test,
        "before": _score_start(learner, folds, folder),
    }


def _describe(config: TrainConfig, card: ModelCard) -> dict[str, Any]:
    """A summary without scores on frames. A forest has no epochs, and a network no bags."""
    return {
        "name": config.name,
        "data": card.trained_on["data"],
        "starting_weights": card.started_from,
        "epoch": card.trained_on.get("epochs"),
        "steps": card.trained_on.get("steps"),
        "pixels": card.trained_on.get("pixels"),
        "out_of_bag": card.scores.get("out_of_bag"),
        "cv": None,
        "folds": [],
        "calibration": None,
        "test": None,
        "before": None,
    }


def _table_summary(config: TrainConfig, table: SegmentTable, folder: Path) -> dict[str, Any]:
    return _describe(config, train_on_table(config, table, folder / "model"))


def run_training(config: TrainConfig, folder: Path, progress: Progress = SILENT) -> dict[str, Any]:
    """Train into a folder, continuing whatever of this run is there; return its summary."""
    # The user has named this network. Other models, such as a teacher, need `trust_code`.
    with trusting_code(config.trust_code, config.model.network):
        return _run(config, folder, progress)


@contextlib.contextmanager
def _feature_cache(config: TrainConfig, run: Path) -> Iterator[None]:
    """Keep a frozen encoder's features in the user's folder, or in the run's until it ends."""
    given = config.trainer.feature_cache
    with caching_features(Path(given).expanduser() if given else run / _FEATURES_FOLDER):
        yield
    if not given:
        shutil.rmtree(run / _FEATURES_FOLDER, ignore_errors=True)


def _run(config: TrainConfig, folder: Path, progress: Progress) -> dict[str, Any]:
    require_same_run(folder, config)
    if config.data.table:
        table = read_training_table(config.data)
        begin = functools.partial(begin_run, folder, config, table, [], "none")
        train = functools.partial(_table_summary, config, table)
    else:
        learner, folds = _prepare(config, folder, progress)
        begin = functools.partial(begin_run, folder, config, learner.dataset, folds, learner.origin)
        train = functools.partial(_summary, learner, folds)
    if config.trainer.threads:
        torch.set_num_threads(config.trainer.threads)
    with exclusive(folder / ".lock", folder):
        require_same_run(folder, config)
        begin()
        if (folder / runs.SUMMARY_FILE).exists():
            _log.info("%s is already finished.", folder)
        else:
            with _feature_cache(config, folder):
                summary = train(folder)
            log_summary(folder, config, summary)
            runs.write_run_file(folder / runs.SUMMARY_FILE, summary)
    return runs.read_run_file(folder / runs.SUMMARY_FILE)
