"""A simple random sample of a result's pixels, and the frames of the input that they are in."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from meltpond.analysis.fractions import PixelCounts, pool
from meltpond.classes import NODATA
from meltpond.errors import InputError
from meltpond.inference.candidates import open_members
from meltpond.inference.inputs import Member
from meltpond.inference.settings import Settings
from meltpond.io.frames import FrameInfo, FrameSource
from meltpond.io.images.reader import ImageFile
from meltpond.io.windows import Window
from meltpond.results.masks.reader import StoredMask
from meltpond.results.reading import StoredFrame, joined, open_results

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pixel:
    """`source` is the input's file as the result names it, and `frame` is 0 for an image."""

    source: str
    frame: int
    row: int
    column: int


@dataclass(frozen=True)
class MappedFrame:
    """A frame of the input with the result's mask of it."""

    source: FrameSource
    index: int
    mask: StoredMask
    counts: PixelCounts

    @property
    def pixels(self) -> int:
        return self.counts.pond + self.counts.ice + self.counts.ocean

    @property
    def info(self) -> FrameInfo:
        return self.source.info(self.index)


Population = dict[tuple[str, int], MappedFrame]  # by a pixel's `source` and `frame`


def _members_by_name(members: Sequence[Member]) -> dict[str, Member]:
    """By their place in the input, and by their bare names where those are distinct."""
    by_stem = defaultdict(list)
    for member in members:
        by_stem[PurePosixPath(member.name).stem].append(member)
    distinct = {stem: found[0] for stem, found in by_stem.items() if len(found) == 1}
    return distinct | {member.name: member for member in members}


def _mapped(frame: StoredFrame, mask: StoredMask, source: FrameSource) -> MappedFrame:
    row = frame.row
    index = 0 if isinstance(source, ImageFile) else row.frame
    time = source.info(index).time if index < len(source) else None
    if index >= len(source) or (
        time and row.time and abs((time - row.time).total_seconds()) > 0.01
    ):
        raise InputError(
            f"{source.path}: is not what {mask.path.name} was made from, since their frames or "
            "times differ. Give the input that was classified."
        )
    return MappedFrame(source, index, mask, PixelCounts(row.pond, row.ice, row.ocean, row.nodata))


def open_population(
    path: Path, result: Path, include_flagged: bool = False, variable: str | None = None
) -> Population:
    """The frames that are in both an input and its result."""
    members = _members_by_name(open_members(path, Settings(variable=variable)))
    frames = joined(open_results(result)).with_masks(include_flagged)
    population: Population = {}
    sources = {frame.row.source for frame, _ in frames} & set(members)
    named = {members[name].name for name in sources}
    for frame, mask in frames:
        name = frame.row.source
        member = members.get(name if name in sources else PurePosixPath(name).stem)
        if member and (name in sources or member.name not in named):
            mapped = _mapped(frame, mask, member.source)
            if population.setdefault((name, mapped.index), mapped) is not mapped:
                raise InputError(f"{result}: has several masks of {name}. Give one of its tables.")
    if not population:
        raise InputError(
            f"{result}: has no mask of {path}, but of {frames[0][0].row.source}. Give the input "
            "that was classified."
        )
    if len(population) < len(frames):
        _log.info("%d of the result's %d frames are of this input.", len(population), len(frames))
    if not (with_data := {key: frame for key, frame in population.items() if frame.pixels}):
        raise InputError(f"{result}: no pixel of it has a class. Give another result.")
    return with_data


def mapped_counts(population: Population) -> PixelCounts:
    return pool(frame.counts for frame in population.values())


def _locate(frame: MappedFrame, ranks: Sequence[int]) -> dict[int, tuple[int, int]]:
    """The (row, column) of the pixels that come at these places among those with a class."""
    places, passed = {}, 0
    for window, piece in frame.mask.pieces():
        valid = np.flatnonzero(piece != NODATA)
        for rank in (rank for rank in ranks if passed <= rank < passed + len(valid)):
            row, column = divmod(int(valid[rank - passed]), window.columns)
            places[rank] = (window.top + row, window.left + column)
        passed += len(valid)
    if passed != frame.pixels:
        raise InputError(
            f"{frame.mask.path}: has changed since its table was written. Run `predict` again."
        )
    return places


def draw_pixels(population: Population, numbers: range, seed: int) -> list[Pixel]:
    """Every pixel with a class is as likely. A draw depends on its number and the seed alone."""
    keys = list(population)
    ends = np.cumsum([population[key].pixels for key in keys])
    draws = []
    for number in numbers:
        rank = int(np.random.default_rng([seed, number]).integers(ends[-1]))
        place = int(np.searchsorted(ends, rank, side="right"))
        draws.append((keys[place], rank - int(ends[place - 1] if place else 0)))
    places = {
        key: _locate(population[key], [rank for other, rank in draws if other == key])
        for key in {key for key, _ in draws}
    }
    return [Pixel(*key, *places[key][rank]) for key, rank in draws]


def predicted_classes(population: Population, pixels: Sequence[Pixel]) -> list[int]:
    by_frame = defaultdict(set)
    for pixel in pixels:
        by_frame[pixel.source, pixel.frame].add(pixel)
    classes = {}
    for key, own in by_frame.items():
        mask = population[key].mask
        for window, piece in mask.pieces():
            for pixel in own:
                spot = Window(pixel.row, pixel.column, 1, 1).within(window)
                if 0 <= spot.top < window.rows and 0 <= spot.left < window.columns:
                    classes[pixel] = int(piece[spot.top, spot.left])
        if any(classes.get(pixel, NODATA) == NODATA for pixel in own):
            raise InputError(
                f"{mask.path}: has no class at a pixel of the sample, so it has changed since "
                "that was drawn. Start a new assessment with -o."
            )
    return [classes[pixel] for pixel in pixels]
