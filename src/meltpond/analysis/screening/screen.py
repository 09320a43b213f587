"""Screening a frame before it is classified. A clean frame comes back as the same array.

Every rule first looks at a few of the pixels, so a clean frame costs little.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.screening import sensor_faults
from meltpond.analysis.screening.borders import Colour, find_borders, known_borders
from meltpond.analysis.screening.outliers import (
    Values,
    optical_outliers,
    saturated_patches,
    sorted_sample,
    thermal_outliers,
)
from meltpond.analysis.screening.overlays import find_overlays
from meltpond.analysis.screening.sensor_faults import Band, Pixels
from meltpond.io.frames import FrameInfo
from meltpond.io.sensors.byte_order import has_swapped_bytes, swap_bytes

Image = NDArray[np.float32]
Steps = tuple[Band, Band, float]  # some lines, the steps along them, and the typical step
# The causes, as the record and the summary name them.
BORDER, OVERLAY, OUTLIER = "empty border", "text or scale bar", "far from all surfaces"
BAD_LINE, BAD_PIXEL, SWAPPED = "bad line", "bad pixel", "swapped bytes"
_SMALLEST_SIDE_PX = 16
_MOST_FROM_UNIFORM = 0.07  # the Kolmogorov-Smirnov distance of an equalised histogram


@dataclass(frozen=True)
class Rules:
    """What is known of a frame's place, and what is to be looked for.

    Attributes:
        borders: For a window of a large image, the values of that image's borders.
        is_sample: Whether the rows are a sample of a large image, and so not adjacent.
        keeps_objects: Whether warm or bright objects may be a class, as among a user's own.
    """

    borders: Sequence[Colour] | None = None
    is_sample: bool = False
    keeps_objects: bool = False


@dataclass
class Screened:
    """A frame in which spoiled pixels are repaired or NaN, and those pixels by their cause."""

    image: Image
    spoiled: dict[str, Pixels] = field(default_factory=dict)
    borders: tuple[Colour, ...] = ()
    flags: tuple[str, ...] = ()
    _steps: dict[int, Steps] = field(default_factory=dict, repr=False)

    def steps(self, band: int) -> Steps:
        """Those along the rows of a band, which several rules need."""
        if band not in self._steps:
            self._steps[band] = _steps(self.image[band])
        return self._steps[band]

    def remove(self, cause: str, pixels: Pixels | None, repairs: bool = False) -> None:
        if pixels is None or not (pixels := pixels & np.isfinite(self.image).all(axis=0)).any():
            return
        self.image = self.image if self.spoiled else self.image.copy()  # the caller's stays whole
        self._steps.clear()
        self.spoiled[cause] = self.spoiled.get(cause, False) | pixels
        if repairs:
            sensor_faults.repair(self.image, pixels)
        else:
            self.image[:, pixels] = np.nan


def _steps(band: Band) -> Steps:
    lines = sensor_faults.sample_lines(band)
    steps = np.abs(np.diff(lines))
    return lines, steps, sensor_faults.typical_step(steps)


def _bad_lines(frame: Screened, rules: Rules, skips_black: bool) -> Pixels | None:
    found = None
    for number, band in enumerate(frame.image):
        for view, turns in [(band, False), (band.T, True)][: 1 if rules.is_sample else 2]:
            _, steps, typical = _steps(view) if turns else frame.steps(number)
            for run in sensor_faults.bad_columns(view, steps, typical):
                is_at_edge = run.start == 0 or run.stop == view.shape[1]
                if skips_black and is_at_edge and not view[:, run].any():
                    continue
                found = np.zeros(band.shape, bool) if found is None else found
                (found.T if turns else found)[:, run] = True
    return found


def _screen_any(image: Image, info: FrameInfo, rules: Rules, skips_black: bool) -> Screened:
    frame = Screened(image)
    if info.bits == 16 and len(image) == 1 and has_swapped_bytes(image[0]):
        frame = Screened(swap_bytes(image), {SWAPPED: np.isfinite(image[0])})
    if info.bits == 8 and not rules.is_sample:
        frame.remove(OVERLAY, find_overlays(frame.image))
    if rules.borders is None:
        borders = find_borders(frame.image, info.bits, skips_black, not rules.is_sample)
    else:
        borders = known_borders(frame.image, info.bits, rules.borders)
    frame.borders = tuple(borders)
    for pixels in borders.values():
        frame.remove(BORDER, pixels)
    frame.remove(BAD_LINE, _bad_lines(frame, rules, skips_black), repairs=True)
    return frame


def _is_equalised(values: Values) -> bool:
    """Whether all grey levels are about equally frequent, as after a camera's automatic gain."""
    span = float(values[-1] - values[0])
    evenly = np.linspace(0, 1, values.size)
    return span > 200 and np.abs((values - values[0]) / span - evenly).max() < _MOST_FROM_UNIFORM


def screen_thermal(image: Image, info: FrameInfo, rules: Rules) -> Screened:
    """Screen a (band, row, column) thermal frame in any unit."""
    if min(image.shape[1:]) < _SMALLEST_SIDE_PX or len(image) != 1:
        return Screened(image)
    with np.errstate(invalid="ignore", over="ignore"):
        frame = _screen_any(image, info, rules, skips_black=False)
        lines, _, typical = frame.steps(0)
        if (values := sorted_sample(frame.image[0])).size < 100:
            return frame
        spread = float(values[-values.size // 10] - values[values.size // 10])
        if sensor_faults.has_bad_pixels(lines, typical, spread):
            frame.remove(BAD_PIXEL, sensor_faults.bad_pixels(frame.image[0], typical), repairs=True)
            values = sorted_sample(frame.image[0])
        if not rules.keeps_objects:
            outliers = thermal_outliers(frame.image[0], values, typical, info)
            frame.remove(OUTLIER, outliers, repairs=True)
    frame.flags = ("equalised",) if info.bits == 8 and _is_equalised(values) else ()
    return frame


def screen_optical(image: Image, info: FrameInfo, rules: Rules) -> Screened:
    """Screen a (band, row, column) optical image. Its black border is left to the normalisation."""
    if min(image.shape[1:]) < _SMALLEST_SIDE_PX:
        return Screened(image)
    with np.errstate(invalid="ignore", over="ignore"):
        frame = _screen_any(image, info, rules, skips_black=True)
        if info.bits == 8:
            frame.remove(BAD_PIXEL, sensor_faults.saturated_specks(frame.image), repairs=True)
        if not rules.keeps_objects:
            find = saturated_patches if info.bits == 8 else optical_outliers
            frame.remove(OUTLIER, find(frame.image), repairs=True)
    return frame
