"""Frames as levels for a screen, fine enough for a page to set its own contrast."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.transforms.exposure import guess_full_scale

_WORLDVIEW_RGB = (5, 3, 2)
_SAMPLE = 200_000
_TAIL_PERCENT = 0.2
_HOT_SPOT_SPANS = 50  # values farther than this many spans from the rest are clipped


@dataclass(frozen=True)
class Display:
    """`levels` is (row, column, 1) in 16 bits or (row, column, 3) in 8, with 0 for no data.

    A level stands for the value `offset + step * level`. `black` and `white` are levels too.
    """

    levels: NDArray[Any] = field(repr=False)
    offset: float
    step: float
    black: float
    white: float

    @property
    def facts(self) -> dict[str, Any]:
        rows, columns, bands = self.levels.shape
        scale = {"offset": self.offset, "step": self.step, "black": self.black, "white": self.white}
        return {"height": rows, "width": columns, "bands": bands, **scale}

    @property
    def picture(self) -> NDArray[np.uint8]:
        """In 8 bits at the first contrast, as (row, column) or (row, column, 3)."""
        shares = (self.levels.astype(np.float32) - self.black) / (self.white - self.black)
        shown = (255 * shares.clip(0, 1)).round().astype(np.uint8)
        return np.asarray(shown[..., 0] if shown.shape[-1] == 1 else shown)


def _shown_bands(image: NDArray[np.float32], rgb: tuple[int, ...] | None) -> NDArray[np.float32]:
    if len(image) < 3:
        return image[:1]
    bands = rgb or (_WORLDVIEW_RGB if len(image) == 8 else None)
    return image[[band - 1 for band in bands]] if bands else image[:3]


def _limits(bands: NDArray[np.float32]) -> tuple[float, float, float, float]:
    """The lowest and the highest value to keep apart, and those of black and of white."""
    sample = bands[:, :: max(1, bands[0].size // _SAMPLE)]
    values = sample[np.isfinite(sample)]
    values = values if values.size else bands[np.isfinite(bands)]
    if not values.size:
        return 0, 1, 0, 1
    black, white = np.percentile(values.astype(float), (_TAIL_PERCENT, 100 - _TAIL_PERCENT))
    if len(bands) == 3:  # open water alone is to stay dark
        full_scale = guess_full_scale(sample)
        white = max(white, full_scale / 4)
        return 0, min(full_scale, 1.5 * white), 0, white
    reach = _HOT_SPOT_SPANS * (white - black) or np.inf
    low = max(float(np.fmin.reduce(bands, axis=None)), black - reach, float(values.min()) - 1e9)
    high = min(float(np.fmax.reduce(bands, axis=None)), white + reach, float(values.max()) + 1e9)
    high = high if high > low else low + 1
    return (low, high, black, white) if white > black else (low, high, low, high)


def to_display(image: NDArray[np.float32], rgb: tuple[int, ...] | None = None) -> Display:
    """Of a (band, row, column) frame; `rgb` names its red, green and blue bands, from 1."""
    bands = _shown_bands(image, rgb)
    low, high, black, white = map(float, _limits(bands))
    levels = np.empty((*bands.shape[1:], len(bands)), "<u2" if len(bands) == 1 else np.uint8)
    top = np.iinfo(levels.dtype).max
    step = (high - low) / (top - 1)
    for number, band in enumerate(bands):
        levels[..., number] = np.fmin(np.fmax((band - low) / step + 1.5, 1), top)
    levels[~np.isfinite(image).all(axis=0)] = 0
    return Display(levels, low - step, step, 1 + (black - low) / step, 1 + (white - low) / step)
