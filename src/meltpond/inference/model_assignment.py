"""Giving each file of an input its model."""

import contextlib
from dataclasses import replace

from meltpond.errors import InputError, ModelError
from meltpond.inference.inputs import Input
from meltpond.inference.settings import Settings
from meltpond.io.flights.reader import Flight
from meltpond.io.images.reader import ImageFile, LargeImage, is_blank
from meltpond.models.choice import ModelChooser
from meltpond.models.loading import Model


def _count_bands(item: Input, settings: Settings) -> int:
    """The bands of an input's first file that can be read and is not blank."""
    if settings.bands:
        return len(settings.bands)
    for source in (member.source for member in item.members):
        with contextlib.suppress(InputError):  # it is reported when its turn comes
            if isinstance(source, Flight):
                return 1
            if isinstance(source, ImageFile) and source.header.bands != 3:
                return source.header.bands
            frame = source.sampled()[1] if isinstance(source, LargeImage) else source.read([0])[0]
            if not is_blank(frame):
                return len(frame)
    return 1


def assign_models(
    item: Input, chooser: ModelChooser, settings: Settings
) -> tuple[Input, dict[str, Model]]:
    """The model for each of an input's files. If no shipped one takes its bands, it has failed."""
    bands = _count_bands(item, settings) if chooser.needs_bands else 0
    try:
        return item, {
            m.name: chooser.choose(m.source.path, bands, m.source.info(0)) for m in item.members
        }
    except ModelError as error:
        if not chooser.needs_bands:  # the model that the user named is at fault
            raise
        return replace(item, members=(), failures=(*item.failures, str(error))), {}
