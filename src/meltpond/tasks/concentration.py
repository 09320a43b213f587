"""Ice concentration in satellite images, learnt from ice charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.chart_scores import chart_scores
from meltpond.analysis.fractions import PixelCounts, count_chart
from meltpond.analysis.scores import FrameScore, pooled_scores
from meltpond.formatting import number
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch
from meltpond.tasks.task import Measure, Scores, Task

_TITLES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "within_one": "Within one class",
    "tenths_mae": "Error in tenths",
}


def is_chart(scores: Scores) -> bool:
    """Whether stored scores are those of ice charts."""
    return "balanced_pixels" in scores


def chart_measures(scores: Scores) -> list[Measure]:
    return [Measure(key, title, scores[key]) for key, title in _TITLES.items()]


class ConcentrationTask(Task):
    """The classes are ordered by concentration, land comes last, and there are no ponds."""

    scores_sampled_pixels = True
    ranked_by = "accuracy on class-balanced pixels"
    validation_curve = ("Validation accuracy", "val_accuracy")
    scores_note = (
        "The scores over class-balanced pixels can be compared with Lim and Kawach (2021). The "
        "error in tenths covers the pixels that are sea in both the chart and the prediction."
    )

    def band_advice(self, expected: int, given: int) -> str:
        if expected != 3:
            return super().band_advice(expected, given)
        return (
            f"has {given} band(s), but the model takes near infrared, red and green. Choose "
            "them in that order, as in --bands 4,3,2."
        )

    def tenths(self, mask: NDArray[np.uint8], probabilities: Batch, card: ModelCard) -> Batch:
        """The concentration at each pixel, with NaN for land and no data."""
        of_class = card.scheme.to_tenths(mask)
        if not card.is_regression:
            return of_class
        sea, values = probabilities[:-1], np.array(card.scheme.tenths, np.float32)
        mean = np.tensordot(values, sea, axes=1) / sea.sum(axis=0).clip(1e-9)
        return np.where(np.isnan(of_class), of_class, mean)

    def count(
        self, mask: NDArray[np.uint8], probabilities: Batch, card: ModelCard
    ) -> tuple[PixelCounts, dict[str, int]]:
        return count_chart(mask, self.tenths(mask, probabilities, card), card.scheme)

    def summarise(self, frames: Sequence[FrameScore]) -> dict[str, Any]:
        scheme = frames[0].class_scheme
        whole = chart_scores([(f.confusion, f.tenths_error) for f in frames], scheme)
        sampled = chart_scores([f.sample for f in frames if f.sample], scheme)
        whole = whole if frames[0].is_whole else dict.fromkeys(whole)
        return whole | pooled_scores(frames) | {"scheme": scheme.name, "balanced_pixels": sampled}

    def describe(self, scores: Scores) -> str:
        kinds = {"whole images": scores, "class-balanced pixels": scores["balanced_pixels"]}
        return f"{scores['frames']} images" + "".join(
            f"\n  over {kind}: accuracy {number(each['accuracy'])}, balanced "
            f"{number(each['balanced_accuracy'])}, within one class {number(each['within_one'])}, "
            f"mean error {number(each['tenths_mae'], 2)} tenths"
            for kind, each in kinds.items()
            if each["accuracy"] is not None
        )

    def measures(self, scores: Scores) -> list[Measure]:
        return chart_measures(scores["balanced_pixels"])

    def sweep_measures(self, cv: Scores, test: Scores | None) -> list[Measure]:
        accuracy = self.measures(test)[0].value if test else None  # papers tabulate this
        return [*self.measures(cv), Measure("test_accuracy", "Test accuracy", accuracy)]

    def score_rows(self, scores: Scores) -> dict[str, list[Measure]]:
        kinds = {"whole images": scores, "balanced pixels": scores["balanced_pixels"]}
        return {kind: chart_measures(each) for kind, each in kinds.items() if each["pixels"]}

    def class_scores(self, scores: Scores) -> dict[str, dict[str, float | None]]:
        return {"F1 over class-balanced pixels": scores["balanced_pixels"]["f1"]}

    def frame_measures(self, frame: FrameScore) -> list[Measure]:
        accuracy, *_, error = chart_measures(self.summarise([frame]))
        return [accuracy, error]

    def curve_values(self, scores: Scores) -> dict[str, float | None]:
        return super().curve_values(scores) | {"accuracy": scores["balanced_pixels"]["accuracy"]}
