"""Reading and classifying parts of inputs: the same code on this machine and on a worker."""

import itertools
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from meltpond.analysis.fractions import PixelCounts, count_pixels
from meltpond.catalog.loading import Model
from meltpond.errors import InputError, ModelError
from meltpond.inference.classify import Classified, classify, require_bands
from meltpond.inference.settings import Settings
from meltpond.io.classification import Deflated
from meltpond.io.frames import FrameSource
from meltpond.models.segmenter import Batch
from meltpond.threads import map_ahead

_GPU_BATCH_PIXELS = 8 * 480 * 640


@dataclass(frozen=True)
class Part:
    """Frames of one file that are read together; `key` says whose results they are."""

    key: str
    source: FrameSource
    indices: list[int]
    model: Model
    settings: Settings


@dataclass(frozen=True)
class FrameFacts:
    """What a frame's row needs from its pixels. Equal checksums reveal a frozen camera."""

    index: int
    counts: PixelCounts
    confidence: float | None
    flags: tuple[str, ...]
    polarity: str
    checksum: int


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


def _read(part: Part) -> tuple[Part, Batch | InputError]:
    try:
        return part, part.source.read(part.indices)
    except InputError as error:
        return part, error


def _tasks(part: Part, slab: Batch | InputError) -> Iterator[_Task]:
    """A slab's frames in batches. They are copies, so that the slab can be freed."""
    try:
        if isinstance(slab, InputError):
            raise slab
        size = 1 if part.model.device == "cpu" else max(1, _GPU_BATCH_PIXELS // slab[0, 0].size)
        for start in range(0, len(slab), size):
            frames = [part.settings.select(f, part.source.path) for f in slab[start : start + size]]
            require_bands(part.model.card, len(frames[0]), part.source.path)
            yield part, part.indices[start : start + size], frames
    except (InputError, ModelError) as error:
        yield Outcome(part.key, failure=str(error))


def _pack(part: Part, index: int, frame: Batch, result: Classified) -> FrameResult:
    counts = count_pixels(result.mask, part.model.card.scheme)
    checksum = zlib.crc32(np.ascontiguousarray(frame).data)
    facts = FrameFacts(index, counts, result.confidence, result.flags, result.polarity, checksum)
    arrays = {"mask": Deflated.of(result.mask)}
    if part.settings.probabilities:
        arrays["probabilities"] = Deflated.of(result.probabilities.astype(np.float16))
    return FrameResult(facts, arrays)


def _classify(task: _Task) -> Outcome:
    if isinstance(task, Outcome):
        return task
    part, indices, frames = task
    results = zip(indices, frames, classify(part.model, frames, part.settings), strict=True)
    return Outcome(part.key, [_pack(part, *each) for each in results])


def run_parts(parts: Iterable[Part], lanes: int) -> Iterator[Outcome]:
    """Classify in `lanes` threads while the next part is read. At most two parts are in memory."""
    slabs = map_ahead(_read, parts, threads=1, ahead=1)
    tasks = itertools.chain.from_iterable(itertools.starmap(_tasks, slabs))
    return map_ahead(_classify, tasks, lanes, ahead=4 * lanes)


def run_part(part: Part) -> list[Outcome]:
    """One task of a cluster's worker."""
    return list(run_parts([part], lanes=1))
