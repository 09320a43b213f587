"""Scoring a model on labelled frames, through the path that `predict` uses."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.scores import FrameScore, score_frame
from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.components import trusting_code
from meltpond.datasets.balanced_pixels import SCORED_OF_A_CLASS, sample_pixels
from meltpond.datasets.check import check_dataset
from meltpond.datasets.fingerprint import first_matches
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.loading import Classes, DataConfig, choose_data, load_dataset
from meltpond.datasets.readers.sequences import from_sequence
from meltpond.errors import ModelError
from meltpond.formatting import some_of
from meltpond.inference.classify import Classified, Options, classify, require_bands
from meltpond.inference.keywords import EvaluateKeywords
from meltpond.inference.label_checks.mask_origins import MaskOrigins, origin_warning
from meltpond.inference.label_checks.second_opinion import SecondOpinion
from meltpond.io.labels.class_files import classes_of_folder
from meltpond.models.card import ModelCard, read_card
from meltpond.models.choice import ModelChooser
from meltpond.models.loading import BY_INPUT, find_model, is_table, load_model
from meltpond.models.segmenter import Segmenter
from meltpond.tasks.lookup import summarise, task_of, to_tenths

AnyModel = str | PathLike[str] | Segmenter
AnySet = str | PathLike[str] | DataConfig | Iterable[Any]
_log = logging.getLogger(__name__)
_DEFAULTS = Options()


def _as_surfaces(result: Classified, scheme: ClassScheme) -> Classified:
    belongs = np.equal.outer(range(len(SURFACE)), scheme.surfaces).astype(np.float32)
    probabilities = np.tensordot(belongs, result.probabilities, axes=1)
    return replace(result, mask=scheme.to_surfaces(result.mask), probabilities=probabilities)


def score_frames(
    segmenter: Segmenter, frames: Sequence[LabelledFrame], options: Options = _DEFAULTS
) -> Iterator[tuple[FrameScore, Classified]]:
    card = segmenter.card
    scheme = task_of(card).scored_scheme(card.scheme)
    for frame in frames:
        image = frame.image_for(card.bands)
        require_bands(card, len(image), frame.name)
        card.spec.features.require_facts(frame.name, frame.info)
        (result,) = classify(segmenter, [image], options, [frame.info])
        if scheme != card.scheme:
            result = _as_surfaces(result, card.scheme)
        answer = (result.mask, result.probabilities)
        tenths = to_tenths(*answer, card)
        score = score_frame(frame.name, frame.mask, *answer, scheme, tenths, frame.sample)
        yield replace(score, polarity=result.polarity), result


def seen_in_training(card: ModelCard, frames: Sequence[LabelledFrame]) -> list[str]:
    """The names of the frames that the model learnt from, under whatever name it knew them."""
    matches = first_matches([f.fingerprint for f in frames], list(card.seen_frames.values()))
    return [frame.name for frame, match in zip(frames, matches, strict=True) if match is not None]


def _named_card(model: AnyModel | None) -> ModelCard | None:
    """The model's card, unless the model is yet to be chosen or fitted."""
    if model is None or model == BY_INPUT or is_table(model):
        return None
    return read_card(find_model(model)) if isinstance(model, str | PathLike) else model.card


def _read_for(dataset: AnySet, scheme: ClassScheme, classes: Classes | None) -> LabelledSet:
    """The set in its own classes. One that declares none is read in those of the model."""
    if not isinstance(dataset, str | PathLike | DataConfig):
        is_set = isinstance(dataset, LabelledSet)
        return from_sequence(dataset, scheme if scheme.is_own and not is_set else None)
    config = dataset if isinstance(dataset, DataConfig) else choose_data(fspath(dataset))
    if scheme.is_chart:  # the codes of the charts are merged to suit the model
        return load_dataset(replace(config, classes=len(scheme)))
    is_declared = config.path and classes_of_folder(Path(config.path).expanduser())
    if classes is None and scheme.is_own and not is_declared:
        classes = scheme
    return load_dataset(config, classes=classes)


def _recoding(labelled: LabelledSet, scheme: ClassScheme) -> NDArray[np.uint8]:
    """For each code of the set's masks, the code of the scored class that it counts as."""
    own, codes = labelled.scheme, np.arange(256, dtype=np.uint8)
    if set(own.classes) <= set(scheme.classes):
        codes[: len(own)] = [scheme.classes.index(name) for name in own.classes]
        return codes
    if own.is_chart:
        raise ModelError(
            f"{labelled.name}: its masks are ice charts, and the model maps ponds. Give a --model "
            "from +experiment=concentration/..."
        )
    if scheme != SURFACE or set(own.surfaces) == {NODATA}:
        raise ModelError(
            f"{labelled.name}: has the classes {some_of(own.classes)}, and the model has "
            f"{some_of(scheme.classes)}. Give a --model that was trained on the set's classes."
        )
    _log.info("Each class of the set is scored as what it counts as: pond, ice or ocean.")
    return own.to_surfaces(codes)


