"""The mosaic of a result as a figure. A long strip is cut into rows, like lines of text."""

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.report.figure_style import (
    GREY,
    TWO_COLUMNS,
    JournalFigure,
    is_narrow,
    journal_figure,
    new_figure,
)
from meltpond.report.figures import class_keys
from meltpond.report.results.map_marks import (
    draw_graticule,
    draw_north_arrow,
    draw_scale_bar,
    length_text,
)
from meltpond.results.ground.overview import Overview

_UNSEEN = (229, 218, 194)  # ice is nearly white, so the paper cannot stand for no data
_TALLEST = 4.2  # inches


def _rows(overview: Overview, width: float) -> list[NDArray[np.uint8]]:
    rows, columns = overview.classes.shape
    wanted = 1.2 if is_narrow(width) else 2.6  # the proportions of the figure
    count = max(1, round((columns / rows / wanted) ** 0.5)) if overview.is_strip else 1
    length = -(-columns // count)
    pieces = [overview.classes[:, left : left + length] for left in range(0, columns, length)]
    seen = [np.flatnonzero((piece != NODATA).any(axis=1)) for piece in pieces]
    return [p[s[0] : s[-1] + 1] if s.size else p[:1] for p, s in zip(pieces, seen, strict=True)]


@journal_figure
def mosaic_figure(overview: Overview, width: float = TWO_COLUMNS) -> JournalFigure:
    rows, cell_m = _rows(overview, width), overview.cell_m
    length_m, (left, top) = rows[0].shape[1] * cell_m, overview.corner_m
    gap_m, has_degrees = (
        length_m * 0.06 / width,
        len(rows) == 1 and abs(overview.north_degrees) < 0.01,
    )
    height_m = sum(len(row) * cell_m + gap_m for row in rows) - gap_m
    inner = width - (0.65 if has_degrees else 0.45 if len(rows) > 1 else 0.1)
    keys = class_keys(overview.scheme)
    columns = 3 if is_narrow(width) and len(keys) > 3 else 6
    margins = 0.65 + 0.15 * (len(keys) // columns) + 0.2 * has_degrees
    figure = new_figure(width, min(inner * height_m / length_m, _TALLEST) + margins)
    axes, palette = figure.subplots(), np.array(overview.scheme.palette, np.uint8)
    palette[NODATA], middles = _UNSEEN, []
    axes.set(xlim=(left, left + length_m), ylim=(top - height_m, top), autoscale_on=False)
    for row in rows:
        bottom = top - len(row) * cell_m
        axes.imshow(palette[row], extent=(left, left + row.shape[1] * cell_m, bottom, top))
        middles.append((top + bottom) / 2)
        top = bottom - gap_m
    if has_degrees:
        share = min(1, _TALLEST * length_m / height_m / inner)
        draw_graticule(axes, overview.crs, max(2, round(inner * share / 1.1)), has_lines=False)
    else:
        starts = [length_text(float(f"{n * length_m:.3g}")) for n in range(len(rows))]
        axes.set_xticks([])
        axes.set_yticks(*((middles, starts) if len(rows) > 1 else ([],)))
        axes.tick_params(length=0, labelcolor=GREY)
        axes.spines[:].set_visible(False)
    draw_scale_bar(axes)
    draw_north_arrow(axes, overview.crs, overview.north_degrees)
    if (overview.classes == NODATA).mean() > 0.01:
        keys += class_keys(overview.scheme, with_nodata=True)[-1:]
        keys[-1].set_facecolor(tuple(np.divide(_UNSEEN, 255)))
    figure.legend(handles=keys, loc="outside lower center", ncols=columns, columnspacing=1.2)
    cells = np.bincount(overview.classes.ravel(), minlength=256).tolist()
    figure.numbers = lambda: (
        ("class", "cells", "area_m2"),
        [(name, n, n * cell_m**2) for name, n in zip(overview.scheme.classes, cells, strict=False)],
    )
    return figure
