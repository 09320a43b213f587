"""Figures of comparisons, shapes and studies. Fractions are from 0 to 1."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from datetime import date

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from numpy.typing import ArrayLike, NDArray

from meltpond.analysis.statistics.sampling import Spread
from meltpond.analysis.statistics.shapes import fractal_dimension, size_distribution
from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.report.figure_style import (
    BLACK,
    BLUE,
    ORANGE,
    TWO_COLUMNS,
    JournalFigure,
    is_narrow,
    journal_figure,
    literal,
    panels,
)
from meltpond.report.figure_style import MPF as MPF
from meltpond.report.figure_style import SIC as SIC
from meltpond.report.results.series import draw_estimates, time_axis
from meltpond.results.fraction_table import FrameRow


@journal_figure
def agreement_figure(
    first: ArrayLike, second: ArrayLike, names: Sequence[str], width: float = TWO_COLUMNS
) -> JournalFigure:
    """A scatter plot, and Bland and Altman's of the difference against the mean."""
    ours, theirs = np.array(first, float), np.array(second, float)
    figure, (scatter, altman) = panels(2, width, 2.8)
    style = {"color": BLUE, "alpha": 0.7 if len(ours) < 300 else 0.25, "linewidths": 0, "s": 10}
    top = 1.05 * max(ours.max(), theirs.max(), 0.01)
    scatter.plot([0, top], [0, top], color=BLACK, lw=0.6)
    scatter.scatter(theirs, ours, **style)
    a, b = (literal(name, 26) for name in names)
    scatter.set(ylabel=f"MPF of A, {a}", xlabel=f"MPF of B, {b}")
    scatter.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    errors = ours - theirs
    altman.scatter((ours + theirs) / 2, errors, **style)
    altman.axhline(errors.mean(), color=ORANGE, label="bias")
    for sign in (-1, 1) if len(errors) > 2 else ():
        label = "95 % limits of agreement" if sign > 0 else None
        altman.axhline(
            errors.mean() + sign * 1.96 * errors.std(ddof=1), color=ORANGE, ls="--", label=label
        )
    altman.set(xlabel="Mean of both MPFs", ylabel="A minus B")
    figure.legend(loc="outside upper right", ncols=2)
    figure.numbers = lambda: (
        ("mpf_a", "mpf_b", "difference"),
        np.c_[ours, theirs, errors].tolist(),
    )
    return figure


@journal_figure
def along_track_figure(
    rows: Sequence[FrameRow], lines: Mapping[str, ArrayLike], width: float = TWO_COLUMNS
) -> JournalFigure:
    figure, (axes,) = panels(1, width)
    along, label = time_axis(rows)
    for (name, values), colour, marker in zip(lines.items(), (BLUE, ORANGE), "o^", strict=True):
        style = {"color": colour, "ms": 1 if len(rows) > 300 else 3, "label": literal(name, 40)}
        axes.plot(along, np.array(values, float), marker, **style)
    axes.set(xlabel=label, ylabel=MPF)
    figure.legend(loc="outside upper right", ncols=1 if is_narrow(width) else 2)
    return figure


@journal_figure
def shapes_figure(
    shapes: Mapping[str, tuple[NDArray[np.float64], NDArray[np.float64]]],
    unit: str,
    pixel_area: float,
    width: float = TWO_COLUMNS,
) -> JournalFigure:
    """For each kind's areas and perimeters: the size distribution and the fractal dimension."""
    figure, (sizes, fractal) = panels(2, width)
    for (kind, (areas, perimeters)), colour, mark in zip(
        shapes.items(), (BLUE, ORANGE), "os", strict=True
    ):
        edges, counts = size_distribution(areas)
        style = {"marker": mark, "color": colour, "label": kind}
        density = counts / np.diff(edges) / max(1, len(areas))
        sizes.plot(np.sqrt(edges[1:] * edges[:-1])[counts > 0], density[counts > 0], **style)
        fractal.plot(
            *np.reshape(fractal_dimension(areas, perimeters, pixel_area), (-1, 2)).T, **style
        )
    for axes in (sizes, fractal):
        axes.set_xlabel(f"Area ({unit}²)")
        if any(len(line.get_xdata()) for line in axes.lines):
            axes.set(xscale="log", yscale="log" if axes is sizes else "linear")
        else:
            axes.set_xticks([])
            axes.text(0.5, 0.5, "Too few objects", ha="center", transform=axes.transAxes)
    sizes.set_ylabel(f"Probability density (1/{unit}²)")
    fractal.set(ylabel="Fractal dimension of the outline", ylim=(0.95, 2.05))
    sizes.legend()
    return figure


@journal_figure
def spread_figure(
    spreads: Mapping[str, Sequence[Spread]],
    wholes: Mapping[str, float | None],
    size: str,
    scale: float,
    width: float = TWO_COLUMNS,
) -> JournalFigure:
    """For MPF and concentration, the range that holds 95 % of the samples of each size."""
    figure, each = panels(len(spreads), width)
    for axes, (title, steps) in zip(each, spreads.items(), strict=True):
        axes.set(xlabel=size, ylabel=title)
        if steps:
            sizes, lows, highs = np.transpose([(scale * s.size, s.low, s.high) for s in steps])
            axes.fill_between(sizes, lows, highs, color=BLUE, alpha=0.35, label="95 % of samples")
            axes.axhline(wholes[title] or 0, color=BLACK, label="the whole")
            axes.set_xscale("log")
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    figure.numbers = lambda: (
        ("quantity", size, "low", "high", "whole"),
        [(q, scale * s.size, s.low, s.high, wholes[q]) for q in spreads for s in spreads[q]],
    )
    return figure


@journal_figure
def season_figure(
    days: Sequence[date], estimates: Mapping[str, Sequence[Estimate]], width: float = TWO_COLUMNS
) -> JournalFigure:
    figure, each = panels(len(estimates), width)
    for axes, (title, own) in zip(each, estimates.items(), strict=True):
        draw_estimates(axes, days, own)
        axes.set(xlabel="Day (UTC), with 95 % intervals", ylabel=title)
        axes.set_xlim(np.array([days[0], days[-1]], "datetime64[D]") + np.array([-2, 2]))
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    figure.numbers = lambda: (
        ("quantity", "day", "value", "low", "high", "effective_frames"),
        [
            (quantity, day.isoformat(), *astuple(estimate))
            for quantity, own in estimates.items()
            for day, estimate in zip(days, own, strict=True)
        ],
    )
    return figure


@journal_figure
def coarsening_figure(
    sizes: Sequence[float], size: str, lines: Mapping[str, ArrayLike], width: float = TWO_COLUMNS
) -> JournalFigure:
    figure, each = panels(len(lines), width, 1.9)
    for axes, (title, values) in zip(each, lines.items(), strict=True):
        axes.semilogx(sizes, np.array(values, float), "o-", color=BLUE)
        axes.set(xlabel=size, ylabel=title)
        axes.set_xticks(sizes, [f"{value:.3g}" for value in sizes])
        axes.minorticks_off()
    return figure