def score_set(
    labelled: LabelledSet,
    frames: Sequence[LabelledFrame],
    segmenters: Sequence[Segmenter],
    options: Options = _DEFAULTS,
) -> dict[str, Any]:
    """Pool the scores of some frames of a set, each by its segmenter, and warn if they mislead."""
    scheme = task_of(segmenters[0].card).scored_scheme(segmenters[0].card.scheme)
    codes, scored = _recoding(labelled, scheme), []
    # The built-in sets have a credit. Their masks are known to be right, and no model's own.
    opinion, origins = SecondOpinion(labelled, scheme), MaskOrigins(not labelled.credit)
    for segmenter, frame in zip(segmenters, frames, strict=True):
        frame = frame if labelled.scheme == scheme else replace(frame, mask=codes[frame.mask])
        ((score, result),) = score_frames(segmenter, [frame], options)
        scored.append(score)
        origins.add(frame, result.mask, segmenter.card)
        if not (labelled.credit or scheme.is_chart):
            opinion.add(frame.name, frame.mask, result.mask)
    scores = summarise(scored) | origins.scores()
    for warning in filter(None, [*opinion.warnings(), origin_warning(scores)]):
        _log.warning("%s", warning)
    return scores


def _segmenters(
    model: AnyModel | None, frames: Sequence[LabelledFrame], device: str, backend: str
) -> list[Segmenter]:
    if model is not None and not isinstance(model, str | PathLike):
        return [model] * len(frames)
    chooser = ModelChooser(
        model, lambda name, labels: load_model(name, device, backend, labels=labels)
    )
    return [chooser.choose(frame.name, frame.shape[0], frame.info) for frame in frames]


def _warn_of_seen(frames: Sequence[LabelledFrame], segmenters: Sequence[Segmenter]) -> list[str]:
    seen = []
    for segmenter in {id(each): each for each in segmenters}.values():
        own = [frame for frame, each in zip(frames, segmenters, strict=True) if each is segmenter]
        seen += seen_in_training(segmenter.card, own)
    if seen:
        message = "The model was trained on %d of these %d frames (%s), so the scores flatter it."
        _log.warning(message, len(seen), len(frames), some_of(seen))
    return seen


def evaluate(
    dataset: AnySet,
    model: AnyModel | None = None,
    split: str | None = None,
    *,
    device: str = "auto",
    backend: str = "auto",
    **options: Unpack[EvaluateKeywords],
) -> dict[str, Any]:
    """Score a model on a labelled set.

    Args:
        dataset: The name of a built-in set, a path, a loaded set, or a sequence of frames.
        model: A shipped model's name, a folder or a loaded model. By default the images choose.
        split: `train`, `test` or `all`. The default is `test`, or all if there is none.

    Keyword Args:
        classes: The set's own classes, as a list or a YAML file. The default is the set's
            `classes.yaml`, or else the classes of the model.
        device: `auto`, `cpu`, `cuda`, `cuda:N` or `mps`.
        backend: `auto`, `onnx-int8`, `onnx` or `torch`.
        tile: Blend overlapping tiles of this many pixels.
        tta: Average over the eight flips and rotations.
        polarity: `auto`, `cold-ice` or `warm-ice`.
        full_scale: The value of full brightness in optical imagery.
        trust_code: Allow the model to import the code of a custom network.

    Returns:
        The scores of `meltpond evaluate --json`, such as `miou`, and `iou` for each class. They
        are too high if `seen_in_training` lists frames that the model learnt from, or if
        `started_from_model` lists `frames` whose masks began as its prediction.

    Raises:
        DatasetError: If the set has a fault.
        ModelError: If the model cannot be loaded, or does not suit the set.
    """
    given: dict[str, Any] = dict(options)
    classes, trust_code = given.pop("classes", None), given.pop("trust_code", False)
    chosen = Options(**given)
    card = _named_card(model)
    labelled = _read_for(dataset, card.scheme if card else SURFACE, classes)
    if card is None and not labelled.scheme.surfaces:
        _recoding(labelled, SURFACE)  # refused before a model is chosen for its bands
    check_dataset(labelled).raise_faults()
    for note in labelled.notes:
        _log.info("%s", note)
    split = split or ("test" if labelled.split("test") else "all")
    frames = labelled.require_split(split)
    if card and task_of(card).scores_sampled_pixels:
        frames = sample_pixels(frames, SCORED_OF_A_CLASS)
    with trusting_code(trust_code):
        segmenters = _segmenters(model, frames, device, backend)
        scores = score_set(labelled, frames, segmenters, chosen)
    return {**scores, "split": split, "seen_in_training": _warn_of_seen(frames, segmenters)}
