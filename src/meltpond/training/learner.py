"""Training one network on given frames, and leaving it as a model folder."""

import functools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch

from meltpond.analysis.scores import FrameScore
from meltpond.datasets.folds import Fold
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.inference.evaluation import score_frames
from meltpond.io.tables.csv_files import read_table
from meltpond.models.card import CARD_FILE, ModelCard, NetworkSpec, read_card
from meltpond.models.inputs import network_input
from meltpond.models.loading import load_uncompiled
from meltpond.models.networks.building import build_network, fit_scaling
from meltpond.models.networks.foundation.encoders import load_published_weights
from meltpond.models.networks.foundation.feature_cache import cache_folder
from meltpond.models.networks.probing import probed_spec
from meltpond.models.networks.starting_weights import StartingWeights, apply_weights, find_weights
from meltpond.models.runtimes.devices import choose_device
from meltpond.models.runtimes.torch_runtime import laid_out_for, save_network
from meltpond.models.segmenter import Segmenter
from meltpond.progress import Progress
from meltpond.results.runs import METRICS_FILE
from meltpond.training.config.schema import TrainConfig
from meltpond.training.data.batches import Batches
from meltpond.training.data.cached_batches import CachedBatches, ViewEncoder, frozen_encoder
from meltpond.training.data.pixel_batches import PixelBatches, PixelFeatures, score_pixels
from meltpond.training.data.validation_batches import frame_batches, pixel_batches
from meltpond.training.earlier_models import model_of_fold, require_unseen, with_inherited
from meltpond.training.loop.fit import CHECKPOINT_FILE, build_callbacks, fit
from meltpond.training.loop.fold_module import SegmentationModule
from meltpond.training.loop.tracking import Tracker
from meltpond.training.self_training import (
    TeacherTargets,
    distillation_targets,
    find_teacher,
    label_frames,
)
from meltpond.transforms.patches import Patch

# A network that saw only small patches on a grid does best on tiles of that size.
_LARGEST_TILED_PATCH = 128
_NO_TEACHER = TeacherTargets()
_log = logging.getLogger(__name__)


def _on_frames(frames: Sequence[LabelledFrame], segmenter: Segmenter) -> list[FrameScore]:
    return [score for score, _ in score_frames(segmenter, frames)]


def _on_pixels(pixels: Patch, segmenter: Segmenter) -> list[FrameScore]:
    return [score_pixels(segmenter, "validation", pixels)]


