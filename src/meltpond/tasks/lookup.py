"""Finding the task of a model, of a class scheme, or of stored scores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.scores import FrameScore
from meltpond.classes import ClassScheme
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch
from meltpond.tasks.concentration import ConcentrationTask, is_chart
from meltpond.tasks.optical import OpticalTask
from meltpond.tasks.task import Measure, Scores, Task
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
    """The task of stored scores. Thermal and optical ponds are scored alike."""
    return ConcentrationTask() if is_chart(scores) else Task()


def measures(scores: Scores) -> list[Measure]:
    """The main scores as table cells. The first is the one to rank by."""
    return task_of_scores(scores).measures(scores)


def validation_curve(scores: Scores) -> tuple[str, str]:
    """The title of the learning curve, and its column in `metrics.csv`."""
    return task_of_scores(scores).validation_curve


def summarise(frames: Sequence[FrameScore]) -> dict[str, Any]:
    """The scores of `meltpond evaluate --json`, pooled over the frames."""
    return task_for(frames[0].class_scheme).summarise(frames)


def to_tenths(mask: NDArray[np.uint8], probabilities: Batch, card: ModelCard) -> Batch | None:
    """The ice concentration at each pixel, or None if the model's classes have none."""
    return task_of(card).tenths(mask, probabilities, card)
