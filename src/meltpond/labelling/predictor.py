"""Reading single frames, and what a model makes of them, just as `predict` would."""

import functools
import itertools
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import SURFACE, ClassScheme
from meltpond.errors import InputError, ModelError
from meltpond.inference.candidates import Candidate
from meltpond.inference.classify import classify
from meltpond.inference.planning.large_images import surveyed
from meltpond.inference.settings import Settings
from meltpond.inference.work import Part
from meltpond.io.frames import FrameSource
from meltpond.io.images.reader import LargeImage, is_blank
from meltpond.labelling.set_classes import mask_in, probabilities_in
from meltpond.models.choice import ModelChooser, ModelName
from meltpond.models.loading import Model, load_model

Image = NDArray[np.float32]


@dataclass(frozen=True)
class Guess:
    """A model's answer in the set's classes. `confidence` is the share expected to be right."""

    mask: NDArray[np.uint8] = field(repr=False)
    confidence: float | None
    flags: tuple[str, ...]
    model: str
    probabilities: Image = field(default_factory=lambda: np.empty(0, np.float32), repr=False)


@dataclass(frozen=True)
class Frame:
    """A candidate's pixels, in the bands that the model takes. A window's have a margin."""

    candidate: Candidate
    padded: Image = field(repr=False)
    part: Part | None
    has_all_bands: bool
    scheme: ClassScheme = SURFACE

    def _own(self, array: NDArray[np.generic]) -> NDArray[np.generic]:
        source, index = self.candidate.source, self.candidate.index
        if not isinstance(source, LargeImage):
            return array
        return source.windows[index].within(source.widened(index)).cut(array)

    @property
    def image(self) -> Image:
        return np.asarray(self._own(self.padded), np.float32)

    def guess(self, tta: bool = False) -> Guess | None:
        if self.part is None:
            return None
        model, infos = self.part.model, [self.candidate.info]
        is_averaged = tta and model.card.kind == "network"
        settings = replace(self.part.settings, tta=True) if is_averaged else self.part.settings
        (found,) = classify(model, [self.padded], settings, infos, self.part.scene)
        mask = np.asarray(self._own(found.mask), np.uint8)
        probabilities = np.asarray(self._own(found.probabilities), np.float32)
        return Guess(
            mask=mask_in(self.scheme, mask, model.card.scheme),
            confidence=found.confidence,
            flags=found.flags,
            model=model.card.hash[:12],
            probabilities=probabilities_in(self.scheme, probabilities, model.card.scheme),
        )


def _load(name: ModelName, labels: str | None, trust_code: bool) -> Model:
    model = load_model(name, labels=labels, trust_code=trust_code)
    if not model.card.scheme.surfaces:
        raise ModelError(
            f"{name}: its classes are those of an ice chart. Give a model of pond, ice and ocean."
        )
    return model


class Predictor:
    """Unless a model is named or `required`, images that no shipped one takes go without.

    Attributes:
        scheme: The classes in which the guesses are given.
        model_scheme: The classes of the model, if one is named.
    """

    def __init__(
        self, asked: ModelName | None, settings: Settings, required: bool, trust_code: bool = False
    ) -> None:
        self.settings, self._required = settings, required or asked is not None
        load = functools.partial(_load, trust_code=trust_code)
        self._chooser, self._lock = ModelChooser(asked, load), threading.Lock()
        self._surveyed: dict[FrameSource, Part] = {}
        self.scheme, self.model_scheme = SURFACE, None
        if asked is not None and not self._chooser.needs_bands:
            self.model_scheme = load(
                asked, None
            ).card.scheme  # a wrong name is refused before any work

    def _part(self, source: FrameSource, bands: int, settings: Settings) -> Part | None:
        try:
            with self._lock:
                model = self._chooser.choose(source.path, bands, source.info(0))
        except ModelError as error:
            if not self._required:
                return None
            hint = " Or label with --start edges." if self._chooser.needs_bands else ""
            raise ModelError(f"{error}{hint}") from None
        part = Part("", source, [], model, settings)
        if isinstance(source, LargeImage):
            if source not in self._surveyed:
                self._surveyed[source] = surveyed(part)
            return self._surveyed[source]
        return part

    def frame(self, candidate: Candidate, image: Image, pick_bands: bool = True) -> Frame:
        settings = self.settings if pick_bands else replace(self.settings, bands=None)
        part = self._part(candidate.source, len(settings.bands or image), settings)
        if part is None:
            chosen = settings.select(image, candidate.source, model_bands=0)
        else:
            (chosen,) = part.select([candidate.index], [image])
        has_all_bands = np.array_equal(chosen, image, equal_nan=True)
        return Frame(candidate, chosen, part, has_all_bands, self.scheme)

    def read(self, candidates: Sequence[Candidate], failures: list[str]) -> Iterator[Frame | None]:
        """Candidates in the input's order; None for one that is blank or whose file has failed."""
        for _, group in itertools.groupby(candidates, lambda each: each.source.path):
            left = {candidate.index: candidate for candidate in group}
            source = next(iter(left.values())).source
            try:
                source = source.sampled()[0] if isinstance(source, LargeImage) else source
                for slab in source.slabs(list(left)):
                    for index, image in zip(slab, source.read(slab), strict=True):
                        frame = None if is_blank(image) else self.frame(left[index], image)
                        del left[index]
                        yield frame
            except (InputError, ModelError) as error:
                failures.append(str(error))
                yield from [None] * len(left)
