"""A model's second opinion on labels: whether other codes, a turn or a shift would fit better."""

import logging
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis import label_fit
from meltpond.analysis.scores import confusion_matrix
from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.datasets.check import at_most
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.errors import ModelError
from meltpond.inference.classify import Options, classify
from meltpond.models.choice import ModelChooser, ModelName
from meltpond.models.loading import Model, load_model
from meltpond.progress import SILENT, Progress

MOST_FRAMES = 200
_FRAMES_BEFORE_TRAINING = 12
_MOST_PIXELS = 100_000_000
_LEAST_SEEN_SHARE = 0.05  # of the pixels, for a class that the masks lack
_POOR_MIOU = 0.25
_LEAST_MIOU_OF_ONE_FRAME = 0.6  # one frame is weaker evidence than a set
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Comparison:
    """One frame's confusion, and the sketches of its mask and of its prediction."""

    name: str
    rows: int
    confusion: NDArray[np.int64]
    mask: label_fit.Planes
    prediction: label_fit.Planes


def _shift(pixels: int, forwards: str, backwards: str) -> list[str]:
    return [f"{abs(pixels)} pixels {forwards if pixels > 0 else backwards}"] * (abs(pixels) > 2)


def _moves(placement: label_fit.Placement) -> str:
    shifts = _shift(placement.right, "right", "left") + _shift(placement.down, "down", "up")
    moved = f"moved about {' and '.join(shifts)}" if shifts else ""
    return ", and then ".join(filter(None, [placement.turn, moved])) or "moved slightly"


class SecondOpinion:
    """Compares masks with predictions, frame by frame, and then says what seems wrong.

    Attributes:
        scheme: The classes in which they are compared: the set's, or pond, ice and ocean.
        doubted: The names of the frames that a warning is about, once `warnings` has run.
    """

    def __init__(self, dataset: LabelledSet, scheme: ClassScheme) -> None:
        self._dataset, self.scheme = dataset, scheme
        self._compared: list[_Comparison] = []
        self.doubted: list[str] = []

    def __len__(self) -> int:
        return len(self._compared)

    def add(self, name: str, mask: NDArray[np.uint8], predicted: NDArray[np.uint8]) -> None:
        """Both are in the classes of `scheme`. Frames after the first `MOST_FRAMES` are ignored."""
        if len(self) < MOST_FRAMES:
            classes = len(self.scheme)
            comparison = _Comparison(
                name=name,
                rows=len(mask),
                confusion=confusion_matrix(mask, predicted, classes),
                mask=label_fit.sketch_classes(mask, classes),
                prediction=label_fit.sketch_classes(predicted, classes),
            )
            self._compared.append(comparison)

    def _legend(self, order: Sequence[int]) -> str:
        """The `--legend` under which the class now read as `code` becomes `order[code]`."""
        colours = (bytes(self.scheme.palette[code]).hex() for code in range(len(order)))
        drawn = self._dataset.drawn_as or dict(enumerate(colours))  # masks that meltpond wrote
        entries = sorted((new, drawn[old]) for old, new in enumerate(order) if old in drawn)
        legend = [f"{self.scheme.classes[code]}={value}" for code, value in entries]
        legend += [f"nodata={drawn[NODATA]}"] if NODATA in drawn else []
        return shlex.quote(",".join(legend))

    def _exchange(self, exchange: label_fit.Exchange) -> str:
        names = self.scheme.classes
        pairs = enumerate(exchange.classes)
        changes = ", ".join(
            f"{names[old]} looks like {names[new]}" for old, new in pairs if old != new
        )
        return f"{changes} (mIoU {exchange.before:.2f} as read, {exchange.after:.2f} if exchanged)"

    def _missing_classes(self, confusion: NDArray[np.int64], order: Sequence[int]) -> list[str]:
        drawn, seen = (
            confusion[np.argsort(order)].sum(axis=1),
            confusion.sum(axis=0) / confusion.sum(),
        )
        return [
            f"The masks have only {np.count_nonzero(drawn)} of the {len(drawn)} classes: they have "
            f"no {name}, which the model finds in {seen[code]:.0%} of their pixels. Label it, or "
            "mark those pixels as no data."
            for code, name in enumerate(self.scheme.classes)
            if not drawn[code] and seen[code] > _LEAST_SEEN_SHARE
        ]

    def _frame_warning(self, own: _Comparison) -> str:
        if placement := label_fit.better_placement(own.mask, own.prediction, own.rows):
            return (
                f"{own.name}: its mask would fit the image far better if it were "
                f"{_moves(placement)} (correlation {placement.before:.2f}, then "
                f"{placement.after:.2f}). Export it again on the pixels of its image."
            )
        predictions = [each.prediction for each in self._compared]
        if (other := label_fit.better_image(own.mask, own.prediction, predictions)) is not None:
            return (
                f"{own.name}: its mask fits the image {self._compared[other].name} far better "
                "than its own. Check the names of the masks."
            )
        if exchange := label_fit.better_exchange(own.confusion, _LEAST_MIOU_OF_ONE_FRAME, 3):
            return (
                f"{own.name}: its classes seem exchanged: {self._exchange(exchange)}. Save it "
                "with the codes or colours of the other masks."
            )
        return ""

    def warnings(self) -> list[str]:
        """What seems wrong with the masks, each with its remedy."""
        confusion = np.sum([each.confusion for each in self._compared], axis=0)
        if not np.any(confusion):
            return []
        if exchange := label_fit.better_exchange(confusion):
            remedy = "Check the `codes` and `counts_as` of your classes."
            if self.scheme == self._dataset.scheme:
                legend = self._legend(exchange.classes)
                remedy = f"If that is right, give --legend {legend} (data.legend in training)."
            swapped = f"The classes seem exchanged: {self._exchange(exchange)}. {remedy}"
            return [swapped, *self._missing_classes(confusion, exchange.classes)]
        by_frame = {each.name: self._frame_warning(each) for each in self._compared}
        self.doubted = [name for name, warning in by_frame.items() if warning]
        found = at_most([by_frame[name] for name in self.doubted], "masks that do not fit")
        if self.scheme == self._dataset.scheme:
            found += self._missing_classes(confusion, range(len(confusion)))
        if not found and (miou := label_fit.mean_iou(confusion)) < _POOR_MIOU:
            return [
                f"The masks and the model hardly agree (mIoU {miou:.2f}), and no order of codes, "
                "turn or shift explains it. Either the model does not suit these images, or the "
                "masks are wrong: look at the contact sheet of `meltpond data check`."
            ]
        return found


