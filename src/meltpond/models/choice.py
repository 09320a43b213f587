"""Choosing a model by an image's kind, bands and date, where the user has left that open."""

import logging
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from meltpond.errors import ModelError
from meltpond.io.frames import FrameInfo
from meltpond.io.labels.ossp_tables import label_set_names
from meltpond.models.card import ModelCard
from meltpond.models.loading import BY_INPUT, Model, is_table

ModelName = str | PathLike[str]

_LAST_DAY_OF_SPRING = 150
_DEFAULTS = {1: "tir", 3: "optical", 8: "ossp-worldview"}
_log = logging.getLogger(__name__)


def season(info: FrameInfo) -> str:
    """OSSP's rule, for the northern hemisphere. An image without a date is taken for summer."""
    day = info.day_of_year
    return "spring" if day is not None and day <= _LAST_DAY_OF_SPRING else "summer"


def kind_of_imagery(card: ModelCard) -> str:
    """What a model takes, in one word."""
    if not card.is_optical:
        return "thermal"
    return {1: "panchromatic", 3: "optical"}.get(card.bands, "multispectral")


class ModelChooser:
    """Loads each model once, and says which. `load` takes a name and a table's set of labels."""

    def __init__(
        self, asked: ModelName | Model | None, load: Callable[[ModelName, str | None], Model]
    ) -> None:
        self._asked, self._load = asked, load
        self._loaded: dict[tuple[ModelName, str | None], Model] = {}
        self._said: set[tuple[Model, str]] = set()
        self._labels = label_set_names(Path(asked)) if is_table(asked) else []

    @property
    def needs_bands(self) -> bool:
        return self._asked is None or self._asked == BY_INPUT

    def _shipped(self, name: object, bands: int, info: FrameInfo) -> str:
        forests = {1: "ossp-pan", 3: f"ossp-{season(info)}", 8: "ossp-worldview"}
        names = forests if self._asked else _DEFAULTS
        if bands > 1 and info.imagery == "thermal":
            raise ModelError(
                f"{name}: its {bands} bands are no colours, since {info.evidence}. Pick one with "
                "--bands 1, or save the frames as the pages of a TIFF or as a stack."
            )
        if bands == 1 and info.imagery == "optical":
            return forests[1]
        bands = 3 if info.rgb and bands not in names else bands
        if bands not in names:
            raise ModelError(
                f"{name}: has {bands} bands, and the shipped models take 1, 3 or 8. Pick red, "
                "green and blue as in --bands 3,2,1, or give a --model trained on such images."
            )
        return names[bands]

    def _reason(self, bands: int, info: FrameInfo) -> str:
        if info.imagery:
            return f", chosen for {info.imagery} imagery: {info.evidence}"
        if bands == 1 and self._asked is None:
            return (
                ", a guess: one band is taken for thermal. For a grey photograph or a "
                "panchromatic scene, add --model ossp-pan"
            )
        return f", chosen for {bands} band(s)"

    def _say_once(self, model: Model, level: int, message: str, *values: object) -> None:
        if (model, message) not in self._said:
            self._said.add((model, message))
            _log.log(level, message, *values)

    def choose(self, name: object, bands: int, info: FrameInfo) -> Model:
        """The model for the image called `name`. `bands` matters only if `needs_bands`."""
        asked, reason = self._asked, ""
        if asked is None or self.needs_bands:
            asked, reason = self._shipped(name, bands, info), self._reason(bands, info)
        if isinstance(asked, Model):
            model = asked
        else:
            is_seasonal = len(self._labels) > 1 and season(info) in self._labels
            key = (asked, season(info) if is_seasonal else None)
            if key not in self._loaded:
                self._loaded[key] = self._load(*key)
            model = self._loaded[key]
            self._say_once(model, logging.INFO, "Model: %s" + reason.replace("%", "%%"), model)
        if info.imagery and (info.imagery == "optical") != model.card.is_optical:
            message = "%s: is %s imagery (%s), and the model is not for that. Check --model."
            self._say_once(model, logging.WARNING, message, name, info.imagery, info.evidence)
        return model
