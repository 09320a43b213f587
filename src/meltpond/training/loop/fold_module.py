"""The Lightning module of one fold: the run's batches, optimizer and scores, and its history."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.utils.data import DataLoader

from meltpond.analysis.scores import FrameScore
from meltpond.errors import ConfigError, TrainingError
from meltpond.models.card import ModelCard
from meltpond.models.runtimes.torch_runtime import TorchSegmenter
from meltpond.models.segmenter import Batch, Segmenter
from meltpond.tasks.lookup import summarise, task_of
from meltpond.training.data.batches import Batches
from meltpond.training.data.pixel_batches import PixelBatches
from meltpond.training.loop.epoch_loader import EpochLoader
from meltpond.training.loop.network_module import NetworkModule
from meltpond.training.losses import (
    Loss,
    build_loss,
    distillation_loss,
    polarity_loss,
    regression_loss,
    weights_of_counts,
)
from meltpond.training.optimizers import make_optimizer, make_scheduler

EpochRow = dict[str, Any]  # a row of metrics.csv
Validation = Callable[[Segmenter], list[FrameScore]]


class SegmentationModule(NetworkModule):
    """Its `val/miou` is scored on whole frames, through the path that `predict` uses.

    Args:
        network: The network to train.
        card: The card that the trained model will have.
        batches: The training batches, with the run's config.
        validation: Scores a segmenter on the held-out frames. A refit has none.
        held_out: Batches of `(images, masks)` from those frames, for `val/loss`.
    """

    def __init__(
        self,
        network: nn.Module,
        card: ModelCard,
        batches: Batches | PixelBatches,
        validation: Validation | None,
        held_out: Sequence[tuple[Batch, NDArray[np.uint8]]] = (),
    ) -> None:
        config, classes = batches.config, len(card.scheme)
        loss: Loss = functools.partial(regression_loss, tenths=card.scheme.tenths)
        if isinstance(config.loss, dict) or not card.is_regression:
            weights = weights_of_counts(batches.class_counts, classes)
            loss = build_loss(config.loss, weights)
        super().__init__(
            network, loss, classes=card.network.outputs(classes) - card.network.polarity_head
        )
        self.card, self.config = card, config
        self.batches, self.validation, self.held_out = batches, validation, held_out
        self.history: list[EpochRow] = []
        self.has_stopped = False
        self._losses: list[Tensor] = []
        self._scores: dict[str, float | None] = {}
        if config.model.freeze_encoder:
            self._encoder.requires_grad_(False)

    @property
    def _encoder(self) -> nn.Module:
        if not isinstance(encoder := dict(self.network.named_children()).get("encoder"), nn.Module):
            raise ConfigError(
                f"model.freeze_encoder: {self.card.network.title} has no module called `encoder`. "
                "Give it one, or unset the key."
            )
        return encoder

    def train_dataloader(self) -> EpochLoader:
        return EpochLoader(self.batches, self.trainer)

    def val_dataloader(self) -> Any:
        return DataLoader(cast(Any, self.held_out), batch_size=None) if self.held_out else []

    def configure_optimizers(self) -> Any:
        config, settings = self.config, self.config.trainer
        optimizer = make_optimizer(self.network, settings, config.optimizer, self.loss)
        updates = math.ceil(self.batches.steps_per_epoch / settings.accumulate_grad_batches)
        scheduler = make_scheduler(
            optimizer, settings, config.scheduler, settings.epochs * updates, bool(self.held_out)
        )
        return {"optimizer": optimizer, "lr_scheduler": scheduler}

    def _stop_if_stalled(self) -> None:
        """Early stopping, when `patience` epochs have brought no lower training loss."""
        losses, patience = [row["train_loss"] for row in self.history], self.config.trainer.patience
        if patience and losses:
            has_stalled = len(losses) - losses.index(min(losses)) > patience
            self.trainer.should_stop |= self.trainer.strategy.broadcast(has_stalled)

    def on_train_start(self) -> None:
        self._stop_if_stalled()

    def on_train_epoch_start(self) -> None:
        # Dropout then draws the same numbers whether or not the run was interrupted.
        torch.manual_seed(hash((self.config.seed, self.current_epoch, self.global_rank)))
        self._losses, self._scores = [], {}
        self.network.train()
        if self.config.model.freeze_encoder:
            self._encoder.eval()  # its batch statistics are frozen too

    def training_step(self, batch: Sequence[Any], index: int) -> Tensor:
        images, masks, inverted, soft_targets, encoded = batch
        features = [level.to(torch.float32, memory_format=torch.channels_last) for level in encoded]
        logits = self.network(images, features) if features else self.network(images)
        upright = len(images) - inverted
        # Inverted patches teach the polarity head alone. Learning their classes as well would
        # cost accuracy on ordinary frames.
        scores, polarity = logits.tensor_split([self.classes], dim=1)
        loss = self.logged_loss("train/loss", scores[:upright], masks[:upright])
        if soft_targets is not None:
            divergence = distillation_loss(scores[:upright], soft_targets[:upright])
            loss = loss + self.config.self_training.soft_weight * divergence
        self._losses.append(loss.detach())
        if inverted:
            wrong_sign = polarity_loss(polarity[:upright], polarity[upright:])
            loss = loss + self.config.trainer.inverted_weight * wrong_sign
        return loss

    def _training_loss(self) -> float:
        loss = float(torch.stack(self._losses).mean())
        if not (math.isfinite(loss) and all(p.isfinite().all() for p in self.parameters())):
            raise TrainingError(
                f"The loss became NaN in epoch {self.current_epoch + 1}. Start a new run with a "
                "lower trainer.learning_rate or optimizer.lr, or with trainer.precision=32-true."
            )
        return loss

    def validation_step(self, batch: Sequence[Tensor], index: int) -> Tensor:
        return self.logged_loss("val/loss", self(batch[0]), batch[1])

    def validation_scores(self) -> dict[str, float | None]:
        self._training_loss()  # a network that has turned NaN cannot be scored
        if self.validation and self.global_rank == 0:
            scores = summarise(self.validation(TorchSegmenter(self.network.eval(), self.card)))
            self._scores = task_of(self.card).curve_values(scores)
        self._scores = self.trainer.strategy.broadcast(self._scores)
        return self._scores

    def close_epoch(self) -> EpochRow:
        """Add the epoch to the history."""
        row: EpochRow = {"epoch": self.current_epoch + 1, "step": self.global_step}
        row["train_loss"] = self._training_loss()
        row |= {f"val_{name}": value for name, value in self._scores.items()}
        if self.held_out:
            row["val_loss"] = float(self.trainer.callback_metrics["val/loss"])
        self.history.append(row)
        self._stop_if_stalled()
        return row

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["history"], checkpoint["has_stopped"] = self.history, self.trainer.should_stop

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history, self.has_stopped = checkpoint["history"], checkpoint.get("has_stopped", False)
