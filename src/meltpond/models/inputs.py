"""A labelled frame as the input of a given model."""

from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.preparation import prepare
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch


def network_input(frame: LabelledFrame, card: ModelCard) -> Batch:
    """The whole frame with its extra bands."""
    (image, _), scene = prepare(frame, card.normalisation, card.cold_ice, card.scheme)
    return card.spec.features.add_to(image, card.normalisation, scene)
