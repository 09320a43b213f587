"""Reasons not to trust a frame."""

import numpy as np
from numpy.typing import NDArray

from meltpond.io.frames import FrameInfo
from meltpond.transforms.normalisation import pixel_noise

MOST_MISSING = 0.5  # share of a frame's pixels
MOST_TILT_DEGREES = 20.0  # of roll or pitch: a turn, in which the ground is seen obliquely
# Edge strengths. Noise alone reaches about 1, cut-outs of only ice or only water from the
# training frames 4 to 11, and those frames themselves 17 to 34.
FEATURELESS_EDGE = 8.0
EMPTY_EDGE = 3.0
_BLOCK = 4


def edge_strength(band: NDArray[np.float32]) -> float:
    """The step in brightness across a frame's strongest edges, over its pixel noise.

    Steps are taken between blocks of 4 x 4 pixels, 8 apart, less the typical step, so that
    neither noise nor a smooth gradient counts. NaN marks no data.
    """
    rows, columns = (side // _BLOCK * _BLOCK for side in band.shape)
    if min(rows, columns) < 8 * _BLOCK:
        return np.inf  # too small to judge
    by_rows = band[:rows, :columns].reshape(-1, _BLOCK, columns).sum(axis=1)
    blocks = np.add.reduce([by_rows[:, i::_BLOCK] for i in range(_BLOCK)]) / _BLOCK**2
    strongest = 0.0
    for steps in (blocks[2:] - blocks[:-2], blocks[:, 2:] - blocks[:, :-2]):
        steps = np.sort(steps[np.isfinite(steps)])
        if steps.size:
            tail = steps.size // 1000
            strongest = max(strongest, float(steps[-1 - tail] - steps[tail]) / 2)
    # Rounding leaves a trace of structure even in a frame without any noise.
    rounding = float(np.spacing(np.abs(blocks[np.isfinite(blocks)]).max(initial=1e-6)))
    return strongest / max(pixel_noise(band), 4 * rounding)


def is_tilted(info: FrameInfo) -> bool:
    angles = [(angle + 180) % 360 - 180 for angle in (info.roll, info.pitch) if angle is not None]
    return any(abs(angle) > MOST_TILT_DEGREES for angle in angles)
