"""What a result's record keeps of its model, so that methods can be written without the model."""

from typing import Any

from meltpond.models.card import ModelCard, NetworkSpec

_SCORES = ("miou", "iou", "mpf_mae", "mpf_bias", "frames")


def model_facts(name: str, card: ModelCard) -> dict[str, Any]:
    """The model's name, hash, kind, training data and scores, as plain JSON values."""
    facts: dict[str, Any] = {"name": name, "hash": card.hash, "kind": card.kind}
    if isinstance(card.spec, NetworkSpec):
        facts |= {"architecture": card.spec.architecture, "encoder": card.spec.encoder}
    facts |= {
        "is_optical": card.is_optical,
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
