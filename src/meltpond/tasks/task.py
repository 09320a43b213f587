"""The questions that a task answers, with the answers that most tasks share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts, count_pixels
from meltpond.analysis.scores import FrameScore, pooled_scores
from meltpond.analysis.screening.screen import Rules, Screened, screen_optical
from meltpond.classes import FOREST, SURFACE, ClassScheme
from meltpond.errors import ModelError
from meltpond.formatting import number
from meltpond.io.frames import FrameInfo
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch
from meltpond.transforms.normalisation import Scene

Scores = Mapping[str, Any]
Imagery = Literal["thermal", "optical"]


@dataclass(frozen=True)
class Measure:
    """One score, as tables and rankings show it."""

    column: str
    title: str
    value: float | None


def _fraction_measures(scores: Scores) -> list[Measure]:
    """Runs of release 0.1.0 do not have these."""
    titles = {"mpf_slope": "MPF slope", "sic_mae": "SIC error"}
    return [Measure(key, title, scores.get(key)) for key, title in titles.items()]


class Task:
    """One kind of mapping problem. Code elsewhere asks the task what to do, never which it is.

    Attributes:
        imagery: The kind of images that the task's models take.
        has_polarity: Whether ice may be either brighter or darker than water.
        scores_sampled_pixels: Whether a class-balanced sample of pixels is scored as well.
        ranked_by: The first of `measures`, in words.
        validation_curve: The title of the learning curve, and its column in `metrics.csv`.
        scores_note: What a reader of the scores must know.
    """

    imagery: ClassVar[Imagery] = "optical"
    has_polarity: ClassVar[bool] = False
    scores_sampled_pixels: ClassVar[bool] = False
    ranked_by: ClassVar[str] = "mIoU"
    validation_curve: ClassVar[tuple[str, str]] = ("Validation mIoU", "val_miou")
    scores_note: ClassVar[str] = (
        "IoU is pooled over whole frames, from the most probable class of each pixel. The soft "
        "mIoU is computed from the probabilities, as in the thesis. The two cannot be compared."
    )

    def band_advice(self, expected: int, given: int) -> str:
        """The cause and the remedy, for an image with the wrong number of bands."""
        return (
            f"has {given} band(s), but the model takes {expected}. Choose bands with --bands, "
            "or give a --model trained on such images."
        )

    def require_fit(self, name: object, info: FrameInfo, is_flight: bool) -> None:
        """Refuse a file of another kind of imagery than the task's models can take."""
        if is_flight and info.imagery == "thermal":
            raise ModelError(
                f"{name}: a thermal flight, but the model is for optical imagery. Use "
                "--model tir, or train a forest with +experiment=ossp/thermal."
            )

    def screen(self, frame: Batch, info: FrameInfo, rules: Rules) -> Screened:
        """The frame with the pixels that cannot be surface repaired or left out."""
        return screen_optical(frame, info, rules)

    def looks_unfamiliar(
        self, frame: Batch, mask: NDArray[np.uint8], scene: Scene, card: ModelCard
    ) -> bool:
        """Whether the mask contradicts the frame, however sure the model is."""
        return False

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
        fractions = [f"{m.title} {number(m.value)}" for m in _fraction_measures(scores)]
        return (
            f"mIoU {number(scores['miou'])} ({by_class}), soft mIoU {number(scores['soft_miou'])}, "
            f"MPF error {number(scores['mpf_mae'])} (bias {number(scores['mpf_bias'])}), "
            f"{', '.join(fractions)}, {scores['frames']} frames"
        )

    def measures(self, scores: Scores) -> list[Measure]:
        """The main scores. The first is the one to rank by."""
        by_class = scores["iou"].items()
        return [
            Measure("miou", "mIoU", scores["miou"]),
            *(Measure(f"iou_{name}", name.capitalize(), iou) for name, iou in by_class),
            Measure("soft_miou", "Soft mIoU", scores["soft_miou"]),
            Measure("mpf_mae", "MPF error", scores["mpf_mae"]),
        ]

    def sweep_measures(self, cv: Scores, test: Scores | None) -> list[Measure]:
        """The columns of a job in a sweep's table."""
        return self.measures(cv)

    def score_rows(self, scores: Scores) -> dict[str, list[Measure]]:
        """The rows of a run's table of scores, each under the name of the pixels that it covers."""
        bias = Measure("mpf_bias", "MPF bias", scores["mpf_bias"])
        return {
            f"{scores['frames']} frames": [
                *self.measures(scores),
                bias,
                *_fraction_measures(scores),
            ]
        }

    def class_scores(self, scores: Scores) -> dict[str, dict[str, float | None]]:
        """Scores for each class that `measures` does not hold, by their title."""
        return {}

    def frame_measures(self, frame: FrameScore) -> list[Measure]:
        """The columns of one frame in a run's report."""
        return [
            Measure("miou", "mIoU", self.summarise([frame])["miou"]),
            Measure("true_mpf", "True MPF", frame.true_mpf),
            Measure("predicted_mpf", "Predicted MPF", frame.predicted_mpf),
        ]

    def curve_values(self, scores: Scores) -> dict[str, float | None]:
        """The validation scores that are logged after each epoch."""
        by_class = {f"iou_{name}": iou for name, iou in scores["iou"].items()}
        return {"miou": scores["miou"], "soft_miou": scores["soft_miou"], **by_class}