@dataclass(frozen=True)
class Learner:
    """What the folds and the refit of one run have in common."""

    config: TrainConfig
    dataset: LabelledSet
    weights: StartingWeights
    unlabelled: Sequence[LabelledFrame]
    progress: Progress

    @property
    def origin(self) -> str:
        return self.weights.origin

    def card(self, frames: Sequence[LabelledFrame]) -> ModelCard:
        """The card of a model trained on these frames."""
        model, patches = self.config.model, self.config.patches
        inherited = self.weights.parent.seen_frames if self.weights.parent else {}
        seen = {f"earlier/{name}": value for name, value in inherited.items()}
        trained_on = self.config.provenance(self.dataset, frames)
        is_tiled = patches.mode == "grid" and patches.size <= _LARGEST_TILED_PATCH
        return ModelCard(
            spec=self.spec,
            bands=len(frames[0].image),
            normalisation=model.normalisation,
            cold_ice=model.cold_ice,
            pond_odds=model.pond_odds,
            tile=patches.size if is_tiled else self.spec.fixed_side,
            scheme=self.dataset.scheme,
            started_from=self.weights.origin,
            trained_on=trained_on | {"frames": seen | trained_on["frames"]},
            pixel_sizes_m=model.pixel_sizes_m,
            resample_to_m=model.resample_to_m,
        )

    @functools.cached_property
    def spec(self) -> NetworkSpec:
        """The configured network, with what trying it has shown."""
        spec, sizes = (
            self.config.network,
            (len(self.dataset.frames[0].image), len(self.dataset.scheme)),
        )
        if self.weights.parent and self.weights.parent.network.smooth:
            spec = replace(spec, smooth=True)  # the weights were learnt for it
        return probed_spec(build_network(spec, *sizes), spec, *sizes, self.config.patches.size)

    def new_network(self) -> torch.nn.Module:
        spec, bands, parent = self.spec, len(self.dataset.frames[0].image), self.weights.parent
        torch.manual_seed(self.config.seed)
        network = build_network(spec, bands, len(self.dataset.scheme))
        load_published_weights(network)
        has_new_classes = bool(parent and self.dataset.scheme.is_own)
        apply_weights(network, self.weights, spec, spec.features.channels(bands), has_new_classes)
        return laid_out_for(choose_device(self.config.trainer.device), network, spec)

    def try_parts(self) -> None:
        """Build every part once, so that a mistake in one shows before anything is written."""
        frames = tuple(self.dataset.split("train"))
        learner = self
        if self.config.patches.cached_views:  # encoding views now would only take time
            frozen_encoder(self.new_network())
            patches = replace(self.config.patches, cached_views=0)
            learner = replace(self, config=replace(self.config, patches=patches))
        module = learner._module(Fold(frames, ()), self.card(frames))
        module.configure_optimizers()
        module.batches.batch(0)
        build_callbacks(self.config)

    @functools.cached_property
    def pixels(self) -> PixelFeatures:
        frames = self.dataset.split("train")
        return PixelFeatures(frames, self.card(frames))

    def _module(
        self, fold: Fold, card: ModelCard, targets: TeacherTargets = _NO_TEACHER
    ) -> SegmentationModule:
        """A pixel network validates on sampled pixels: whole frames would take most of its time."""
        network, batches = self.new_network(), self.batches(fold.train, targets)
        if card.network.scales_inputs and not self.weights.parent:
            frames = (network_input(frame, card) for frame in fold.train)
            fit_scaling(network, [batches.frames[0][0]] if card.is_pixelwise else frames)
        if card.is_pixelwise and any(frame.sample.size for frame in fold.validation):
            pixels = self.pixels.of(fold.validation)
            validation = functools.partial(_on_pixels, pixels)
            return SegmentationModule(network, card, batches, validation, pixel_batches(pixels))
        validation = functools.partial(_on_frames, fold.validation)
        held_out = frame_batches(fold.validation, card)
        return SegmentationModule(
            network, card, batches, validation if held_out else None, held_out
        )

    def batches(
        self, frames: Sequence[LabelledFrame], targets: TeacherTargets = _NO_TEACHER
    ) -> Batches | PixelBatches:
        if self.config.patches.mode == "pixels":
            return PixelBatches(self.pixels.of(frames), self.config)
        config = self.config
        if not self.spec.polarity_head:
            config = replace(config, trainer=replace(config.trainer, inverted_weight=0.0))
        given = (frames, config, targets.model_labelled, self.dataset.scheme, targets.soft_targets)
        if config.patches.cached_views:
            encoder = frozen_encoder(self.new_network()).to(choose_device(config.trainer.device))
            return CachedBatches(ViewEncoder(encoder, cache_folder()), *given)
        return Batches(*given)

    def held_out(self, fold: Fold) -> list[LabelledFrame]:
        return [*fold.validation, *self.dataset.split("test")]

    def for_fold(self, name: str, fold: Fold) -> "Learner":
        """With `model.match_folds`, a learner that starts from the earlier run's same fold."""
        if not self.config.model.match_folds:
            return self
        start = model_of_fold(self.config.model.weights, name)
        require_unseen("model.weights", read_card(start), self.held_out(fold), "the new model")
        return replace(self, weights=find_weights(str(start), self.config.network))

    def _teacher_targets(self, folder: Path, fold: Fold) -> TeacherTargets:
        """The answers of a teacher that has not seen the held-out frames."""
        settings, scheme = self.config.self_training, self.dataset.scheme
        if not (self.unlabelled or settings.soft_weight):
            return _NO_TEACHER
        if settings.teacher:
            source = find_teacher(settings.teacher, folder.name)
        else:
            untaught = replace(self.config, self_training=replace(settings, soft_weight=0.0))
            plain = replace(self, config=untaught, unlabelled=())
            source = plain._train(folder / "teacher", fold, self.config.trainer.epochs)
        teacher = load_uncompiled(source, self.config.trainer.device)
        frames, held_out, tta = self.unlabelled, self.held_out(fold), settings.tta
        if settings.soft_weight:
            targets = distillation_targets(teacher, fold.train, frames, held_out, scheme, tta)
        else:
            labelled = label_frames(teacher, frames, held_out, settings.threshold, scheme, tta)
            targets = TeacherTargets(labelled, teacher=teacher.card)
        _log.info("%s: %d frames were model-labelled.", folder.name, len(targets.model_labelled))
        return targets

    def train(self, folder: Path, fold: Fold, epochs: int) -> Path:
        """Leave in `folder/model` the network as it is after `epochs` of the configured ones.

        If it has been trained for longer, it is trained again up to there. That takes time,
        but keeping every epoch of a ResNet34's folds would take tens of gigabytes.
        """
        return self.for_fold(folder.name, fold)._train(folder, fold, epochs)

    def _train(self, folder: Path, fold: Fold, epochs: int) -> Path:
        model = folder / "model"
        reached = read_card(model).trained_on["epochs"] if (model / CARD_FILE).exists() else None
        if reached == epochs or (reached and self.config.trainer.patience):
            return model
        targets = self._teacher_targets(folder, fold)
        card, is_replay = self.card(fold.train), reached is not None
        # A replay needs validation only if a scheduler or a callback may act on its scores.
        is_validated = not is_replay or self.config.scheduler or self.config.callbacks
        module = self._module(fold if is_validated else Fold(fold.train, ()), card, targets)
        checkpoint = folder / (f"replay-{CHECKPOINT_FILE}" if is_replay else CHECKPOINT_FILE)
        tracker = None if is_replay else Tracker(folder, self.config)
        fit(module, checkpoint, epochs, tracker, self.progress)

        epochs = len(module.history)  # fewer, if it stopped early
        steps, patches = epochs * module.batches.steps_per_epoch, self.config.patches
        budget = {"epochs": epochs, "steps": steps}
        budget["model_labelled_frames"] = len(targets.model_labelled)
        budget["pixels"] = steps * patches.batch_size * patches.size**2
        trained_on = card.trained_on | budget
        if targets.teacher:
            trained_on = with_inherited(trained_on, "teacher", targets.teacher)
        save_network(model, module.network, replace(card, trained_on=trained_on))
        checkpoint.unlink()
        return model

    def learning_curve(self, folder: Path, fold: Fold) -> list[float]:
        """A fold's validation mIoU after each epoch, training it first if it is unfinished."""
        if not (folder / "model" / CARD_FILE).exists():
            self.train(folder, fold, self.config.trainer.epochs)
        return [float(row["val_miou"] or 0) for row in read_table(folder / METRICS_FILE, "epoch")]
