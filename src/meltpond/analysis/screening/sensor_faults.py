"""Bad pixels and bad lines. Optics blur every real edge, and no real edge follows a whole line."""

import itertools

import cv2
import numpy as np
from numpy.typing import NDArray

Band = NDArray[np.float32]
Pixels = NDArray[np.bool_]

_SAMPLED_LINES = 16
_SEAM_STEPS = 5  # a seam's step, in typical steps between neighbours
_SEAM_SHARE = 0.6  # of a line's length
_WIDEST_RUN = 0.1  # of the frame's side
_SPIKE_STEPS, _SPIKE_SPREADS = 14, 0.5  # what shows that a frame has bad pixels
_FEWEST_SPIKES = 3
_BAD_PIXEL_STEPS = 8
_FEWEST_SPECKS = 2e-3  # sunlit brash has some too
_FEWEST_BAD_PIXELS = 3e-4  # fewer change nothing, and may be the smallest ponds


def sample_lines(band: Band) -> Band:
    step = max(1, len(band) // _SAMPLED_LINES)
    return np.ascontiguousarray(band[step // 2 :: step])


def typical_step(steps: Band) -> float:
    """The mean of the smaller 80 % of absolute steps, and at least their smallest."""
    ordered = np.sort(steps.ravel()[:: max(1, steps.size // 2000) | 1])
    ordered = ordered[: np.searchsorted(ordered, np.inf)]
    first_above_zero = np.searchsorted(ordered, 0, side="right")
    if first_above_zero == ordered.size:
        return 0.0
    smaller = ordered[: max(1, int(0.8 * ordered.size))]
    return max(float(smaller.mean()), float(ordered[first_above_zero]))


def _is_artificial(band: Band, run: slice, limit: float) -> bool:
    """Whether some columns are too few for a lead, or constant, or as rough as telemetry.

    They must also differ from the columns beside them far more than those do from the next.
    """
    for inside, outside, way in ((run.start, run.start - 1, -1), (run.stop - 1, run.stop, 1)):
        if 0 <= outside + 2 * way < band.shape[1]:
            beside, further = band[:, outside], band[:, outside + 2 * way]
            if not np.mean(np.abs(band[:, inside] - beside) > 2 * np.abs(beside - further)) > 0.65:
                return False
    along = np.abs(np.diff(band[:, run], axis=0))
    return bool(along.shape[1] <= 2 or np.mean(along == 0) > 0.6 or np.mean(along > limit) > 0.6)


def bad_columns(band: Band, steps: Band, typical: float) -> list[slice]:
    """Runs of columns with a seam, or the frame's edge, on both sides.

    Args:
        band: The frame.
        steps: The absolute steps along its `sample_lines`.
        typical: Their `typical_step`.
    """
    limit, width = _SEAM_STEPS * typical, band.shape[1]
    suspects = np.flatnonzero((steps > limit).sum(axis=0) >= 0.45 * len(steps))
    if not suspects.size or not typical or min(band.shape) < 32:
        return []
    whole = np.abs(band[:, suspects + 1] - band[:, suspects])
    is_seam = (whole > limit).sum(axis=0) > _SEAM_SHARE * np.isfinite(whole).sum(axis=0).clip(32)
    seams = [0, *(suspects[is_seam] + 1).tolist(), width]
    runs = [slice(start, stop) for start, stop in itertools.pairwise(seams)]
    # Rows of telemetry also differ from each other, so thin runs side by side count as one too.
    for is_thin, group in itertools.groupby(list(runs), lambda run: run.stop - run.start <= 2):
        if is_thin and len(thin := list(group)) > 1:
            runs.append(slice(thin[0].start, thin[-1].stop))
    return [
        run
        for run in runs
        if run.stop - run.start <= _WIDEST_RUN * width and _is_artificial(band, run, limit)
    ]


def has_bad_pixels(lines: Band, typical: float, spread: float) -> bool:
    """Whether some of the `sample_lines`' pixels stand far out from both their neighbours."""
    limit = max(_SPIKE_STEPS * typical, _SPIKE_SPREADS * spread)
    steps = np.diff(lines)
    rises, falls = steps > limit, steps < -limit
    spikes = (rises[:, :-1] & falls[:, 1:]) | (falls[:, :-1] & rises[:, 1:])
    return bool(typical and np.count_nonzero(spikes) >= _FEWEST_SPIKES)


def bad_pixels(band: Band, typical: float, among: Pixels | bool = True) -> Pixels | None:
    """The pixels that are far from their neighbours' median, and from most of the neighbours."""
    limit = _BAD_PIXEL_STEPS * typical
    filled = np.where(np.isfinite(band), band, np.nanmedian(band[::8]))
    rows, columns = np.nonzero((np.abs(band - cv2.medianBlur(filled, 3)) > limit) & among)
    padded = np.pad(filled, 1, mode="reflect")
    around = np.sort([padded[rows + i, columns + j] for i in range(3) for j in range(3)], axis=0)
    # The tip of a pond is far from its median too, but its neighbours lead up to it.
    is_alone = np.abs(band[rows, columns] - around[4]) > 2 * (around[6] - around[2])
    if np.count_nonzero(is_alone) < _FEWEST_BAD_PIXELS * band.size:
        return None
    found = np.zeros(band.shape, bool)
    found[rows[is_alone], columns[is_alone]] = True
    return found


def saturated_specks(image: NDArray[np.float32]) -> Pixels | None:
    """The pure white or black specks of an 8-bit photograph, if they are many."""

    def is_extreme(pixels: NDArray[np.float32]) -> Pixels:
        return np.asarray((pixels.min(axis=0) >= 255) | (pixels.max(axis=0) <= 0))

    lines = is_extreme(image[:, :: max(1, image.shape[1] // (4 * _SAMPLED_LINES))])
    singles = np.count_nonzero(lines[:, 1:-1] & ~lines[:, :-2] & ~lines[:, 2:])
    if singles < max(
        _FEWEST_SPECKS * lines.size, 0.5 * np.count_nonzero(lines[:, 1:] & ~lines[:, :-1])
    ):
        return None
    found = bad_pixels(image.mean(axis=0), typical=2, among=is_extreme(image))
    return found if found is not None and found.mean() >= _FEWEST_SPECKS else None


def repair(image: NDArray[np.float32], spoiled: Pixels) -> None:
    """Fill specks and thin lines from their neighbours, in place. Wider patches become NaN."""
    square = np.ones((5, 5), np.uint8)
    wide = cv2.morphologyEx(spoiled.view(np.uint8), cv2.MORPH_OPEN, square).view(bool)
    image[:, spoiled] = np.nan
    left = spoiled & ~cv2.dilate(wide.view(np.uint8), square).view(bool)
    for _ in range(2):
        rows, columns = np.nonzero(left)
        if not rows.size:
            return
        padded = np.pad(image, [(0, 0), (1, 1), (1, 1)], constant_values=np.nan)
        around = np.array([padded[:, rows + i, columns + j] for i in range(3) for j in range(3)])
        known = np.isfinite(around)
        with np.errstate(invalid="ignore"):
            means = np.where(known, around, 0).sum(axis=0, dtype=float) / known.sum(axis=0)
        image[:, rows, columns] = means
        left[rows, columns] = np.isnan(means).any(axis=0)
