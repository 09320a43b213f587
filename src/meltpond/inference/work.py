"""Reading and classifying parts of inputs: the same code on this machine and on a worker."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from isal import isal_zlib

from meltpond.analysis.frames.temperatures import surface_temperatures
from meltpond.analysis.screening.screen import Screened
from meltpond.errors import InputError, ModelError
from meltpond.inference.classify import Classified, classify, require_bands
from meltpond.inference.settings import Settings
from meltpond.io.flights.reader import Flight
from meltpond.io.frames import Frames, FrameSource
from meltpond.io.windows import LARGEST_WHOLE_PIXELS
from meltpond.models.loading import Model
from meltpond.models.segmenter import Batch
from meltpond.results.frame_facts import FrameFacts
from meltpond.results.masks.classification import Deflated
from meltpond.tasks.lookup import task_of
from meltpond.threads import map_ahead
from meltpond.transforms.normalisation import Scene

_GPU_BATCH_PIXELS = 8 * 480 * 640
_LARGEST_READ_AHEAD_BYTES = 400 * 10**6


@dataclass(frozen=True)
class Part:
    """Frames of one file that are read together; `key` says whose results they are.

    The frames of a large image are its windows, and share a `scene`.
    """

    key: str
    source: FrameSource
    indices: list[int]
    model: Model
    settings: Settings
    scene: Scene | None = None

    @property
    def frame_pixels(self) -> int:
        """The pixels of a frame, or at most those of a window."""
        pixels = math.prod(self.source.shape)
        return min(pixels, LARGEST_WHOLE_PIXELS) if self.source.is_windowed else pixels

    def select(self, indices: Sequence[int], frames: Frames) -> list[Batch]:
        """Copies of frames as they were read, with the bands and the mask of the settings."""
        source, card, chosen = self.source, self.model.card, []
        task_of(card).require_fit(source.path, source.info(0), isinstance(source, Flight))
        if source.is_windowed and card.spec.features.needs_place_in_frame:
            raise ModelError(
                f"{source.path}: is read by window, but the model needs each pixel's place in its "
                "patch. Use a model without row and column in model.facts."
            )
        for index, frame in zip(indices, frames, strict=True):
            card.spec.features.require_facts(source.path, source.info(index))
            windows = [source.context(index)] if source.is_windowed else None
            chosen.append(self.settings.select(frame, source, card.bands, windows))
        require_bands(card, len(chosen[0]), source.path)
        return chosen


@dataclass(frozen=True)
class FrameResult:
    """A classified frame, with its `mask` and, if asked for, its `probabilities`."""

    facts: FrameFacts
    arrays: dict[str, Deflated]


@dataclass(frozen=True)
class Outcome:
    """Some finished frames of a part, or the reason why its file cannot be classified."""

    key: str
    results: Sequence[FrameResult] = ()
    failure: str | None = None


_Task = tuple[Part, list[int], list[Batch]] | Outcome


def _read(part: Part) -> tuple[Part, Frames | InputError]:
    try:
        return part, part.source.read(part.indices)
    except InputError as error:
        return part, error


def _tasks(part: Part, slab: Frames | InputError) -> Iterator[_Task]:
    """A slab's frames in batches. They are copies, so that the slab can be freed."""
    try:
        if isinstance(slab, InputError):
            raise slab
        size = 1 if part.model.device == "cpu" else max(1, _GPU_BATCH_PIXELS // slab[0][0].size)
        for start in range(0, len(slab), size):
            indices = part.indices[start : start + size]
            yield part, indices, part.select(indices, slab[start : start + size])
    except (InputError, ModelError) as error:
        yield Outcome(part.key, failure=str(error))


def _pack(part: Part, index: int, frame: Batch, result: Classified) -> FrameResult:
    own = functools.partial(part.source.without_margin, index)
    screened = result.screened or Screened(frame)
    mask, probabilities, band = own(result.mask), own(result.probabilities), own(screened.image[0])
    spoiled = {
        cause: int(np.count_nonzero(own(pixels))) for cause, pixels in screened.spoiled.items()
    }
    task, scheme = task_of(part.model.card), part.model.card.scheme
    counts, chart = task.count(mask, probabilities, part.model.card)
    arrays = {"mask": Deflated.of(mask)}
    if part.settings.probabilities:
        arrays["probabilities"] = Deflated.of(probabilities.astype(np.float16))
    by_code = np.bincount(mask.ravel(), minlength=len(scheme)).tolist() if scheme.is_own else []
    surfaces = (counts.pond, counts.ice, counts.ocean)
    facts = FrameFacts(
        index=index,
        counts=counts,
        confidence=result.confidence,
        flags=result.flags,
        polarity=result.polarity,
        checksum=isal_zlib.crc32(np.ascontiguousarray(frame).data),
        quality=task.quality(screened.image, part.scene.pixels if part.scene else None),
        chart=chart,
        temperatures_k=surface_temperatures(band, mask, scheme, part.source.info(index), surfaces),
        own_classes=tuple(zip(scheme.classes, by_code, strict=False)),
        spoiled=tuple((cause, count) for cause, count in spoiled.items() if count),
    )
    return FrameResult(facts, arrays)


def _classify(task: _Task) -> Outcome:
    if isinstance(task, Outcome):
        return task
    part, indices, frames = task
    infos = [part.source.info(index) for index in indices]
    classified = classify(part.model, frames, part.settings, infos, part.scene)
    results = zip(indices, frames, classified, strict=True)
    return Outcome(part.key, [_pack(part, *each) for each in results])


def _is_large(part: Part) -> bool:
    return 4 * len(part.indices) * part.frame_pixels > _LARGEST_READ_AHEAD_BYTES


def _slabs(parts: Iterable[Part]) -> Iterator[tuple[Part, Frames | InputError]]:
    """Each part is read while the one before is classified, unless two would take too much."""
    for is_large, run in itertools.groupby(parts, _is_large):
        mapped = map if is_large else functools.partial(map_ahead, threads=1, ahead=1)
        yield from mapped(_read, run)


def run_parts(parts: Iterable[Part], lanes: int, ahead: int = 1) -> Iterator[Outcome]:
    """Classify in `lanes` threads.

    In memory are one large part or two small ones, and `ahead` batches for each lane.
    """
    slabs = _slabs(parts)
    tasks = itertools.chain.from_iterable(itertools.starmap(_tasks, slabs))
    return map_ahead(_classify, tasks, lanes, ahead * lanes)


def run_part(part: Part) -> list[Outcome]:
    """One task of a cluster's worker."""
    return list(run_parts([part], lanes=1))
