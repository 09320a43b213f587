"""Whether masks began as the prediction of the very model that is scored on them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.label_fit import shared_outline
from meltpond.classes import NODATA
from meltpond.datasets.labelled import LabelledFrame
from meltpond.formatting import some_of
from meltpond.models.card import ModelCard

# Masks drawn by hand share about 0.3 of a model's outlines, even if it was trained on them. The
# masks of one model on two backends share over 0.9.
_LEAST_SHARED_OUTLINE = 0.7
STARTED_KEY = "started_from_model"


class MaskOrigins:
    """Collects the frames whose masks began as the model's own, and how much of them was changed.

    A set from `meltpond label` records that in its manifest. A mask that was corrected in another
    program is recognised by outlines that follow the prediction pixel for pixel.
    """

    def __init__(self, by_outlines: bool = True) -> None:
        self._by_outlines = by_outlines
        self._names: list[str] = []
        self._changed = self._pixels = 0

    def add(self, frame: LabelledFrame, predicted: NDArray[np.uint8], card: ModelCard) -> None:
        is_recorded = bool(frame.started_from) and card.hash.startswith(frame.started_from)
        if is_recorded or (
            self._by_outlines and shared_outline(frame.mask, predicted) > _LEAST_SHARED_OUTLINE
        ):
            scored = (frame.mask != NODATA) & (predicted != NODATA)
            self._names.append(frame.name)
            self._changed += int(np.count_nonzero(scored & (frame.mask != predicted)))
            self._pixels += int(np.count_nonzero(scored))

    def scores(self) -> dict[str, Any]:
        """The entry for a dict of scores: the `frames`, and the share of their pixels `changed`."""
        found = {"frames": self._names, "changed": self._changed / max(self._pixels, 1)}
        return {STARTED_KEY: found if self._names else None}


def origin_warning(scores: Mapping[str, Any]) -> str:
    """Why these scores are too high, or nothing if no mask began as the model's prediction."""
    if not (started := scores.get(STARTED_KEY)):
        return ""
    names = started["frames"]
    return (
        f"{len(names)} of these {scores['frames']} masks ({some_of(names)}) "
        f"began as this model's own prediction, and {started['changed']:.1%} of their pixels were "
        "changed. Every error that was left in counts as right, so the scores are too high. "
        "Measure accuracy with `meltpond assess`, or on masks labelled with --start nothing."
    )
