"""A look at frames from all along an input, to find those that are most worth labelling."""

import contextlib
import math
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.frames.quality import is_tilted
from meltpond.analysis.frames.selection import choose_frames, describe, sketch
from meltpond.errors import InputError
from meltpond.inference.candidates import Candidate, warn_of
from meltpond.io.flights.reader import Flight
from meltpond.io.images.reader import ImageFile
from meltpond.io.stacks import map_array
from meltpond.io.windows import SIDE, Window
from meltpond.labelling.entry import Entry
from meltpond.labelling.predictor import Frame, Image, Predictor
from meltpond.labelling.selection.overlap import Whereabouts, flight_reach_m, from_camera, overlap
from meltpond.progress import Progress

# 195 frames of a flight. At least twice as many frames are seen as are wanted.
_BUDGET_PIXELS = 60_000_000
_MOST_SEEN = 200


@dataclass(frozen=True)
class Look:
    """What is remembered of a frame. Equal checksums are the very same pixels."""

    name: str
    bands: int
    checksum: int
    description: NDArray[np.float64]
    whereabouts: Whereabouts


@dataclass(frozen=True)
class Seen:
    """A flight's `frame` is kept, since reading one again would inflate hundreds."""

    candidate: Candidate
    look: Look
    doubt: float | None
    frame: Frame | None = field(repr=False)


def _look(name: str, image: Image, whereabouts: Whereabouts) -> Look:
    checksum = zlib.crc32(np.where(np.isfinite(image), image, np.float32(np.inf)).tobytes())
    return Look(name, len(image), checksum, describe(_middle(image)), whereabouts)


def _middle(image: Image) -> Image:
    rows, columns = (min(side, SIDE) for side in image.shape[1:])
    top, left = (image.shape[1] - rows) // 2, (image.shape[2] - columns) // 2
    return Window(top, left, rows, columns).cut(image)


def _whereabouts(candidate: Candidate, image: Image) -> Whereabouts:
    source = candidate.source
    if candidate.window or candidate.is_mapped:
        return Whereabouts(sketch(image), mosaic=source.path)
    if isinstance(source, Flight):
        return from_camera(sketch(image), candidate.info, flight_reach_m(source))
    return from_camera(sketch(image), candidate.info)


def look_at_entry(entry: Entry, origin: Candidate | None) -> Look | None:
    """A frame of the set, which may have come from a frame of this input."""
    with contextlib.suppress(InputError):  # `data check` and the page both report it
        image, info = entry.read()
        place = _whereabouts(origin, image) if origin else from_camera(sketch(image), info)
        return _look(entry.name, image, place)
    return None


def _doubt(frame: Frame) -> float | None:
    """Of a large photograph, only the middle is classified for this."""
    if frame.candidate.window is None and frame.padded[0].size > 2 * SIDE**2:
        frame = Frame(frame.candidate, _middle(frame.padded), frame.part, frame.has_all_bands)
    guess = frame.guess()
    flags = set(guess.flags if guess else ())
    if is_tilted(frame.candidate.info) or flags & {"featureless", "missing"}:
        return None
    return 1 - guess.confidence if guess and guess.confidence is not None else 0


def _pixels(candidate: Candidate) -> int:
    source = candidate.source
    if isinstance(source, ImageFile):
        return SIDE**2 if candidate.window else math.prod(source.header.shape)
    if isinstance(source, Flight):
        return math.prod(source.frame_shape)
    return map_array(source.path).size // len(source)


def _rounds(candidates: Sequence[Candidate], count: int) -> Iterator[list[Candidate]]:
    """Candidates at even steps, and then again from those that are left."""
    left = list(candidates)
    while left:
        size = max(2 * count, min(_MOST_SEEN, _BUDGET_PIXELS // _pixels(left[0])))
        places = set(np.linspace(0, len(left) - 1, size).round().astype(int).tolist())
        yield [left[place] for place in sorted(places)]
        left = [each for place, each in enumerate(left) if place not in places]


def survey(
    candidates: Sequence[Candidate],
    labelled: Sequence[Look],
    predictor: Predictor,
    count: int,
    progress: Progress,
) -> list[Seen]:
    """Frames that are not blank, not in the set already, and of the set's number of bands."""
    seen: list[Seen] = []
    failures: list[str] = []
    checksums, has_read = {look.checksum for look in labelled}, False
    for chosen in _rounds(candidates, count):
        progress.start("Choosing", len(chosen), "frames")
        for frame in predictor.read(chosen, failures):
            progress.advance()
            if frame is None or np.isnan(frame.image).all():
                continue
            has_read, candidate = True, frame.candidate
            look = _look(candidate.name, frame.image, _whereabouts(candidate, frame.image))
            if look.checksum not in checksums:
                checksums.add(look.checksum)
                kept = frame if isinstance(candidate.source, Flight) else None
                seen.append(Seen(candidate, look, _doubt(frame), kept))
        progress.finish()
        if failures and not has_read:
            raise InputError(failures[0])
        if len(seen) >= count:
            break
    fitting = _of_the_same_bands(seen, labelled, failures)
    warn_of(list(dict.fromkeys(failures)))
    return fitting


def _of_the_same_bands(seen: list[Seen], labelled: Sequence[Look], faults: list[str]) -> list[Seen]:
    if not seen:
        return []
    ((bands, _),) = Counter(look.bands for look in labelled or [s.look for s in seen]).most_common(
        1
    )
    faults += [
        f"{each.candidate.source.path}: has {each.look.bands} band(s), and the set's frames have "
        f"{bands}. Label it into another folder."
        for each in seen
        if each.look.bands != bands
    ]
    if not (fitting := [each for each in seen if each.look.bands == bands]):
        raise InputError(faults[-1])
    return fitting


def best_of(seen: Sequence[Seen], labelled: Sequence[Look], count: int) -> list[tuple[Seen, str]]:
    """The frames to label, best first, each with the name of one that it overlaps, if any."""
    if not seen:
        return []
    looks = [*(each.look for each in seen), *labelled]
    picks = choose_frames(
        [each.doubt for each in seen],
        np.array([look.description for look in looks]),
        lambda first, second: overlap(looks[first].whereabouts, looks[second].whereabouts),
        count,
    )
    return [(seen[index], "" if other is None else looks[other].name) for index, other in picks]