def _common_scheme(labels: ClassScheme, model: ClassScheme) -> ClassScheme:
    if labels.classes == model.classes:
        return labels
    if all(len({*scheme.surfaces} - {NODATA}) > 1 for scheme in (labels, model)):
        return SURFACE
    raise ModelError("The model's classes cannot be compared with the set's.")


def _even_sample(frames: Sequence[LabelledFrame], most: int) -> list[LabelledFrame]:
    pixels = max(frame.shape[1] * frame.shape[2] for frame in frames)
    count = min(len(frames), most, max(1, _MOST_PIXELS // pixels))
    return [frames[index] for index in np.linspace(0, len(frames) - 1, count).astype(int)]


def ask_model(
    dataset: LabelledSet,
    model: ModelName | Model | None = None,
    most_frames: int = MOST_FRAMES,
    progress: Progress = SILENT,
) -> SecondOpinion:
    """Compare an even sample of a set's masks with a model's predictions.

    Args:
        dataset: A set with at least one frame.
        model: By default, the shipped model that suits the images.
        most_frames: The size of the sample. It is smaller if the images are large.
        progress: Is told of each frame.

    Raises:
        ModelError: If no shipped model suits the set, or the given one does not.
    """
    labels, frames = dataset.scheme, _even_sample(dataset.frames, most_frames)
    _common_scheme(labels, SURFACE if model is None else labels)
    chooser = ModelChooser(model, lambda name, table: load_model(name, labels=table))
    models = [chooser.choose(frame.name, frame.shape[0], frame.info) for frame in frames]
    opinion = SecondOpinion(dataset, _common_scheme(labels, models[0].card.scheme))

    def compared(mask: NDArray[np.uint8], scheme: ClassScheme) -> NDArray[np.uint8]:
        return mask if scheme.classes == opinion.scheme.classes else scheme.to_surfaces(mask)

    progress.start("Second opinion", len(frames), "frames")
    try:
        for frame, own in zip(frames, models, strict=True):
            (result,) = classify(own, [frame.image_for(own.card.bands)], Options(), [frame.info])
            predicted = compared(result.mask, own.card.scheme)
            opinion.add(frame.name, compared(frame.mask, labels), predicted)
            progress.advance()
    finally:
        progress.finish()
    return opinion


def warn_of_wrong_labels(dataset: LabelledSet) -> None:
    """Log a quick second opinion of a shipped model, if one suits the set."""
    # In training, a line about the choice of that model would seem to be about the one trained.
    choices = logging.getLogger(ModelChooser.__module__)
    was_disabled, choices.disabled = choices.disabled, True
    try:
        warnings = ask_model(dataset, most_frames=_FRAMES_BEFORE_TRAINING).warnings()
    except ModelError:
        warnings = []
    finally:
        choices.disabled = was_disabled
    for warning in warnings:
        _log.warning("%s", warning)
