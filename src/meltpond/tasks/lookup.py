"""Finding the task of a model, of a class scheme, or of stored scores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.scores import FrameScore
from meltpond.classes import SURFACE, ClassScheme, find_scheme
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch
from meltpond.tasks.concentration import ConcentrationTask
from meltpond.tasks.optical import OpticalTask
from meltpond.tasks.task import Scores, Task
from meltpond.tasks.thermal import ThermalTask
from meltpond.transforms.normalisation import OPTICAL, Normalisation


def task_for(scheme: ClassScheme, normalisation: Normalisation = "robust") -> Task:
    """The task of these classes. Thermal and optical ponds are scored alike."""
    if scheme.is_chart:
        return ConcentrationTask()
    return OpticalTask() if normalisation in OPTICAL else ThermalTask()


def task_of(card: ModelCard) -> Task:
    return task_for(card.scheme, card.normalisation)


def task_of_scores(scores: Scores) -> Task:
    return task_for(find_scheme(scores.get("scheme")) or SURFACE)


def summarise(frames: Sequence[FrameScore]) -> dict[str, Any]:
    """The scores of `meltpond evaluate --json`, pooled over the frames."""
    return task_for(frames[0].class_scheme).summarise(frames)


def to_tenths(mask: NDArray[np.uint8], probabilities: Batch, card: ModelCard) -> Batch | None:
    """The ice concentration at each pixel, or None if the model's classes have none."""
    return task_of(card).tenths(mask, probabilities, card)
