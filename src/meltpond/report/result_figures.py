"""Figures of fractions, tracks and shapes. Fractions are in percent; every axis has its unit."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from meltpond.analysis.statistics.pairing import points_on_earth
from meltpond.analysis.statistics.sampling import Spread
from meltpond.analysis.statistics.shapes import fractal_dimension, size_distribution
from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.classes import NODATA, SURFACE
from meltpond.report.figures import LINE_COLOURS, literal, new_figure
from meltpond.results.fraction_table import FrameRow

BLUE, ORANGE, GREEN, _, _, RED, BLACK = LINE_COLOURS
MPF, SIC = "Melt pond fraction (%)", "Ice concentration (%)"
_COLOUR_MAP = "cividis"


def _panels(count: int, width: float = 4.6, height: float = 3.6) -> tuple[Figure, Any]:
    figure = new_figure(width * count, height)
    panels = figure.subplots(1, count, squeeze=False)[0]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _percent(fractions: ArrayLike | Sequence[float | None]) -> NDArray[np.float64]:
    return np.asarray(100 * np.array(fractions, float))


def _along(rows: Sequence[FrameRow]) -> tuple[NDArray[np.float64], str]:
    times = [row.time for row in rows if row.time]
    if len(times) < len(rows) or min(times) == max(times):
        return np.array([row.frame for row in rows], float), "Frame"
    seconds = np.array([(time - min(times)).total_seconds() for time in times])
    unit, size = ("Minutes", 60) if seconds.max() < 86_400 else ("Days", 86_400)
    return seconds / size, f"{unit} after {min(times):%Y-%m-%d %H:%M:%S} UTC"


def track_figure(rows: Sequence[FrameRow]) -> Figure | None:
    """Seen from above the track's middle, so that it keeps its shape at the pole."""
    placed = [row for row in rows if row.lat is not None and row.lon is not None]
    if not placed:
        return None
    points = points_on_earth(np.array([r.lat for r in placed]), np.array([r.lon for r in placed]))
    x, y, z = points.mean(axis=0)
    lat, lon = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    east = points @ [-np.sin(lon), np.cos(lon), 0] / 1000
    north = points @ [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)] / 1000
    mpf = _percent([None if row.flags else row.mpf for row in placed])
    figure, (axes,) = _panels(1, 6.4, 4.8)
    axes.plot(
        east[np.isnan(mpf)], north[np.isnan(mpf)], "x", color=RED, ms=3, label="flagged or no ice"
    )
    dots = axes.scatter(east, north, 14, mpf, cmap=_COLOUR_MAP, linewidths=0, zorder=3)
    figure.colorbar(dots, label=MPF)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel(f"East of {np.degrees(lon):.2f}° E (km)")
    axes.set_ylabel(f"North of {np.degrees(lat):.2f}° N (km)")
    if np.isnan(mpf).any():
        axes.legend(frameon=False)
    return figure


def series_figure(rows: Sequence[FrameRow]) -> Figure:
    figure = new_figure(9.5, 4.6)
    (along, label), is_flagged = _along(rows), np.array([bool(row.flags) for row in rows])
    panels = figure.subplots(2, 1, sharex=True)
    for axes, column, title in zip(panels, ("mpf", "sic"), (MPF, SIC), strict=True):
        values = _percent([getattr(row, column) for row in rows])
        size = 2 if len(rows) > 300 else 5
        axes.plot(
            along[~is_flagged], values[~is_flagged], ".", color=BLUE, ms=size, label="counted"
        )
        axes.plot(along[is_flagged], values[is_flagged], "x", color=RED, ms=4, label="flagged")
        axes.set_ylabel(title)
        axes.spines[["top", "right"]].set_visible(False)
    panels[1].set_xlabel(label)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return figure


def histogram_figure(rows: Sequence[FrameRow]) -> Figure:
    figure, panels = _panels(2, height=3)
    for axes, column, title in zip(panels, ("mpf", "sic"), (MPF, SIC), strict=True):
        values = _percent([getattr(row, column) for row in rows])
        axes.hist(values[np.isfinite(values)], int(np.clip(len(rows) ** 0.5, 5, 40)), color=BLUE)
        axes.set(xlabel=title, ylabel="Frames")
    return figure


def agreement_figure(first: ArrayLike, second: ArrayLike, names: Sequence[str]) -> Figure:
    """A scatter plot, and Bland and Altman's of the difference against the mean."""
    ours, theirs = _percent(first), _percent(second)
    figure, (scatter, altman) = _panels(2, height=4.2)
    style = {"color": BLUE, "alpha": 0.7 if len(ours) < 300 else 0.25, "linewidths": 0, "s": 18}
    top = 1.05 * max(ours.max(), theirs.max(), 1)
    scatter.plot([0, top], [0, top], color=BLACK, lw=0.8)
    scatter.scatter(theirs, ours, **style)
    scatter.set(
        ylabel=f"MPF of A, {literal(names[0])} (%)", xlabel=f"MPF of B, {literal(names[1])} (%)"
    )
    scatter.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    errors = ours - theirs
    altman.scatter((ours + theirs) / 2, errors, **style)
    altman.axhline(errors.mean(), color=ORANGE, label="bias")
    for sign in (-1, 1) if len(errors) > 2 else ():
        label = "95 % limits of agreement" if sign > 0 else None
        altman.axhline(
            errors.mean() + sign * 1.96 * errors.std(ddof=1), color=ORANGE, ls="--", label=label
        )
    altman.set(xlabel="Mean of both MPFs (%)", ylabel="A minus B (percentage points)")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


