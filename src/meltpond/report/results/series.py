"""Figures of the frames' fractions: along the track, as histograms, and one by one."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meltpond.analysis.ground.earth import distance_along
from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.report.figure_style import (
    BLACK,
    BLUE,
    MPF,
    RED,
    SIC,
    TWO_COLUMNS,
    JournalFigure,
    is_narrow,
    journal_figure,
    literal,
    new_figure,
    panels,
)
from meltpond.results.fraction_table import FrameRow
from meltpond.results.ground.poses import positions_of

Series = NDArray[np.float64]
MOST_NAMED = 40  # frames or flights that get a line each in a figure
_FEWEST_IN_SERIES = 5
_LONGEST_STEP_S = 300  # between images of one survey
_LEAST_TRAVEL_M = 20
_QUANTITIES = {"mpf": MPF, "sic": SIC}


def _column(rows: Sequence[FrameRow], name: str) -> Series:
    return np.array([getattr(row, name) for row in rows], float)


def _seconds(rows: Sequence[FrameRow]) -> Series | None:
    """The frames' times, if most have one and they differ."""
    seconds = np.array([row.time and row.time.timestamp() for row in rows], float)
    known = seconds[np.isfinite(seconds)]
    return seconds if 2 * len(known) > len(rows) and np.ptp(known) else None


def distances_km(rows: Sequence[FrameRow]) -> Series | None:
    """The distance along the track in the order of time, or None if the frames do not move."""
    seconds, metres = _seconds(rows), np.empty(len(rows))
    order = np.arange(len(rows)) if seconds is None else np.argsort(seconds, kind="stable")
    metres[order] = distance_along(positions_of(rows)[order])
    return metres / 1000 if (metres > _LEAST_TRAVEL_M).any() else None


def is_series(rows: Sequence[FrameRow]) -> bool:
    """Whether the frames follow one another, as on a flight, and are not unrelated pictures."""
    if len(rows) < _FEWEST_IN_SERIES:
        return False
    if (seconds := _seconds(rows)) is not None:
        return bool(np.nanmedian(np.diff(np.sort(seconds))) <= _LONGEST_STEP_S)
    is_one_file = rows[0].source == rows[-1].source
    return is_one_file and (len(rows) > MOST_NAMED or distances_km(rows) is not None)


def time_axis(rows: Sequence[FrameRow]) -> tuple[Series, str]:
    """The time of each frame, or else its number, and the axis's title."""
    if (seconds := _seconds(rows)) is None:
        return _column(rows, "frame"), "Frame"
    seconds, start = seconds - np.nanmin(seconds), min(row.time for row in rows if row.time)
    units = (("Days", 86_400), ("Hours", 3600), ("Minutes", 60), ("Seconds", 1))
    unit, size = next((u for u in units if np.nanmax(seconds) > 3 * u[1]), units[-1])
    return seconds / size, f"{unit} after {start:%Y-%m-%d %H:%M:%S} UTC"


