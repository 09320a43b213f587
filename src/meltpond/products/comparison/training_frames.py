"""Warning that a result is compared with the labels that its model was trained on."""

import logging
from collections.abc import Sequence
from pathlib import Path

from meltpond.datasets.fingerprint import first_matches
from meltpond.datasets.loading import choose_data, load_dataset
from meltpond.formatting import some_of
from meltpond.models.card import read_card
from meltpond.models.loading import SHIPPED, shipped_names
from meltpond.results.record import Record
from meltpond.results.stored import StoredFrame

_log = logging.getLogger(__name__)


def _fingerprints(records: Sequence[Record]) -> set[str]:
    """Of the frames that the models learnt from. A shipped model is known by its hash."""
    made_by = " ".join(record.provenance.get("model", "") for record in records)
    cards = (read_card(SHIPPED / name) for name in shipped_names())
    shipped = {each for card in cards if card.hash in made_by for each in card.seen_frames.values()}
    return shipped.union(*(record.training_frames for record in records))


def find_training_frames(
    labelled_set: Path, pairs: Sequence[tuple[StoredFrame, StoredFrame]]
) -> list[str]:
    """Warn of the labelled frames that the result's model learnt from, and return their names.

    Each pair is a frame of the result, and a frame of the labelled set.
    """
    records = {id(frame.record): frame.record for frame, _ in pairs if frame.record}
    if not (known := _fingerprints(list(records.values()))):
        return []
    frames = load_dataset(choose_data(str(labelled_set))).frames
    paired = [frames[labelled.row.frame] for _, labelled in pairs]
    matches = first_matches([frame.fingerprint for frame in paired], sorted(known))
    seen = [frame.name for frame, match in zip(paired, matches, strict=True) if match is not None]
    if seen:
        message = "The model was trained on %d of these %d frames (%s), so the scores flatter it."
        _log.warning(message, len(seen), len(paired), some_of(seen))
    return seen
