"""What a result's record keeps of its model, so that methods can be written without the model."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from meltpond.models.card import ModelCard, NetworkSpec, read_card
from meltpond.models.loading import find_model, shipped_names
from meltpond.results.stored import StoredFrame, parse_settings

_SCORES = ("miou", "iou", "mpf_mae", "mpf_bias", "frames")


def model_facts(name: str, card: ModelCard) -> dict[str, Any]:
    """The model's name, hash, kind, training data and scores, as plain JSON values."""
    facts: dict[str, Any] = {"name": name, "hash": card.hash, "kind": card.kind}
    if isinstance(card.spec, NetworkSpec):
        facts |= {"architecture": card.spec.architecture, "encoder": card.spec.encoder}
    facts |= {
        "started_from": card.started_from,
        "data": card.trained_on.get("data", ""),
        "credit": card.trained_on.get("credit", ""),
        "frames": len(card.seen_frames),
        "model_labelled_frames": card.trained_on.get("model_labelled_frames", 0),
        "out_of_bag": (card.scores.get("out_of_bag") or {}).get("score"),
    }
    for split in ("cv", "test"):
        if scores := card.scores.get(split):
            facts[split] = {key: scores.get(key) for key in _SCORES}
    return facts


@dataclass(frozen=True)
class Origin:
    """How some frames were classified. A model that is not known has only its `hash`."""

    models: Sequence[Mapping[str, Any]]
    settings: Mapping[str, Any]
    backend: str
    version: str


def _facts_by_hash(model_hash: str) -> dict[str, Any]:
    """For a mask without its record, or a record of release 0.1.0."""
    cards = ((name, read_card(find_model(name))) for name in shipped_names())
    found = (model_facts(name, card) for name, card in cards if card.hash == model_hash)
    return next(found, {"hash": model_hash})


def origins(frames: Sequence[StoredFrame]) -> list[Origin]:
    """Each different way in which the frames were classified, from their records or masks."""
    firsts = {id(f.record) if f.record else f.mask and f.mask.path: f for f in frames}
    found: dict[str, Origin] = {}
    for frame in firsts.values():
        tags = frame.mask.tags if frame.mask and not frame.record else {}
        made = {key.removeprefix("meltpond_"): str(value) for key, value in tags.items()}
        made |= frame.record.provenance if frame.record else {}
        key = json.dumps([made.get(name) for name in ("model", "settings", "backend", "version")])
        if made.get("model") and key not in found:
            models = frame.record.models if frame.record else ()
            found[key] = Origin(
                models=models or [*map(_facts_by_hash, made["model"].split(" + "))],
                settings=parse_settings(made.get("settings", "")),
                backend=made.get("backend", "").partition(",")[0],
                version=made.get("version", ""),
            )
    return list(found.values())