@journal_figure
def series_figure(rows: Sequence[FrameRow], width: float = TWO_COLUMNS) -> JournalFigure:
    """MPF and concentration against time and, if the frames move, against distance."""
    distances, abscissas = distances_km(rows), [time_axis(rows)]
    if distances is not None:
        abscissas.append((distances, "Distance along the track (km)"))
    across = 1 if is_narrow(width) else len(abscissas)
    figure = new_figure(width, 2.7 * len(abscissas) / across + 0.2)
    grid: Any = figure.subplots(2 * len(abscissas) // across, across, squeeze=False)
    is_flagged, size = np.array([bool(row.flags) for row in rows]), 1 if len(rows) > 300 else 2.5
    for pair, (along, label) in zip(grid.T.reshape(-1, 2), abscissas, strict=True):
        for axes, (name, title) in zip(pair, _QUANTITIES.items(), strict=True):
            points = np.stack([along, _column(rows, name)])
            axes.plot(*points[:, ~is_flagged], "o", color=BLUE, ms=size, mew=0, label="not flagged")
            axes.plot(*points[:, is_flagged], "x", color=RED, ms=size + 1, mew=0.5, label="flagged")
            axes.set_ylabel(title)
            axes.spines[["top", "right"]].set_visible(False)
        pair[0].sharex(pair[1])
        pair[0].tick_params(labelbottom=False)
        pair[1].set_xlabel(label)
    if is_flagged.any():
        figure.legend(handles=grid[0, 0].lines, loc="outside upper right", ncols=2, markerscale=2)
    figure.align_ylabels()
    kilometres = [None] * len(rows) if distances is None else distances.tolist()
    figure.numbers = lambda: (
        ("source", "frame", "time", "distance_km", "mpf", "sic", "flags"),
        [
            (row.source, row.frame, row.time, km, row.mpf, row.sic, "|".join(row.flags))
            for row, km in zip(rows, kilometres, strict=True)
        ],
    )
    return figure


@journal_figure
def histogram_figure(
    rows: Sequence[FrameRow], ground_m2: Series | None = None, width: float = TWO_COLUMNS
) -> JournalFigure:
    """The frames' fractions. Each frame counts by its `ground_m2`, if that is given."""
    figure, each = panels(2, width, 1.8)
    weights = np.ones(len(rows)) if ground_m2 is None else ground_m2
    share, table = "Share of the frames" if ground_m2 is None else "Share of the ground", []
    for axes, (name, title) in zip(each, _QUANTITIES.items(), strict=True):
        values, bins = _column(rows, name), int(np.clip(len(rows) ** 0.5, 8, 40))
        known = np.isfinite(values)
        limits = None if known.any() and np.ptp(values[known]) > 1e-6 else (0, 1)
        shares, edges = np.histogram(values[known], bins, limits, weights=weights[known])
        shares = shares / (shares.sum() or 1)
        axes.bar(edges[:-1], shares, np.diff(edges), align="edge", color=BLUE, ec="white")
        axes.set(xlabel=title, ylabel=share, ylim=(0, 1.05 * shares.max() or 1))
        table += [(name, *numbers) for numbers in np.c_[edges[:-1], edges[1:], shares].tolist()]
    figure.numbers = lambda: (("quantity", "from", "to", "share"), table)
    return figure


def draw_estimates(
    axes: Any,
    places: ArrayLike | Sequence[Any],
    estimates: Sequence[Estimate],
    is_flat: bool = False,
) -> None:
    """A dot for each value, on a line for its interval. `is_flat` puts values on the x axis."""
    values, lows, highs, _ = np.array([astuple(each) for each in estimates], float).T
    (axes.hlines if is_flat else axes.vlines)(places, lows, highs, color=BLUE)
    axes.plot(*((values, places) if is_flat else (places, values)), "o", color=BLUE, clip_on=False)


@journal_figure
def estimates_figure(
    names: Sequence[str],
    estimates: Sequence[tuple[Estimate, Estimate]],
    whole: tuple[Estimate, Estimate],
    width: float = TWO_COLUMNS,
) -> JournalFigure:
    """The MPF and concentration of each flight or image, with a line at those of the whole."""
    figure, each = panels(2, width, 0.16 * len(names) + 0.55)
    for side, (axes, title) in enumerate(zip(each, _QUANTITIES.values(), strict=True)):
        draw_estimates(axes, range(len(names)), [pair[side] for pair in estimates], is_flat=True)
        if whole[side].value is not None:
            axes.axvline(whole[side].value, color=BLACK, lw=0.6, ls="--", zorder=1)
        axes.set_yticks(range(len(names)), [literal(name, 26) for name in names])
        axes.tick_params(labelleft=side == 0 or is_narrow(width))
        low, high = axes.get_xlim()
        axes.set(xlabel=title, xlim=(max(low, 0), min(high, 1)), ylim=(len(names) - 0.5, -0.5))
        axes.grid(axis="y", color="0.92", lw=0.5)
    figure.numbers = lambda: (
        ("name", *(name + end for name in _QUANTITIES for end in ("", "_low", "_high"))),
        [
            (name, *astuple(mpf)[:3], *astuple(sic)[:3])
            for name, (mpf, sic) in zip(names, estimates, strict=True)
        ],
    )
    return figure
