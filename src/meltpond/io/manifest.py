"""A labelled set's `manifest.csv`: how far each frame's mask has come."""

from collections.abc import Mapping

FINISHED, DRAFT, MODEL_LABELLED = "finished", "draft", "model-labelled"
STATUSES = (FINISHED, DRAFT, MODEL_LABELLED)


def status_of(row: Mapping[str, str]) -> str:
    """A row's status, however it was typed. A set that gives none was finished by hand."""
    typed = row.get("status", "").lower().replace("_", "-").replace(" ", "-")
    return typed.replace("labeled", "labelled") or FINISHED
