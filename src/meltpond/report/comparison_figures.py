"""Figures of `compare`: the ponds that each camera finds, and the cells of a gridded product."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from meltpond.analysis.registration.ponds import SizeClass
from meltpond.report.figures import LINE_COLOURS, new_figure

Cells = Mapping[str, NDArray[np.float64]]
BLUE, ORANGE, *_, BLACK = LINE_COLOURS


def found_ponds_figure(lines: Mapping[str, Sequence[SizeClass]], unit: str) -> Figure:
    """For each named line, the share of ponds that is found and their number, by size."""
    figure = new_figure(9.2, 3.6)
    shares, numbers = figure.subplots(1, 2)
    for (name, sizes), colour, marker in zip(lines.items(), (BLUE, ORANGE), "o^", strict=True):
        middles = [np.sqrt(size.smallest * size.largest) for size in sizes]
        style: dict[str, Any] = {"color": colour, "marker": marker}
        shares.plot(middles, [size.share_found for size in sizes], label=name, **style)
        numbers.plot(middles, [size.ponds for size in sizes], **style)
    shares.set(ylabel="Share of ponds found", ylim=(0, 1.03))
    numbers.set(ylabel="Ponds sought", ylim=(0, None))
    for axes in (shares, numbers):
        axes.set(xscale="log", xlabel=f"Pond area ({unit})")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def cell_maps_figure(cells: Cells, quantity: str) -> Figure:
    """Both values and their difference, on the part of the product's grid that the map covers."""
    rows, columns = (cells[name].astype(int) for name in ("row", "column"))
    step = 1 + max(np.ptp(rows), np.ptp(columns)) // 400
    places = (rows - rows.min()) // step, (columns - columns.min()) // step
    extent = (columns.min() - 0.5, columns.max() + 0.5, rows.max() + 0.5, rows.min() - 0.5)
    difference = cells["a"] - cells["b"]
    top, reach = max(cells["a"].max(), cells["b"].max(), 0.01), max(np.abs(difference).max(), 0.01)
    figure = new_figure(9.6, 3.6)
    panels = (
        (f"A: {quantity} of the map", cells["a"], "cividis", (0, top)),
        (f"B: {quantity} of the product", cells["b"], "cividis", (0, top)),
        ("A minus B", difference, "RdBu_r", (-reach, reach)),
    )
    for axes, (title, values, colours, limits) in zip(figure.subplots(1, 3), panels, strict=True):
        picture = np.full([place.max() + 1 for place in places], np.nan)
        picture[places] = values
        shown = axes.imshow(picture, colours, clim=limits, extent=extent, interpolation="nearest")
        figure.colorbar(shown, shrink=0.8)
        axes.set(title=title, xlabel="Column", ylabel="Row", facecolor="0.85")
        axes.locator_params(integer=True, nbins=4, min_n_ticks=1)
    return figure


def cell_scatter_figure(cells: Cells, quantity: str) -> Figure:
    """The map against the product, with a dot for each cell."""
    figure = new_figure(5.4, 4.2)
    axes, top = figure.subplots(), 1.05 * max(cells["a"].max(), cells["b"].max(), 0.01)
    axes.plot([0, top], [0, top], color=BLACK, lw=0.8)
    dots = axes.scatter(cells["b"], cells["a"], 14, cells["coverage"], cmap="viridis_r", vmin=0)
    figure.colorbar(dots, label="Share of the cell that the map shows")
    axes.set(xlabel=f"B: {quantity} of the product", ylabel=f"A: {quantity} of the map")
    axes.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    return figure
