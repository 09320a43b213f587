"""The results of two cameras on their common ground, through the transforms of `align`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from meltpond.alignment.matching import MatchedPair, is_optical, match_results
from meltpond.alignment.table import read_alignment
from meltpond.analysis.registration.ponds import Ponds, SizeClass, found_by_size, match_ponds
from meltpond.analysis.registration.resampling import mask_on_thermal
from meltpond.classes import NODATA
from meltpond.errors import InputError
from meltpond.results.ground.scales import find_ground
from meltpond.results.stored import StoredResult

Mask = NDArray[np.uint8]
Item = TypeVar("Item")


@dataclass(frozen=True)
class PondComparison:
    """The ponds of each camera, and whether the other camera has them too.

    Attributes:
        unit: That of the areas: `m2`, or thermal `pixels` if their size is unknown.
        names: The name of each pair.
        visible: The ponds of each pair's photograph, on the thermal grid.
        thermal: The ponds of each pair's thermal frame.
    """

    unit: str
    names: Sequence[str] = field(repr=False)
    visible: Sequence[Ponds] = field(repr=False)
    thermal: Sequence[Ponds] = field(repr=False)

    @property
    def visible_by_size(self) -> list[SizeClass]:
        """The visible ponds by size, and how many of them the thermal camera finds."""
        return found_by_size(self.visible)

    @property
    def thermal_by_size(self) -> list[SizeClass]:
        """The thermal ponds by size, and how many of them the photographs confirm."""
        return found_by_size(self.thermal)


@dataclass(frozen=True)
class CommonGround:
    """Two results, with the thermal one first, and their frames that an alignment pairs.

    `is_swapped` says that the thermal result was given as B.
    """

    thermal: StoredResult
    visible: StoredResult
    matches: Sequence[MatchedPair]
    is_swapped: bool

    def as_given(self, thermal: Item, visible: Item) -> tuple[Item, Item]:
        """Two things in the order of A and B."""
        return (visible, thermal) if self.is_swapped else (thermal, visible)

    def masks_as_given(self, match: MatchedPair) -> tuple[Mask, Mask]:
        return self.as_given(*self.masks(match))

    def masks(self, match: MatchedPair) -> tuple[Mask, Mask]:
        """The thermal and the visible mask on the thermal grid, where both have data."""
        ours, theirs = self.thermal.frames[match.thermal], self.visible.frames[match.visible]
        assert ours.mask
        assert theirs.mask
        assert match.pair.transform
        thermal, visible = ours.mask.read(), theirs.mask.read()
        if not match.is_on_grid:
            visible = mask_on_thermal(visible, match.pair.transform)
        outside = (thermal == NODATA) | (visible == NODATA)
        return np.where(outside, NODATA, thermal), np.where(outside, NODATA, visible)

    def pixel_sizes_m(self, given_m: float | None) -> list[float] | None:
        """Of each match's thermal frame, if all are known."""
        if given_m:
            return [given_m] * len(self.matches)
        frames = {id(f.mask): f for f in (self.thermal.frames[m.thermal] for m in self.matches)}
        result = replace(self.thermal, frames=tuple(frames.values()))
        grounds = find_ground(result, slice(None), include_flagged=True)
        known = {id(ground.mask): ground.pixel_size_m for ground in grounds}
        sizes = [known.get(id(self.thermal.frames[m.thermal].mask)) or 0 for m in self.matches]
        return sizes if all(sizes) else None


def ponds_of(thermal: Mask, visible: Mask, pixel_size_m: float) -> tuple[Ponds, Ponds]:
    area = pixel_size_m**2
    return match_ponds(thermal, visible, area), match_ponds(visible, thermal, area)


def common_ground(folder: Path, first: StoredResult, second: StoredResult) -> CommonGround:
    """Pair the frames of two results as an alignment does. Either may be the thermal one."""
    pairs = read_alignment(folder)
    for result in (first, second):
        result.with_masks(include_flagged=True)
    ways = [
        CommonGround(thermal, visible, match_results(pairs, thermal, visible), is_swapped)
        for thermal, visible, is_swapped in ((first, second, False), (second, first, True))
    ]
    best = max(ways, key=lambda way: (len(way.matches), is_optical(way.visible)))
    if not any(match.pair.transform for match in best.matches):
        raise InputError(
            f"{folder}: none of its aligned pairs is in both {first.name} and {second.name}, by "
            "name and size. Give the results of `predict` for the two inputs of `align`."
        )
    return best
