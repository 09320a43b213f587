"""Self-training: a teacher's confident predictions become model-labelled training frames."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from meltpond.classes import NODATA
from meltpond.datasets.labelled import LabelledFrame
from meltpond.errors import ConfigError
from meltpond.inference.classify import Options, classify, require_bands
from meltpond.inference.evaluation import seen_in_training
from meltpond.models.loading import find_model
from meltpond.models.segmenter import Segmenter


def find_teacher(teacher: str, fold_name: str) -> Path:
    """A run's model of the same fold, or else the one model given."""
    same_fold = Path(teacher).expanduser() / fold_name
    return find_model(same_fold if same_fold.is_dir() else teacher)


def label_frames(
    teacher: Segmenter,
    frames: Sequence[LabelledFrame],
    held_out: Sequence[LabelledFrame],
    threshold: float,
) -> list[LabelledFrame]:
    """Model-labelled frames. Pixels under the threshold, and flagged frames, get no label."""
    if seen := seen_in_training(teacher.card, held_out):
        raise ConfigError(
            f"self_training.teacher was trained on {seen[0]}, which its student is scored on. "
            "Give a run with the same data and folds, or leave the teacher unset."
        )
    labelled = []
    for frame in frames:
        require_bands(teacher.card, len(frame.image), frame.name)
        (result,) = classify(teacher, [frame.image], Options(tta=True), [frame.info])
        is_sure = result.probabilities.max(axis=0) >= threshold
        if is_sure.any() and not result.flags:
            mask = np.where(is_sure, teacher.card.scheme.to_surfaces(result.mask), np.uint8(NODATA))
            labelled.append(replace(frame, mask=mask))
    return labelled
