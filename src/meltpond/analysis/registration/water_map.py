"""A map of how much of each pixel is water, and its structure at any resolution."""

from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.registration.transform import Shape, shrunk

Plane = NDArray[np.float32]

_LEAST_STRUCTURE = 0.004  # the standard deviation of a map with one speck in it
_SOFT_LIMIT = 0.12  # stronger structure is compressed, so that leads do not outweigh ponds
_LEAST_SIDE_PX = 32
_OCTAVE_STEPS = 8


def band_pass(water: Plane, fine_px: float = 0.8, coarse_px: float = 3.5) -> Plane:
    """The structure between two sizes, in -1 to 1. NaN stays NaN, and makes no edge."""
    valid = np.isfinite(water)
    filled, weight = np.where(valid, water, np.float32(0)), valid.astype(np.float32)

    def mean(sigma_px: float) -> Plane:
        total = cv2.GaussianBlur(filled, (0, 0), sigma_px)
        if not valid.all():
            total = total / (cv2.GaussianBlur(weight, (0, 0), sigma_px) + 1e-6)
        return np.asarray(total, np.float32)

    difference = mean(fine_px) - mean(coarse_px)
    structure = difference / np.sqrt(difference**2 + _SOFT_LIMIT**2)
    return np.asarray(np.where(valid, structure, np.nan), np.float32)


@dataclass(frozen=True, eq=False)
class WaterMap:
    """`water` is (row, column), from 0 for ice to 1 for pond or ocean, with NaN for no data."""

    water: Plane
    _reduced: dict[int, Plane] = field(default_factory=dict, repr=False)

    @property
    def shape(self) -> Shape:
        return self.water.shape[0], self.water.shape[1]

    @cached_property
    def side_px(self) -> float:
        """The side of a square as large as the part that has data."""
        return float(np.sqrt(np.isfinite(self.reduced(8)).mean() * self.water.size))

    @property
    def share(self) -> float:
        """The share of water in the part that has data."""
        return float(np.nanmean(self.reduced(8)))

    @cached_property
    def structure(self) -> float:
        """The standard deviation of the water's share between places that are near each other."""
        if self.side_px < _LEAST_SIDE_PX:
            return 0.0
        return float(np.nanstd(band_pass(self.reduced(self.side_px / 80)))) * _SOFT_LIMIT

    @property
    def is_featureless(self) -> bool:
        """Whether it is too uniform or too small to match, as open water or level ice is."""
        return not self.structure > _LEAST_STRUCTURE

    def reduced(self, factor: float) -> Plane:
        """The map averaged down by about `factor`. Scattered pixels without data are filled in."""
        step = max(0, round(_OCTAVE_STEPS * np.log2(factor)))
        if step and step not in self._reduced:
            octave = (step - 1) // _OCTAVE_STEPS
            source = self.reduced(2**octave)
            rest = 2 ** (step / _OCTAVE_STEPS - octave)
            valid = np.isfinite(source)
            if valid.all():
                self._reduced[step] = shrunk(source, rest)
            else:
                share = shrunk(valid.astype(np.float32), rest)
                total = shrunk(np.where(valid, source, np.float32(0)), rest)
                self._reduced[step] = total / np.where(share > 0.5, share, np.float32(np.nan))
        return self._reduced[step] if step else self.water


def water_map(probability: Plane, grey: Plane) -> WaterMap:
    """Join a model's probability of water with the image's own grey levels, both (row, column).

    The model removes shadows and drift, and says which way up the levels are. The levels add
    the faint ponds that the model does not commit to.
    """
    valid = np.isfinite(probability) & np.isfinite(grey)
    water, levels = probability[::3, ::3][valid[::3, ::3]], grey[::3, ::3][valid[::3, ::3]]
    is_water = water > 0.5
    if min(is_water.sum(), (~is_water).sum()) >= 10:
        of_ice, of_water = np.median(levels[~is_water]), np.median(levels[is_water])
        if of_ice != of_water:
            scaled = ((grey - of_ice) / (of_water - of_ice)).clip(-0.3, 1.5)
            probability = (probability + scaled) / 2
    return WaterMap(np.where(valid, probability, np.nan).astype(np.float32))
