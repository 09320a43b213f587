"""Figures of `compare`: where masks differ, the ponds that are found, and a product's cells."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from numpy.typing import NDArray

from meltpond.analysis.registration.ponds import SizeClass
from meltpond.classes import NODATA, SURFACE
from meltpond.report.figure_style import (
    BLACK,
    BLUE,
    ONE_COLUMN,
    ORANGE,
    RED,
    TWO_COLUMNS,
    JournalFigure,
    journal_figure,
    literal,
    new_figure,
    panels,
)

Cells = Mapping[str, NDArray[np.float64]]
_NO_DATA_GREY = 150


@journal_figure
def difference_figure(
    pairs: Sequence[tuple[str, NDArray[np.uint8], NDArray[np.uint8]]], width: float = TWO_COLUMNS
) -> JournalFigure:
    """A row for each named pair of masks: both, and where they differ."""
    aspect = float(np.clip(np.divide(*pairs[0][1].shape), 0.4, 1.4))
    figure = new_figure(width, (aspect * width / 3 + 0.2) * len(pairs) + 0.3)
    palette = np.array(SURFACE.palette) / 255
    palette[NODATA] = _NO_DATA_GREY / 255
    grid: Any = figure.subplots(len(pairs), 3, squeeze=False)
    for row, (name, first, second) in zip(grid, pairs, strict=True):
        marked = np.where((first != second)[..., None], to_rgb(RED), 1)
        marked[(first == NODATA) | (second == NODATA)] = palette[NODATA]
        pictures = {f"A: {literal(name, 24)}": palette[first], "B": palette[second]}
        for axes, (title, picture) in zip(
            row, (pictures | {"Difference": marked}).items(), strict=True
        ):
            axes.imshow(picture)
            axes.set(xticks=[], yticks=[], title=title)
    colours = dict(zip(SURFACE.classes, palette, strict=False))
    colours |= {"no data": palette[NODATA], "differs": RED}
    keys = [Patch(fc=colour, ec="grey", label=name) for name, colour in colours.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), columnspacing=1)
    return figure


@journal_figure
def found_ponds_figure(
    lines: Mapping[str, Sequence[SizeClass]], unit: str, width: float = TWO_COLUMNS
) -> JournalFigure:
    """For each named line, the share of ponds that is found and their number, by size."""
    figure, (shares, numbers) = panels(2, width, 2.5)
    for (name, sizes), colour, marker in zip(lines.items(), (BLUE, ORANGE), "o^", strict=True):
        middles = [np.sqrt(size.smallest * size.largest) for size in sizes]
        style: dict[str, Any] = {"color": colour, "marker": marker}
        shares.plot(middles, [size.share_found for size in sizes], label=name, **style)
        numbers.plot(middles, [size.ponds for size in sizes], **style)
    shares.set(ylabel="Share of ponds found", ylim=(0, 1.03))
    numbers.set(ylabel="Ponds sought", ylim=(0, None))
    for axes in (shares, numbers):
        axes.set(xscale="log", xlabel=f"Pond area ({unit})")
    shares.legend(loc="lower right")
    figure.numbers = lambda: (
        ("line", "from", "below", "ponds", "found"),
        [(n, s.smallest, s.largest, s.ponds, s.found) for n, sizes in lines.items() for s in sizes],
    )
    return figure


def _with_numbers(figure: JournalFigure, cells: Cells) -> JournalFigure:
    figure.numbers = lambda: (list(cells), np.transpose(list(cells.values())).tolist())
    return figure


@journal_figure
def cell_maps_figure(cells: Cells, quantity: str, width: float = TWO_COLUMNS) -> JournalFigure:
    """Both values and their difference, on the part of the product's grid that the map covers."""
    rows, columns = (cells[name].astype(int) for name in ("row", "column"))
    step = 1 + max(np.ptp(rows), np.ptp(columns)) // 400
    places = (rows - rows.min()) // step, (columns - columns.min()) // step
    extent = (columns.min() - 0.5, columns.max() + 0.5, rows.max() + 0.5, rows.min() - 0.5)
    difference = cells["a"] - cells["b"]
    top, reach = max(cells["a"].max(), cells["b"].max(), 0.01), max(np.abs(difference).max(), 0.01)
    figure, each = panels(3, width, 2.5)
    shown = (
        (f"A: {quantity} of the map", cells["a"], "cividis", (0, top)),
        (f"B: {quantity} of the product", cells["b"], "cividis", (0, top)),
        ("A minus B", difference, "RdBu_r", (-reach, reach)),
    )
    for axes, (title, values, colours, limits) in zip(each, shown, strict=True):
        picture = np.full([place.max() + 1 for place in places], np.nan)
        picture[places] = values
        image = axes.imshow(picture, colours, clim=limits, extent=extent, interpolation="nearest")
        figure.colorbar(image, shrink=0.8)
        axes.set(title=title, xlabel="Column", ylabel="Row", facecolor="0.85")
        axes.locator_params(integer=True, nbins=3, min_n_ticks=1)
    return _with_numbers(figure, cells)


@journal_figure
def cell_scatter_figure(cells: Cells, quantity: str, width: float = ONE_COLUMN) -> JournalFigure:
    """The map against the product, with a dot for each cell."""
    figure, (axes,) = panels(1, width, 2.7)
    top = 1.05 * max(cells["a"].max(), cells["b"].max(), 0.01)
    axes.plot([0, top], [0, top], color=BLACK, lw=0.6)
    dots = axes.scatter(cells["b"], cells["a"], 10, cells["coverage"], cmap="viridis_r", vmin=0)
    figure.colorbar(dots, label="Share of the cell that the map shows")
    axes.set(xlabel=f"B: {quantity} of the product", ylabel=f"A: {quantity} of the map")
    axes.set(xlim=(0, top), ylim=(0, top))
    return _with_numbers(figure, cells)
