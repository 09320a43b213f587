"""Fitting a forest to labelled segments, and scoring it on those that each tree did not see."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import FOREST, NODATA
from meltpond.io.labels.ossp_tables import SegmentTable
from meltpond.models.card import ForestSpec, ModelCard
from meltpond.models.forest.segmenter import attribute_names
from meltpond.models.forest.trees import Trees, from_scikit_learn

BANDS = {"pan": 1, "srgb": 3, "wv02_ms": 8}
_FEWEST_SEGMENTS = 20  # of a class; with fewer, its recall is not known to 20 points
_log = logging.getLogger(__name__)


def majority_classes(
    segments: NDArray[np.int32], mask: NDArray[np.uint8], classes: int
) -> NDArray[np.uint8]:
    """Each segment's commonest label, which may be no data."""
    cells = segments.astype(np.intp) * (classes + 1) + np.minimum(mask, classes)
    counts = np.bincount(cells.ravel(), minlength=(int(segments.max()) + 1) * (classes + 1))
    counts = counts.reshape(-1, classes + 1)
    commonest = np.where(counts.any(axis=1), counts.argmax(axis=1), classes)
    commonest[0] = classes
    return np.where(commonest == classes, NODATA, commonest).astype(np.uint8)


def warn_of_thin_classes(name: str, card: ModelCard) -> None:
    segments = card.scores["out_of_bag"]["segments"]
    if thin := [f"{n} of {kind}" for kind, n in segments.items() if 0 < n < _FEWEST_SEGMENTS]:
        _log.warning(
            "%s: the forest learnt from too few segments to find them reliably: %s.",
            name,
            ", ".join(thin),
        )


def _out_of_bag(forest: Any, truth: NDArray[np.uint8], names: Sequence[str]) -> dict[str, Any]:
    votes = forest.oob_decision_function_
    is_scored = votes.any(axis=1)  # in a small forest, every tree may have seen a row
    confusion = np.zeros((len(names), len(names)), int)
    np.add.at(confusion, (truth[is_scored], forest.classes_[votes[is_scored].argmax(axis=1)]), 1)
    rows = confusion.sum(axis=1)
    return {
        "score": float(confusion.trace() / max(1, rows.sum())),
        "segments": dict(zip(names, np.bincount(truth, None, len(names)).tolist(), strict=True)),
        "recall": {n: confusion[i, i] / rows[i] if rows[i] else None for i, n in enumerate(names)},
        "confusion": confusion.tolist(),
    }


def fit_forest(table: SegmentTable, card: ModelCard, seed: int) -> tuple[Trees, ModelCard]:
    """The trees, and the card with their out-of-bag scores and each attribute's importance."""
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(card.forest.trees, oob_score=True, random_state=seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        forest.fit(table.attributes, table.classes)
    scores = _out_of_bag(forest, table.classes, card.scheme.classes)
    importance = forest.feature_importances_.round(5).tolist()
    scores["importance"] = dict(zip(attribute_names(card), importance, strict=True))
    card = replace(card, scores={"out_of_bag": scores})
    warn_of_thin_classes(table.name, card)
    return from_scikit_learn(forest, len(card.scheme)), card


def table_card(table: SegmentTable, spec: ForestSpec, credit: str = "") -> ModelCard:
    """The card of a forest that is to be fitted to a table, of optical or of thermal segments."""
    is_optical = table.imagery in BANDS
    return ModelCard(
        replace(spec, imagery=table.imagery),
        BANDS[table.imagery] if is_optical else 1,
        "levels" if is_optical else "robust",
        scheme=FOREST,
        started_from="none",
        trained_on={"data": table.name, "credit": credit},
    )
