"""Scoring a model on labelled frames, through the path that `predict` uses."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import numpy as np

from meltpond.analysis.scores import FrameScore, score_frame
from meltpond.classes import SURFACE, ClassScheme
from meltpond.datasets.balanced_pixels import SCORED_OF_A_CLASS, sample_pixels
from meltpond.datasets.check import check_dataset
from meltpond.datasets.fingerprint import first_matches
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.loading import DataConfig, choose_data, load_dataset
from meltpond.errors import ModelError
from meltpond.inference.classify import Classified, Options, classify, require_bands
from meltpond.models.card import ModelCard, read_card
from meltpond.models.choice import ModelChooser
from meltpond.models.loading import BY_INPUT, find_model, is_table, load_model
from meltpond.models.segmenter import Segmenter
from meltpond.tasks.lookup import summarise, task_of, to_tenths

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
        require_bands(card, len(frame.image), frame.name)
        card.spec.features.require_facts(frame.name, frame.info)
        (result,) = classify(segmenter, [frame.image], options, [frame.info])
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


def _chart_classes(model: str | PathLike[str] | Segmenter | None) -> int | None:
    """How many classes the model has, if they are an ice chart's; the labels are merged to suit."""
    if model is None or model == BY_INPUT or is_table(model):
        return None
    card = read_card(find_model(model)) if isinstance(model, str | PathLike) else model.card
    return len(card.scheme) if card.scheme.is_chart else None


def evaluate(
    dataset: str | PathLike[str] | DataConfig,
    model: str | PathLike[str] | Segmenter | None = None,
    split: str | None = None,
    *,
    device: str = "auto",
    backend: str = "auto",
    **options: Any,
) -> dict[str, Any]:
    """Score a model on a split of a labelled set: by default `test`, or all if there is none.

    Without a model, the bands choose a shipped one. `options` are the fields of `Options`.
    """
    chosen = Options(**options)
    config = dataset if isinstance(dataset, DataConfig) else choose_data(fspath(dataset))
    classes = _chart_classes(model)
    labelled = load_dataset(replace(config, classes=classes or config.classes))
    if labelled.scheme.is_chart and not classes:
        raise ModelError(
            f"{labelled.name}: its masks are ice charts, and the model maps ponds. Give a --model "
            "from +experiment=concentration/..."
        )
    check_dataset(labelled).raise_faults()
    for note in labelled.notes:
        _log.info("%s", note)
    split = split or ("test" if labelled.split("test") else "all")
    frames = labelled.require_split(split)
    frames = sample_pixels(frames, SCORED_OF_A_CLASS) if classes else frames
    if model is None or isinstance(model, str | PathLike):
        chooser = ModelChooser(
            model, lambda name, labels: load_model(name, device, backend, labels=labels)
        )
        segmenters: list[Segmenter] = [chooser.choose(f.name, len(f.image), f.info) for f in frames]
    else:
        segmenters = [model] * len(frames)
    scored, seen = [], []
    for segmenter, frame in zip(segmenters, frames, strict=True):
        scored += [score for score, _ in score_frames(segmenter, [frame], chosen)]
        seen += seen_in_training(segmenter.card, [frame])
    if seen:
        _log.warning(
            "The model was trained on %d of these %d frames (%s), so the scores flatter it.",
            len(seen),
            len(frames),
            ", ".join(seen[:3]) + (", ..." if len(seen) > 3 else ""),
        )
    return {**summarise(scored), "split": split, "seen_in_training": seen}
