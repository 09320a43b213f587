"""What must be settled for a large image as a whole, so that its windows leave no seams."""

from collections import Counter
from dataclasses import replace
from typing import cast

import numpy as np

from meltpond.analysis.screening.screen import Rules
from meltpond.inference.classify import COLD_ICE, classify, require_bands, screen
from meltpond.inference.work import Part
from meltpond.io.images.reader import LargeImage
from meltpond.models.loading import load_model
from meltpond.transforms.normalisation import measure_scene

_POLARITY_WINDOWS = 7


def _vote_on_polarity(part: Part, image: LargeImage) -> str:
    model = part.model
    if model.device != "cpu":  # a cluster's client need not have its GPUs
        model = load_model(model.folder, "cpu", trust_code=model.is_trusted)
    votes = Counter({COLD_ICE: 0})
    for index in set(np.linspace(0, len(image) - 1, _POLARITY_WINDOWS).round().astype(int)):
        (frame,) = part.select([index], image.read([index]))
        (result,) = classify(model, [frame], part.settings)
        if result.polarity:
            votes[result.polarity] += 1 if result.flags else _POLARITY_WINDOWS
    return votes.most_common(1)[0][0]


def surveyed(part: Part) -> Part:
    """The part with its image's statistics and polarity, if that image is read by window."""
    if not part.source.is_windowed:
        return part
    image, sample = cast(LargeImage, part.source).sampled()
    card, settings, (rows, columns) = part.model.card, part.settings, image.shape
    chosen = settings.select(sample, image, card.bands, image.sample_rows)
    require_bands(card, len(chosen), image.path)
    info = settings.applied_to(image.header.info)
    screened = screen(card, chosen, info, settings, Rules(is_sample=True))
    scene = measure_scene(screened.image, card.normalisation, info, settings.full_scale)
    scene = replace(scene, pixels=rows * columns, borders=screened.borders)
    part = replace(part, source=image, scene=scene)
    if card.cold_ice and settings.polarity == "auto":
        settings = replace(settings, polarity=_vote_on_polarity(part, image))
    return replace(part, settings=settings)
