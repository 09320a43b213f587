"""The tracks of flights on a map, coloured by their melt pond fraction."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke

from meltpond.analysis.ground.earth import DEGREES, Points, in_space, local_projection, reproject
from meltpond.report.figure_style import (
    GREY,
    MPF,
    RED,
    TWO_COLUMNS,
    JournalFigure,
    is_narrow,
    journal_figure,
    literal,
    new_figure,
)
from meltpond.report.results.map_marks import draw_graticule, draw_north_arrow, draw_scale_bar
from meltpond.results.fraction_table import FrameRow
from meltpond.results.ground.poses import positions_of

_LEAST_EXTENT_M = 20
_MOST_VECTOR_DOTS = 6000  # more would make a PDF slow to open


def short_names(names: Sequence[str]) -> list[str]:
    """Long names without the words that all of them start and end with."""
    if len(names) < 2 or max(map(len, names)) <= 16:
        return list(names)
    words = [re.split(r"(?=[_/ .])", name) for name in names]
    for end in (0, -1):
        while min(map(len, words)) > 1 and len({own[end] for own in words}) == 1:
            words = [own[1:] if end == 0 else own[:-1] for own in words]
    return ["".join(own).lstrip("_/ ") for own in words]


def has_track(rows: Sequence[FrameRow]) -> bool:
    """Whether the frames are at more than one place."""
    points = in_space(positions_of(rows))
    points = points[np.isfinite(points).all(axis=1)]
    return bool(len(points) and np.ptp(points, axis=0).max() > _LEAST_EXTENT_M)


def _name_tracks(axes: Any, tracks: Mapping[str, Points], metres_a_point: float) -> None:
    """Put each name near the start of its track, where it covers the least."""
    limits = np.array([axes.get_xlim(), axes.get_ylim()]).T / metres_a_point
    dots = np.concatenate([t[:: 1 + len(t) // 200] for t in tracks.values()]) / metres_a_point
    taken: list[tuple[Points, Points]] = []
    for name, track in tracks.items():
        start, half = track[0] / metres_a_point, np.array([2.2 * len(name) + 2, 5])
        sides = itertools.product((1, 0, -1), (1, 0, -1), (3, 12, 24, 40))
        offsets = np.array([(half + gap) * (x, y) for x, y, gap in sides if x or y])
        places = start + offsets
        costs = np.linalg.norm(offsets, axis=1) / 10
        costs += (np.abs(places[:, None] - dots) < half).all(axis=2).sum(axis=1) ** 0.5 * 6
        costs += 1000 * ((places - half < limits[0]) | (places + half > limits[1])).any(axis=1)
        for other, size in taken:
            costs += 100 * (np.abs(places - other) < half + size).all(axis=1)
        taken.append((places[costs.argmin()], half))
        axes.annotate(
            name,
            track[0],
            taken[-1][0] * metres_a_point,
            size=6.5,
            ha="center",
            va="center",
            path_effects=[withStroke(linewidth=1.5, foreground="white")],
            arrowprops={"arrowstyle": "-", "lw": 0.4, "color": GREY, "shrinkA": 0, "shrinkB": 0},
        ).set_in_layout(False)


@journal_figure
def tracks_figure(
    flights: Mapping[str, Sequence[FrameRow]],
    detail: tuple[float, float] | None = None,
    width: float = TWO_COLUMNS,
) -> JournalFigure:
    """Tracks by name. `detail` is the longitude and latitude of a mosaic, which is marked."""
    rows = [row for own in flights.values() for row in own]
    positions = positions_of(rows)
    crs = local_projection(positions[np.isfinite(positions).all(axis=1)])
    points = reproject(positions, DEGREES, crs)
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    tallest = 1.0 if is_narrow(width) else 0.7 if len(flights) > 1 else 0.45
    aspect = float(np.clip((high - low)[1] / max((high - low)[0], 1), tallest / 2, tallest))
    inner = width - (0.6 if is_narrow(width) else 1.25)
    figure = new_figure(width, inner * aspect + (1.05 if is_narrow(width) else 0.55))
    axes, half = figure.subplots(), 0.58 * max((high - low) / (1, aspect)) * np.array([1, aspect])
    x_limits, y_limits = np.transpose([(low + high) / 2 - half, (low + high) / 2 + half])
    axes.set(xlim=x_limits, ylim=y_limits, aspect="equal")

    mpf = np.array([None if row.flags else row.mpf for row in rows], float)
    known, is_many = np.isfinite(mpf), len(rows) > _MOST_VECTOR_DOTS
    size = 2 if is_many else 5 if len(rows) > 300 else 16
    style: dict[str, Any] = {"linewidths": 0, "rasterized": is_many}
    x, y = points.T
    axes.scatter(x[~known], y[~known], s=size, c="0.75", **style)
    least, most = np.percentile(mpf[known], (1, 99)) if known.any() else (0, 1)
    dots = axes.scatter(x[known], y[known], s=size, c=mpf[known], cmap="viridis", **style)
    dots.set_clim(least, max(most, least + 0.01))
    side = "bottom" if is_narrow(width) else "right"
    figure.colorbar(dots, label=MPF, location=side, shrink=0.8, aspect=30, pad=0.03)
    if detail is not None:
        axes.plot(*reproject(detail, DEGREES, crs), "s", ms=9, mfc="none", mec=RED, zorder=4)

    parts = np.split(points, np.cumsum([len(own) for own in flights.values()])[:-1])
    names = [literal(name, 26 if len(flights) > 1 else 42) for name in short_names(list(flights))]
    tracks = {n: t[np.isfinite(t).all(axis=1)] for n, t in zip(names, parts, strict=True)}
    _name_tracks(axes, {n: t for n, t in tracks.items() if len(t)}, 2 * half[0] / inner / 72)
    draw_graticule(axes, crs, 4 if is_narrow(width) else 7)
    draw_scale_bar(axes)
    draw_north_arrow(axes, crs)
    figure.numbers = lambda: (
        ("name", "frame", "lat", "lon", "mpf", "flags"),
        [(n, r.frame, r.lat, r.lon, r.mpf, "|".join(r.flags)) for n in flights for r in flights[n]],
    )
    return figure


def track_figure(rows: Sequence[FrameRow]) -> JournalFigure | None:
    """The track of one flight, or None if its frames are not at more than one place."""
    return tracks_figure({rows[0].source: rows}) if has_track(rows) else None
