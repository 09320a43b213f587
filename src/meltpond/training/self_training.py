"""Self-training: a teacher's confident predictions become model-labelled training frames."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from meltpond.catalog.loading import find_model
from meltpond.classes import NODATA
from meltpond.data.fingerprint import same_frame
from meltpond.data.labelled import LabelledFrame
from meltpond.errors import ConfigError
from meltpond.inference.classify import Options, classify, require_bands
from meltpond.inference.evaluation import seen_in_training
from meltpond.io.images import LargeImage
from meltpond.io.sources import list_inputs, open_source
from meltpond.models.segmenter import Segmenter


def read_unlabelled(
    path: Path, most: int, labelled: Sequence[LabelledFrame]
) -> list[LabelledFrame]:
    """Up to `most` frames spread evenly over a flight or a folder, with empty masks.

    Copies of labelled frames are left out, or validation and test frames would be trained on.
    """
    sources = [open_source(file) for file in list_inputs(path)]
    total = sum(len(source) for source in sources)
    wanted = np.unique(np.linspace(0, total - 1, min(most, total)).round().astype(int))
    frames = []
    for source in sources:
        own = wanted[(wanted >= 0) & (wanted < len(source))].tolist()
        if own and isinstance(source, LargeImage):
            source = source.sampled()[0]
        name = source.path.relative_to(path if path.is_dir() else path.parent).as_posix()
        for slab in source.slabs(own):
            for index, image in zip(slab, source.read(slab), strict=True):
                empty = np.full(image.shape[1:], NODATA, np.uint8)
                title, info = f"{name}[{index}]" if len(source) > 1 else name, source.info(index)
                frames.append(LabelledFrame(title, image, empty, name, info=info))
        wanted -= len(source)
    known = [frame.fingerprint for frame in labelled]
    return [f for f in frames if not any(same_frame(f.fingerprint, other) for other in known)]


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
