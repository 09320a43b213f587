"""How much ground, or how many frames, a sample needs to stand for the whole result."""

import math
from collections.abc import Sequence
from os import PathLike

import numpy as np
from matplotlib.figure import Figure

from meltpond.analysis.statistics import sampling
from meltpond.analysis.statistics.uncertainty import FEWEST_FRAMES
from meltpond.classes import SURFACE
from meltpond.errors import ConfigError, InputError
from meltpond.io.tables.csv_files import Cell
from meltpond.io.windows import Window
from meltpond.products.studies.study import Study, make_study
from meltpond.report import result_figures
from meltpond.results.fraction_table import FrameRow
from meltpond.results.ground.scales import find_ground
from meltpond.results.masks.reader import StoredMask
from meltpond.results.reading import joined, open_results
from meltpond.results.totals import class_counts, totals

_TITLES = {"mpf": result_figures.MPF, "sic": result_figures.SIC}
_WORDS = {"mpf": "MPF", "sic": "Ice concentration"}
_MOST_MASKS = 200
_MOST_CELLS = 8_000_000
_SMALLEST_SIDE, _LARGEST_SIDE = 8, 256  # both divide a window's side


def _check(margin: float) -> None:
    if not 0 < margin < 1:
        raise ConfigError("--margin is a fraction between 0 and 1, such as 0.02.")


def _rows(spreads: dict[str, list[sampling.Spread]], scale: float) -> list[list[Cell]]:
    return [
        [quantity, step.size * scale, step.samples, step.low, step.high, step.margin]
        for quantity, steps in spreads.items()
        for step in steps
    ]


def _figure(
    spreads: dict[str, list[sampling.Spread]], rows: Sequence[FrameRow], size: str, scale: float
) -> Figure:
    counts = totals(rows, include_flagged=True).counts
    wholes = {result_figures.MPF: counts.mpf, result_figures.SIC: counts.sic}
    return result_figures.spread_figure(
        {_TITLES[q]: s for q, s in spreads.items()}, wholes, size, scale
    )


def _cell_counts(mask: StoredMask, side: int) -> sampling.Counts:
    grid = np.zeros((len(SURFACE), mask.shape[0] // side, mask.shape[1] // side))
    for window, piece in mask.pieces():
        counts = sampling.cell_counts(piece, side)
        Window(window.top // side, window.left // side, *counts.shape[1:]).cut(grid)[:] = counts
    return grid


def study_scale(
    result: str | PathLike[str],
    margin: float = 0.05,
    pixel_size_m: float | None = None,
    include_flagged: bool = False,
) -> Study:
    """Find the aggregate scale: how large a square must be to represent the whole result.

    Args:
        result: A result, a map or a labelled set. Up to 200 of its masks are used.
        margin: How close to the whole's fraction 95 % of the squares must be.
        pixel_size_m: The side of a pixel, if the masks have no place on the ground.
        include_flagged: Use flagged frames too.

    Returns:
        The study, with a row for each quantity and side.

    Raises:
        InputError: If the result has no masks.
    """
    _check(margin)
    whole = joined(open_results(result))
    frames = whole.with_masks(include_flagged)
    frames = frames[:: -(-len(frames) // _MOST_MASKS)]
    size_m = pixel_size_m or find_ground(whole, slice(1), None, include_flagged)[0].pixel_size_m
    pixels, side = sum(math.prod(mask.shape) for _, mask in frames), _SMALLEST_SIDE
    while pixels / side**2 > _MOST_CELLS and side < _LARGEST_SIDE:
        side *= 2
    grids = [_cell_counts(mask, side) for _, mask in frames]
    spreads = {quantity: sampling.spread_by_area(grids, side, quantity) for quantity in _TITLES}
    scale, unit = size_m or 1, "m" if size_m else "px"
    findings = []
    for quantity, steps in spreads.items():
        found = sampling.sufficient_size(steps, margin)
        need = f"squares of {found * scale:.0f} {unit}" if found else "larger squares than fit here"
        findings.append(
            f"{_WORDS[quantity]} within {margin:g} of the whole, 95 times in 100, takes {need}."
        )
    columns = ["quantity", f"side_{unit}", "samples", "low", "high", "margin"]
    figure = _figure(
        spreads, [frame.row for frame, _ in frames], f"Side of a square ({unit})", scale
    )
    title = f"Aggregate scale: {whole.name}"
    return make_study("scale", title, columns, _rows(spreads, scale), findings, figure)


def study_sampling(
    result: str | PathLike[str], margin: float = 0.02, include_flagged: bool = False
) -> Study:
    """Find how many random frames, and how many consecutive ones, represent a flight.

    Args:
        result: A result or a published track.
        margin: How close to the flight's fraction 95 % of the samples must be.
        include_flagged: Use flagged frames too.

    Returns:
        The study, with a row for each quantity and number of consecutive frames.

    Raises:
        InputError: If fewer than 8 frames are counted.
    """
    _check(margin)
    whole = joined(open_results(result))
    rows = [frame.row for frame in whole.counted(include_flagged)]
    if len(rows) < FEWEST_FRAMES:
        raise InputError(f"{result}: has {len(rows)} counted frames. Give {FEWEST_FRAMES} or more.")
    counts, findings = class_counts(rows), []
    spreads = {quantity: sampling.spread_by_run(counts, quantity) for quantity in _TITLES}
    for quantity, steps in spreads.items():
        random = sampling.random_frames_needed(counts, margin, quantity)
        run = sampling.sufficient_size(steps, margin) or f"more than {len(rows) // 2}"
        if random:
            findings.append(
                f"{_WORDS[quantity]} within {margin:g} of all {len(rows)} frames, 95 times in 100, "
                f"takes {random} random frames or {run} consecutive ones."
            )
    columns = ["quantity", "consecutive_frames", "samples", "low", "high", "margin"]
    figure = _figure(spreads, rows, "Consecutive frames", 1)
    return make_study(
        "sampling", f"Sampling: {whole.name}", columns, _rows(spreads, 1), findings, figure
    )
