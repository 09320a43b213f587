"""The questions that a task answers, with the answers that most tasks share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts, count_pixels
from meltpond.analysis.scores import FrameScore, pooled_scores
from meltpond.classes import FOREST, SURFACE, ClassScheme
from meltpond.formatting import number
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch

Scores = Mapping[str, Any]
Imagery = Literal["thermal", "optical"]


@dataclass(frozen=True)
class Measure:
    """One score, as tables and rankings show it."""

    column: str
    title: str
    value: float | None
    digits: int = 3


class Task:
    """One kind of mapping problem. Code elsewhere asks the task what to do, never which it is.

    Attributes:
        imagery: The kind of images that the task's models take.
        has_polarity: Whether ice may be either brighter or darker than water.
        scores_sampled_pixels: Whether a class-balanced sample of pixels is scored as well.
    """

    imagery: ClassVar[Imagery] = "optical"
    has_polarity: ClassVar[bool] = False
    scores_sampled_pixels: ClassVar[bool] = False

    def band_advice(self, expected: int, given: int) -> str:
        """The cause and the remedy, for an image with the wrong number of bands."""
        return (
            f"has {given} band(s), but the model takes {expected}. Choose bands with --bands, "
            "or give a --model trained on such images."
        )

    def contrast(self, frame: Batch) -> float:
        """How far the frame's edges stand out from its noise. Infinite if none are needed."""
        return np.inf

    def lacks_data(self, share_valid: float) -> bool:
        """Whether a frame with this share of valid pixels gets the flag `missing`."""
        return share_valid == 0

    def quality(self, frame: Batch, scene_pixels: int | None) -> float | None:
        """The value of the `quality` column."""
        return None

    def count(
        self, mask: NDArray[np.uint8], probabilities: Batch, card: ModelCard
    ) -> tuple[PixelCounts, dict[str, int]]:
        """The pixels of each surface, and of each class that gets a column of its own."""
        return count_pixels(mask, card.scheme), {}

    def tenths(
        self, mask: NDArray[np.uint8], probabilities: Batch, card: ModelCard
    ) -> Batch | None:
        """The ice concentration at each pixel, if the task's classes have one."""
        return None

    def scored_scheme(self, scheme: ClassScheme) -> ClassScheme:
        """The classes of the labels against which a model of this scheme is scored."""
        return SURFACE if scheme == FOREST else scheme

    def summarise(self, frames: Sequence[FrameScore]) -> dict[str, Any]:
        return pooled_scores(frames)

    def describe(self, scores: Scores) -> str:
        """The scores as text for a terminal."""
        by_class = ", ".join(f"{name} {number(iou)}" for name, iou in scores["iou"].items())
        return (
            f"mIoU {number(scores['miou'])} ({by_class}), soft mIoU {number(scores['soft_miou'])}, "
            f"MPF error {number(scores['mpf_mae'])} (bias {number(scores['mpf_bias'])}), "
            f"{scores['frames']} frames"
        )

    def curve_values(self, scores: Scores) -> dict[str, float | None]:
        """The validation scores that are logged after each epoch."""
        by_class = {f"iou_{name}": iou for name, iou in scores["iou"].items()}
        return {"miou": scores["miou"], "soft_miou": scores["soft_miou"], **by_class}