def along_track_figure(rows: Sequence[FrameRow], lines: Mapping[str, ArrayLike]) -> Figure:
    figure, (axes,) = _panels(1, 9.2, 3.2)
    along, label = _along(rows)
    for (name, values), colour, marker in zip(lines.items(), (BLUE, ORANGE), "o^", strict=True):
        size = 1.5 if len(rows) > 300 else 5
        axes.plot(along, _percent(values), marker, color=colour, ms=size, label=literal(name))
    axes.set(xlabel=label, ylabel=MPF)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


def difference_figure(pairs: Sequence[tuple[str, NDArray[np.uint8], NDArray[np.uint8]]]) -> Figure:
    """A column for each named pair of masks: both, and where they differ."""
    figure, palette = new_figure(2.8 * len(pairs) + 1.5, 8), np.array(SURFACE.palette, np.uint8)
    grid: Any = figure.subplots(3, len(pairs), squeeze=False)
    for column, (name, first, second) in zip(grid.T, pairs, strict=True):
        differs = (first != second) & (first != NODATA) & (second != NODATA)
        marked = np.where(differs[..., None], (213, 94, 0), 255).astype(np.uint8)
        for axes, picture in zip(column, (palette[first], palette[second], marked), strict=True):
            axes.imshow(picture)
            axes.set(xticks=[], yticks=[])
        column[0].set_title(literal(name), fontsize=9)
    for axes, title in zip(grid[:, 0], ("A", "B", "Difference"), strict=True):
        axes.set_ylabel(title)
    keys = [Patch(fc=palette[c] / 255, ec="grey", label=n) for c, n in enumerate(SURFACE.classes)]
    keys.append(Patch(fc=RED, label="differs"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def shapes_figure(
    shapes: Mapping[str, tuple[NDArray[np.float64], NDArray[np.float64]]],
    unit: str,
    pixel_area: float,
) -> Figure:
    """For each kind's areas and perimeters: the size distribution and the fractal dimension."""
    figure, (sizes, fractal) = _panels(2)
    for (kind, (areas, perimeters)), colour, mark in zip(
        shapes.items(), (BLUE, ORANGE), "os", strict=True
    ):
        edges, counts = size_distribution(areas)
        style = {"marker": mark, "color": colour, "ms": 4, "label": kind}
        density = counts / np.diff(edges) / max(1, len(areas))
        sizes.plot(np.sqrt(edges[1:] * edges[:-1])[counts > 0], density[counts > 0], **style)
        fractal.plot(
            *np.reshape(fractal_dimension(areas, perimeters, pixel_area), (-1, 2)).T, **style
        )
    for axes in (sizes, fractal):
        axes.set_xlabel(f"Area ({unit}²)")
        if any(len(line.get_xdata()) for line in axes.lines):
            axes.set(xscale="log", yscale="log" if axes is sizes else "linear")
    sizes.set_ylabel(f"Probability density (1/{unit}²)")
    fractal.set(ylabel="Fractal dimension of the outline", ylim=(0.9, 2.1))
    sizes.legend(frameon=False)
    return figure


def spread_figure(
    spreads: Mapping[str, Sequence[Spread]],
    wholes: Mapping[str, float | None],
    size: str,
    scale: float,
) -> Figure:
    """For MPF and concentration, the range that holds 95 % of the samples of each size."""
    figure, panels = _panels(len(spreads))
    for axes, (title, steps) in zip(panels, spreads.items(), strict=True):
        axes.set(xlabel=size, ylabel=title)
        if steps:
            bounds = (_percent([getattr(step, end) for step in steps]) for end in ("low", "high"))
            sizes = [scale * step.size for step in steps]
            axes.fill_between(sizes, *bounds, color=BLUE, alpha=0.35, label="95 % of samples")
            axes.axhline(100 * (wholes[title] or 0), color=BLACK, label="the whole")
            axes.set_xscale("log")
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return figure


def season_figure(days: Sequence[date], estimates: Mapping[str, Sequence[Estimate]]) -> Figure:
    figure, panels = _panels(len(estimates))
    for axes, (title, each) in zip(panels, estimates.items(), strict=True):
        value, low, high = (
            _percent([getattr(e, key) for e in each]) for key in ("value", "low", "high")
        )
        axes.vlines(days, low, high, color=BLUE)
        axes.plot(days, value, "o", color=BLUE)
        axes.set(xlabel="Day (UTC), with 95 % intervals", ylabel=title)
    figure.autofmt_xdate()
    return figure


def coarsening_figure(sizes: Sequence[float], size: str, lines: Mapping[str, ArrayLike]) -> Figure:
    figure, panels = _panels(len(lines), width=3.4, height=3.2)
    for axes, (title, values) in zip(panels, lines.items(), strict=True):
        axes.semilogx(sizes, _percent(values), "o-", color=BLUE)
        axes.set(xlabel=size, ylabel=title)
        axes.set_xticks(sizes, [f"{value:.3g}" for value in sizes])
        axes.minorticks_off()
    return figure
