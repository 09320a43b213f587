"""The Lightning module: one network's training steps, and its validation after each epoch."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import lightning
import torch
from torch import Tensor, nn

from meltpond.analysis.scores import FrameScore
from meltpond.errors import TrainingError
from meltpond.models.card import ModelCard
from meltpond.models.runtimes.torch_runtime import TorchSegmenter
from meltpond.models.segmenter import Segmenter
from meltpond.tasks.lookup import summarise
from meltpond.threads import map_ahead
from meltpond.training.data.batches import Batches
from meltpond.training.data.pixel_batches import PixelBatches
from meltpond.training.losses import (
    balanced_weights,
    polarity_loss,
    regression_loss,
    segmentation_loss,
)
from meltpond.training.optimizers import make_optimizer, rate_factor

EpochRow = dict[str, Any]  # a row of metrics.csv
Validation = Callable[[Segmenter], list[FrameScore]]
Step = tuple[Tensor, Tensor, int]


@dataclass(frozen=True)
class _Epoch:
    """The current epoch's batches, made ahead in threads.

    Threads, unlike loader processes, also start inside a joblib worker and cost no start-up.
    """

    module: "SegmentationModule"

    def __len__(self) -> int:
        return self.module.batches.steps_per_epoch

    def __iter__(self) -> Iterator[Step]:
        trainer, first = self.module.trainer, self.module.current_epoch * len(self)

        def make(step: int) -> Step:
            batch = self.module.batches.batch(step, trainer.global_rank, trainer.world_size)
            return torch.from_numpy(batch.images), torch.from_numpy(batch.masks), batch.inverted

        threads = 1 if self.module.device.type == "cpu" else 4
        yield from map_ahead(make, range(first, first + len(self)), threads, ahead=2 * threads)


class SegmentationModule(lightning.LightningModule):
    class_weights: Tensor

    def __init__(
        self,
        network: nn.Module,
        card: ModelCard,
        batches: Batches | PixelBatches,
        validation: Validation | None,
    ) -> None:
        super().__init__()
        self.network, self.card = network, card
        self.batches, self.validation, self.config = batches, validation, batches.config
        weights = balanced_weights((mask for _, mask in batches.frames), len(card.scheme))
        self.register_buffer("class_weights", weights, persistent=False)
        self.history: list[EpochRow] = []
        self._losses: list[Tensor] = []
        if self.config.model.freeze_encoder:
            network.get_submodule("encoder").requires_grad_(False)

    def train_dataloader(self) -> _Epoch:
        return _Epoch(self)

    def configure_optimizers(self) -> Any:
        settings = self.config.trainer
        optimizer = make_optimizer(self.network, settings)
        total_steps = settings.epochs * self.batches.steps_per_epoch
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: rate_factor(step, total_steps, settings.schedule)
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def _stop_if_stalled(self) -> None:
        """Early stopping, when `patience` epochs have brought no lower training loss."""
        losses, patience = [row["train_loss"] for row in self.history], self.config.trainer.patience
        if patience and losses:
            has_stalled = len(losses) - losses.index(min(losses)) > patience
            self.trainer.should_stop = self.trainer.strategy.broadcast(has_stalled)

    def on_train_start(self) -> None:
        self._stop_if_stalled()

    def on_train_epoch_start(self) -> None:
        # Dropout then draws the same numbers whether or not the run was interrupted.
        torch.manual_seed(hash((self.config.seed, self.current_epoch, self.global_rank)))
        self._losses = []
        self.network.train()
        if self.config.model.freeze_encoder:
            self.network.get_submodule("encoder").eval()  # its batch statistics are frozen too

    def training_step(self, batch: Step, index: int) -> Tensor:
        images, masks, inverted = batch
        logits = self.network(images)
        if self.card.is_regression:
            loss = regression_loss(logits, masks, self.card.scheme.tenths)
            self._losses.append(loss.detach())
            return loss
        # Inverted patches teach the polarity head alone. Learning their classes as well would
        # cost accuracy on ordinary frames.
        upright, classes = len(images) - inverted, len(self.card.scheme)
        scores, polarity = logits.split([classes, logits.shape[1] - classes], dim=1)
        loss = segmentation_loss(
            scores[:upright], masks[:upright], self.config.loss, self.class_weights
        )
        self._losses.append(loss.detach())
        if inverted:
            wrong_sign = polarity_loss(polarity[:upright], polarity[upright:])
            loss = loss + self.config.trainer.inverted_weight * wrong_sign
        return loss

    def close_epoch(self) -> EpochRow:
        """Validate, and add the epoch to the history."""
        epoch, loss = self.current_epoch + 1, float(torch.stack(self._losses).mean())
        if not (math.isfinite(loss) and all(p.isfinite().all() for p in self.parameters())):
            raise TrainingError(
                f"The loss became NaN in epoch {epoch}. Start a new run with a lower "
                "trainer.learning_rate, or with trainer.precision=32-true."
            )
        row: EpochRow = {"epoch": epoch, "step": self.global_step, "train_loss": loss}
        if self.validation and self.global_rank == 0:
            segmenter = TorchSegmenter(self.network.eval(), self.card)
            scores = summarise(self.validation(segmenter))
            row["val_miou"], row["val_soft_miou"] = scores["miou"], scores["soft_miou"]
            row |= {f"val_iou_{name}": iou for name, iou in scores["iou"].items()}
            if self.card.scheme.is_chart:
                row["val_accuracy"] = scores["balanced_pixels"]["accuracy"]
        self.history.append(row)
        self._stop_if_stalled()
        return row

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["history"] = self.history

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.history = checkpoint["history"]
