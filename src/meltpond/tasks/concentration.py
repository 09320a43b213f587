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
from meltpond.tasks.task import Scores, Task


class ConcentrationTask(Task):
    """The classes are ordered by concentration, land comes last, and there are no ponds."""

    scores_sampled_pixels = True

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

    def curve_values(self, scores: Scores) -> dict[str, float | None]:
        return super().curve_values(scores) | {"accuracy": scores["balanced_pixels"]["accuracy"]}
