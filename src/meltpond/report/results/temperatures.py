"""The temperatures of pond, ice and ocean, and those of ponds against their size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.earth import quadrilateral_areas_m2
from meltpond.analysis.ground.geometry import AROUND_PX, measure_objects
from meltpond.analysis.statistics.shapes import SMALLEST_MEASURED_PX, quartiles_by_size
from meltpond.analysis.statistics.uncertainty import FEWEST_FRAMES
from meltpond.classes import SURFACE
from meltpond.report.document import NamedFigure, Section, counted, shown
from meltpond.report.figure_style import (
    BLACK,
    BLUE,
    GREY,
    TWO_COLUMNS,
    JournalFigure,
    journal_figure,
    panels,
)
from meltpond.report.results.sample import quick_to_read, shown_window
from meltpond.results.fraction_table import TEMPERATURE_COLUMNS
from meltpond.results.source_frames import CAMERA_TEMPERATURES, read_kelvin
from meltpond.results.stored import StoredFrame
from meltpond.results.summary import Summary

Values = NDArray[np.float64]
Weighted = Mapping[str, tuple[Values, Values]]  # for each class, its values and their weights

_COLOURS = {"pond": "#56b4e9", "ice": "#9aa3ab", "ocean": "#102a4d"}
_MOST_FRAMES = 32
_PIXELS_A_CLASS = 20_000  # of each frame
_MOST_DOTS = 4000


def _weighted(values: Values, weights: Values) -> tuple[Values, Values]:
    known = np.isfinite(values) & (weights > 0)
    return values[known], weights[known]


def _quantiles(values: Values, weights: Values, *shares: float) -> list[float]:
    return list(np.quantile(values, shares, weights=weights, method="inverted_cdf").tolist())


@journal_figure
def distributions_figure(
    quantities: Mapping[str, Weighted], width: float = TWO_COLUMNS
) -> JournalFigure:
    """For each axis title, a histogram for each class."""
    figure, each = panels(len(quantities), width, 2.0)
    table = []
    for axes, (title, classes) in zip(each, quantities.items(), strict=True):
        ends = [_quantiles(*own, 0.005, 0.995) for own in classes.values()]
        low, high = np.min(ends), np.max(ends)
        count = max(len(values) for values, _ in classes.values())
        room = max(0.04 * (high - low), 0.05)
        edges = np.linspace(low - room, high + room, int(np.clip(3 * count**0.5, 20, 70)))
        for name, (values, weights) in classes.items():
            shares = np.histogram(values, edges, weights=weights / weights.sum())[0]
            axes.stairs(shares, edges, fill=True, color=_COLOURS[name], alpha=0.3)
            axes.stairs(shares, edges, color=_COLOURS[name], lw=1, label=name)
            table += [(title, name, *row) for row in np.c_[edges[:-1], edges[1:], shares].tolist()]
        axes.set(xlabel=title, ylabel="Share of the class")
        axes.locator_params(axis="x", nbins=6)
    figure.legend(*each[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    figure.numbers = lambda: (("quantity", "class", "from_k", "to_k", "share"), table)
    return figure


@journal_figure
def size_figure(
    areas: Values, kelvin: Values, contrast: Values, unit: str, width: float = TWO_COLUMNS
) -> JournalFigure:
    figure, each = panels(2, width)
    titles = {"Pond temperature (K)": kelvin, "Contrast with the ice (K)": contrast}
    some = slice(None, None, 1 + len(areas) // _MOST_DOTS)
    for axes, (title, values) in zip(each, titles.items(), strict=True):
        alpha = 0.6 if len(areas) < 200 else 0.25
        axes.scatter(areas[some], values[some], 5, BLUE, alpha=alpha, linewidths=0, label="a pond")
        middles, _, lower, median, upper = quartiles_by_size(areas, values).T
        spread = (median - lower, upper - median)
        axes.errorbar(middles, median, spread, fmt="o-", color=BLACK, label="median and quartiles")
        axes.set(xscale="log", xlabel=f"Pond area ({unit}²)", ylabel=title)
    each[1].axhline(0, color=GREY, lw=0.5, zorder=0)
    figure.legend(*each[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    columns = (f"area_{unit}2", "temperature_k", "contrast_k")
    figure.numbers = lambda: (columns, np.c_[areas, kelvin, contrast].tolist())
    return figure


def pond_temperature_figures(
    areas: Values, kelvin: Values, contrast: Values, unit: str, origin: str = ""
) -> list[NamedFigure]:
    """Pond temperature against size, if any pond has a temperature."""
    if not (known := np.isfinite(kelvin)).any():
        return []
    caption = (
        f"The mean temperature of {counted(int(known.sum()), 'pond')}{origin}, and its contrast "
        f"with the ice within {AROUND_PX} pixels. Small ponds seem closer to the ice than they "
        "are, because the camera blurs their edges."
    )
    figure = size_figure(areas[known], kelvin[known], contrast[known], unit)
    return [NamedFigure("Pond temperature and size", figure, caption)]


@dataclass(frozen=True, eq=False)
class _Sample:
    """From some frames: each class's pixels, and each pond's area, temperature and contrast."""

    frames: int
    pixels: Weighted
    ponds: Values
    unit: str
    is_partial: bool


def _pixel_area_m2(frame: StoredFrame) -> float | None:
    if frame.mask and frame.outline and frame.outline.basis != "assumed size":
        return float(quadrilateral_areas_m2(frame.outline.corners) / np.prod(frame.mask.shape))
    size_m = frame.settings.get("pixel_size_m")
    return float(size_m**2) if size_m else None


def _sampled_frames(summary: Summary) -> list[StoredFrame]:
    """Frames that are evenly spread over the ground and, where that is known, do not overlap."""
    frames = [frame for frame in summary.counted if frame.mask]
    pool = quick_to_read(frames)
    shares = np.ones(len(pool))
    if summary.ground_m2 is not None and all(frame.outline for frame in pool):
        added = dict(zip(map(id, summary.counted), summary.ground_m2.tolist(), strict=True))
        corners = np.reshape([frame.outline.corners for frame in pool if frame.outline], (-1, 4, 2))
        shares = np.array([added[id(frame)] for frame in pool]) / quadrilateral_areas_m2(corners)
    count = int(np.clip(round(shares.sum()), 1, _MOST_FRAMES))
    places = np.searchsorted(shares.cumsum(), (np.arange(count) + 0.5) / count * shares.sum())
    return [pool[place] for place in np.unique(places)] if pool else []


def _read_sample(summary: Summary) -> _Sample:
    pieces = [(frame, shown_window(frame)) for frame in _sampled_frames(summary)]
    areas = [_pixel_area_m2(frame) for frame, _ in pieces]
    pixels: dict[str, list[Values]] = {name: [np.zeros((2, 0))] for name in SURFACE.classes}
    ponds = [np.zeros((3, 0))]
    for (frame, window), area, kelvin in zip(pieces, areas, read_kelvin(pieces), strict=True):
        if kelvin is None or frame.mask is None:
            continue
        mask = frame.mask.read(window)
        for code, name in enumerate(SURFACE.classes):
            step = 1 + np.count_nonzero(mask == code) // _PIXELS_A_CLASS
            values = kelvin[mask == code][::step]
            pixels[name].append(np.stack([values, np.full(len(values), step)]))
        own, _ = measure_objects(mask, kelvin)
        sizes = own.area * (area if area and all(areas) else 1)
        numbers = np.stack([sizes, own.temperature, own.temperature - own.ice_temperature])
        ponds.append(numbers[:, (own.area >= SMALLEST_MEASURED_PX) & ~own.touches_edge])
    return _Sample(
        frames=len(ponds) - 1,
        pixels={name: _weighted(*np.hstack(each)) for name, each in pixels.items()},
        ponds=np.hstack(ponds),
        unit="m" if all(areas) else "px",
        is_partial=any(window for _, window in pieces),
    )


def _of_frames(summary: Summary) -> tuple[Weighted, Weighted]:
    """The frames' medians, and those minus the ice's. Each counts by the class's area in it."""
    rows, medians, contrasts = [frame.row for frame in summary.counted], {}, {}
    ice = np.array([row.ice_temperature_k for row in rows], float)
    for name, column in zip(SURFACE.classes, TEMPERATURE_COLUMNS, strict=True):
        values = np.array([getattr(row, column) for row in rows], float)
        weights = summary.pixel_weights * [getattr(row, name) for row in rows]
        medians[name] = _weighted(values, weights)
        if name != "ice":
            contrasts[name] = _weighted(values - ice, weights)
    return medians, contrasts


