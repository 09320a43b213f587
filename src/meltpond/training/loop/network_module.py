"""An ordinary Lightning module around any segmentation network."""

from collections.abc import Callable, Sequence
from typing import Any

import lightning
import numpy as np
import torch
from torch import Tensor, nn

from meltpond.analysis.scores import class_iou, confusion_matrix
from meltpond.training.losses import Loss, SegmentationLoss


class NetworkModule(lightning.LightningModule):
    """Trains a network on batches of `(images, masks)` with any `lightning.Trainer`.

    It logs `train/loss`, `val/loss` and `val/miou` after each epoch, and `test/loss` and
    `test/miou` after a test.

    Args:
        network: A module from images (batch, band, row, column) to logits of the same size.
        loss: A callable of `(logits, masks)`. The default is cross-entropy without code 255.
        optimizer: A function from the parameters to an optimizer. The default is AdamW.
        classes: How many of the network's outputs are classes. The default is all of them.
    """

    def __init__(
        self,
        network: nn.Module,
        loss: Loss | None = None,
        optimizer: Callable[..., torch.optim.Optimizer] = torch.optim.AdamW,
        classes: int | None = None,
    ) -> None:
        super().__init__()
        self.network, self.classes, self._make_optimizer = network, classes, optimizer
        self.loss = SegmentationLoss() if loss is None else loss
        self._confusions: list[np.ndarray] = []

    def forward(self, images: Tensor) -> Tensor:
        """The logits of the classes."""
        logits: Tensor = self.network(images)
        return logits[:, : self.classes]

    def configure_optimizers(self) -> Any:
        return self._make_optimizer(self.parameters())

    def logged_loss(self, name: str, logits: Tensor, masks: Tensor) -> Tensor:
        """The loss of a batch, which also enters the epoch's mean under this name."""
        loss = self.loss(logits.float().contiguous(), masks.long())
        self.log(name, loss, on_step=False, on_epoch=True, batch_size=len(masks), sync_dist=True)
        return loss

    def training_step(self, batch: Sequence[Any], index: int) -> Tensor:
        return self.logged_loss("train/loss", self(batch[0]), batch[1])

    def _scored_loss(self, name: str, batch: Sequence[Tensor]) -> Tensor:
        logits, masks = self(batch[0]), batch[1]
        truth, predicted = masks.cpu().numpy(), logits.argmax(dim=1).cpu().numpy()
        self._confusions.append(confusion_matrix(truth, predicted, logits.shape[1]))
        return self.logged_loss(name, logits, masks)

    def validation_step(self, batch: Sequence[Tensor], index: int) -> Tensor:
        return self._scored_loss("val/loss", batch)

    def test_step(self, batch: Sequence[Tensor], index: int) -> Tensor:
        return self._scored_loss("test/loss", batch)

    def validation_scores(self) -> dict[str, float | None]:
        """The scores of the validation that has just ended, over all devices."""
        own = torch.tensor(np.sum(self._confusions, axis=0), device=self.device)
        self._confusions = []
        confusion = self.trainer.strategy.reduce(own, reduce_op="sum").cpu().numpy()
        present = [iou for iou in class_iou(confusion) if iou is not None]
        return {"miou": float(np.mean(present)) if present else None}

    def _log_scores(self, stage: str) -> None:
        scores = self.validation_scores().items()
        self.log_dict({f"{stage}/{name}": value for name, value in scores if value is not None})

    def on_validation_epoch_end(self) -> None:
        self._log_scores("val")

    def on_test_epoch_end(self) -> None:
        self._log_scores("test")
