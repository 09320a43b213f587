"""Self-training and distillation: a teacher's predictions become targets for a student."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA, POND, SURFACE, ClassScheme
from meltpond.datasets.labelled import LabelledFrame
from meltpond.errors import ConfigError
from meltpond.inference.classify import Classified, Options, classify, require_bands
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Segmenter
from meltpond.training.data.soft_targets import Mask, as_layers
from meltpond.training.earlier_models import model_of_fold, require_unseen


@dataclass(frozen=True)
class TeacherTargets:
    """What a teacher gives its student.

    Attributes:
        model_labelled: The unlabelled frames, with the teacher's masks.
        soft_targets: For distillation, its probabilities on labelled and unlabelled frames.
        teacher: The teacher's card.
    """

    model_labelled: Sequence[LabelledFrame] = ()
    soft_targets: dict[LabelledFrame, Mask] = field(default_factory=dict)
    teacher: ModelCard | None = None


def find_teacher(teacher: str, fold_name: str) -> Path:
    """The folder of the teacher of one fold's student."""
    return model_of_fold(teacher, fold_name)


def _student_codes(teacher: ClassScheme, student: ClassScheme) -> NDArray[np.uint8]:
    """For each code from 0 to 255 of the teacher's, the student's code, or no data."""
    codes = np.arange(256, dtype=np.uint8)
    if teacher.classes == student.classes:
        return codes
    return student.from_surfaces(teacher.to_surfaces(codes))


def _answer(teacher: Segmenter, frame: LabelledFrame, tta: bool) -> Classified:
    require_bands(teacher.card, len(frame.image), frame.name)
    (result,) = classify(teacher, [frame.image], Options(tta=tta), [frame.info])
    return result


def label_frames(
    teacher: Segmenter,
    frames: Sequence[LabelledFrame],
    held_out: Sequence[LabelledFrame],
    threshold: float,
    scheme: ClassScheme = SURFACE,
    tta: bool = True,
) -> list[LabelledFrame]:
    """Model-labelled frames. Pixels under the threshold, and flagged frames, get no label."""
    require_unseen("self_training.teacher", teacher.card, held_out, "its student")
    codes, labelled = _student_codes(teacher.card.scheme, scheme), []
    for frame in frames:
        result = _answer(teacher, frame, tta)
        is_sure = result.probabilities.max(axis=0) >= threshold
        if is_sure.any() and not result.flags:
            mask = np.where(is_sure, codes[result.mask], np.uint8(NODATA))
            labelled.append(replace(frame, mask=mask))
    return labelled


def _soft_target(result: Classified, card: ModelCard, scheme: ClassScheme) -> Mask:
    """The teacher's probabilities without its pond odds, since the student has its own."""
    codes = _student_codes(card.scheme, scheme)[: len(card.scheme)]
    if (codes == NODATA).any():
        raise ConfigError(
            f"self_training.teacher has the classes {', '.join(card.scheme.classes)}, which do "
            f"not fit {', '.join(scheme.classes)}. Give a teacher with the student's classes."
        )
    weights = np.equal.outer(range(len(scheme)), codes).astype(np.float32)
    weights[:, card.scheme.codes_of(POND)] /= card.pond_odds
    probabilities = result.probabilities
    if card.kind == "network" and card.network.polarity_head:
        # Doubt about a frame's polarity adds the same amount to every probability.
        probabilities = probabilities - 0.999 * np.nanmin(probabilities)
    probabilities = np.tensordot(weights, probabilities, axes=1)
    return as_layers(probabilities / probabilities.sum(axis=0))


def distillation_targets(
    teacher: Segmenter,
    labelled: Sequence[LabelledFrame],
    unlabelled: Sequence[LabelledFrame],
    held_out: Sequence[LabelledFrame],
    scheme: ClassScheme = SURFACE,
    tta: bool = True,
) -> TeacherTargets:
    """The teacher's probabilities on the student's frames, except on those that it flags.

    Raises:
        ConfigError: If the teacher has seen a held-out frame, or has classes that do not fit.
    """
    require_unseen("self_training.teacher", teacher.card, held_out, "its student")
    model_labelled, soft_targets = [], {}
    for number, frame in enumerate([*labelled, *unlabelled]):
        result = _answer(teacher, frame, tta)
        if result.flags:
            continue
        layers = _soft_target(result, teacher.card, scheme)
        if number >= len(labelled):
            mask = _student_codes(teacher.card.scheme, scheme)[result.mask]
            model_labelled.append(frame := replace(frame, mask=mask))
        soft_targets[frame] = layers
    return TeacherTargets(model_labelled, soft_targets, teacher.card)