def has_temperatures(summary: Summary) -> bool:
    frames = summary.counted
    is_map = len(frames) == 1 and frames[0].mask and frames[0].mask.temperature_file
    return bool(is_map) or any(frame.has_temperatures for frame in frames)


def temperature_sections(summary: Summary) -> list[Section]:
    """The section on temperatures, if the input had physical units."""
    if not has_temperatures(summary):
        return []
    sample, (classes, contrasts) = _read_sample(summary), _of_frames(summary)
    caption = "The median of each class in each frame, weighted by the class's area there."
    if summary.pooled.counted < FEWEST_FRAMES and sample.frames:
        classes, contrasts, caption = sample.pixels, {}, "The temperatures of each class's pixels."
        caption += " A large image is represented by one window." * sample.is_partial
    quantities = {
        title: known
        for title, each in {
            "Temperature (K)": classes,
            "Difference from the ice (K)": contrasts,
        }.items()
        if (known := {name: own for name, own in each.items() if len(own[0])})
    }
    if not quantities:
        return []
    if len(quantities) > 1:
        caption += " The difference within a frame is free of the camera's drift."
    table: list[tuple[str, ...]] = [("", "Median (K)", "Quartiles (K)")]
    for name, own in quantities["Temperature (K)"].items():
        lower, median, upper = (shown(value, 2) for value in _quantiles(*own, 0.25, 0.5, 0.75))
        table.append((name.capitalize(), median, f"{lower} to {upper}"))
    origin, words = f" in {counted(sample.frames, 'frame')}", [CAMERA_TEMPERATURES]
    areas, kelvin, contrast = sample.ponds
    figures = [NamedFigure("Temperature by class", distributions_figure(quantities), caption)]
    figures += pond_temperature_figures(areas, kelvin, contrast, sample.unit, origin)
    if not sample.frames:
        words.append("The input is not where it was, so single ponds could not be measured.")
    return [Section("Temperatures", words, table, figures=figures)]
