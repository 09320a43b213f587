"""The full check of a labelled set: its files, a model's second opinion, and overlapping frames."""

from dataclasses import dataclass

from meltpond.datasets.check import CheckReport, at_most, check_dataset
from meltpond.datasets.fingerprint import same_frame
from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.overlaps import MOST_FRAMES, find_overlaps
from meltpond.errors import ModelError
from meltpond.inference.label_checks.second_opinion import ask_model
from meltpond.models.choice import ModelName
from meltpond.progress import SILENT, Progress


@dataclass(frozen=True)
class Review:
    """What `meltpond data check` reports.

    Attributes:
        files: The check that training runs too, with the faults that stop it.
        warnings: Signs of wrong labels or of a leaking test split. They do not stop training.
        notes: What else was found, or could not be checked.
        doubted: The names of the frames that a warning is about.
    """

    files: CheckReport
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    doubted: tuple[str, ...] = ()


def _second_opinion(
    dataset: LabelledSet, files: CheckReport, model: ModelName | None, progress: Progress
) -> Review:
    try:
        opinion = ask_model(dataset, model, progress=progress)
    except ModelError:
        if model is not None:
            raise
        note = "No shipped model suits this set. For a second opinion on its masks, give a --model."
        return Review(files, notes=(note,))
    warnings = tuple(opinion.warnings())
    note = f"The masks of {len(opinion)} frame(s) were compared with a model's prediction."
    return Review(files, warnings, notes=(note,), doubted=tuple(opinion.doubted))


def _overlaps(dataset: LabelledSet, files: CheckReport) -> Review:
    if len(dataset) > MOST_FRAMES:
        note = (
            f"Overlapping frames are not searched among more than {MOST_FRAMES}. Keep each flight "
            "in one split and one group, and train with cv.by=group."
        )
        return Review(files, notes=(note,))
    across, within, doubted = [], [], []
    for overlap in find_overlaps(dataset.frames):
        first, second = dataset[overlap.first], dataset[overlap.second]
        if same_frame(first.fingerprint, second.fingerprint):
            continue  # whole copies have been reported
        shared = f"{first.name} and {second.name} share {overlap.share:.0%} of their ground"
        if first.split != second.split:
            across.append(
                f"{shared}, and are in two splits, so test scores are too high. Put both in one."
            )
            doubted += [first.name, second.name]
        elif first.split == "train":
            within.append(f"{shared}. Train with cv.by=overlap to keep them in one fold.")
    what = "overlapping pairs"
    return Review(files, tuple(at_most(across, what)), tuple(at_most(within, what)), tuple(doubted))


def review_dataset(
    dataset: LabelledSet, model: ModelName | None = None, progress: Progress = SILENT
) -> Review:
    """Run every check on a labelled set.

    Args:
        dataset: The set, as `load_dataset` gives it.
        model: The model for the second opinion. By default, a shipped one if one suits.
        progress: Is told how far the second opinion has come.

    Raises:
        ModelError: If the given model cannot be loaded, or does not suit the set.
    """
    files = check_dataset(dataset)
    if not dataset.frames:
        return Review(files)
    first, second = _second_opinion(dataset, files, model, progress), _overlaps(dataset, files)
    return Review(
        files=files,
        warnings=first.warnings + second.warnings,
        notes=first.notes + second.notes,
        doubted=first.doubted + second.doubted,
    )
