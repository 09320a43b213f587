"""Figures, in one palette that survives colour blindness. No window or global state is used."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.report.figure_style import LINE_COLOURS as LINE_COLOURS
from meltpond.report.figure_style import (
    ONE_COLUMN,
    TWO_COLUMNS,
    JournalFigure,
    is_narrow,
    journal_figure,
)
from meltpond.report.figure_style import literal as literal
from meltpond.report.figure_style import new_figure as new_figure
from meltpond.report.figure_style import panels as new_panels

Curve = Sequence[tuple[float, float]]


def class_keys(scheme: ClassScheme, with_nodata: bool = False) -> list[Patch]:
    """The entries of a legend of classes."""
    names = dict(enumerate(scheme.classes)) | ({NODATA: "no data"} if with_nodata else {})
    palette = np.array(scheme.palette) / 255
    return [
        Patch(fc=palette[code], ec="grey", label=literal(name.replace("_", " ").strip(), 24))
        for code, name in names.items()
    ]


@journal_figure
def curves_figure(
    panels: Mapping[str, Mapping[str, Curve]], width: float = TWO_COLUMNS
) -> JournalFigure:
    """One panel a quantity, with a named line of (epoch, value) points for each fold or job."""
    figure, each = new_panels(len(panels), width)
    lines = {}
    for axes, (quantity, curves) in zip(each, panels.items(), strict=True):
        for number, (name, points) in enumerate(curves.items()):
            cycle, colour = divmod(number, len(LINE_COLOURS))
            style = {"color": LINE_COLOURS[colour], "linestyle": ("-", "--", ":")[cycle % 3]}
            if points:
                (lines[name],) = axes.plot(*zip(*points, strict=True), marker=".", **style)
        axes.set(xlabel="Epoch", ylabel=quantity)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    names = [literal(name, 48) for name in lines]
    columns = max(1, int(width / (0.6 + 0.06 * max(map(len, names), default=0))))
    figure.set_figheight(figure.get_figheight() + 0.15 * -(-len(names) // columns))
    figure.legend(list(lines.values()), names, loc="outside lower center", ncols=columns)
    figure.numbers = lambda: (
        ("quantity", "name", "epoch", "value"),
        [(q, name, *p) for q, curves in panels.items() for name in curves for p in curves[name]],
    )
    return figure


@journal_figure
def bars_figure(
    values: Mapping[str, float], quantity: str, width: float = TWO_COLUMNS
) -> JournalFigure:
    """A bar for each name, the longest on top."""
    figure, (axes,) = new_panels(1, width, 0.15 * len(values) + 0.5)
    names = sorted(values, key=lambda name: values[name])
    axes.barh(names, [values[name] for name in names], color=LINE_COLOURS[0])
    axes.set(xlabel=textwrap.fill(quantity, int(7 * width)), ylim=(-0.6, len(names) - 0.4))
    figure.numbers = lambda: (("name", quantity), list(values.items()))
    return figure


@journal_figure
def confusion_figure(
    matrices: Mapping[str, Sequence[Sequence[int]]],
    classes: Sequence[str] = SURFACE.classes,
    axes_titles: tuple[str, str] = ("True", "Predicted"),
    width: float | None = None,
) -> JournalFigure:
    """Each true class's pixels, as the shares that went to each predicted class."""
    is_crowded = len(classes) > 5 or max(map(len, classes)) > 9
    width = width or (TWO_COLUMNS if len(matrices) > 1 or len(classes) > 8 else ONE_COLUMN)
    side = width if is_narrow(width) else width / len(matrices)
    figure, each = new_panels(len(matrices), width, side * (1 if is_crowded else 0.75))
    names, size = [literal(name, 20) for name in classes], min(7.5, 16 * side / len(classes))
    for axes, (title, counts) in zip(each, matrices.items(), strict=True):
        shares = np.array(counts) / np.maximum(np.sum(counts, axis=1, keepdims=True), 1)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), share in np.ndenumerate(shares):
            style = {"color": "white" if share > 0.55 else "black", "ha": "center", "va": "center"}
            axes.text(column, row, f"{share:.{2 if is_crowded else 3}f}", size=size, **style)
        axes.set_xticks(range(len(classes)), names, rotation=90 * is_crowded)
        axes.set_yticks(range(len(classes)), names)
        axes.set(title=title, ylabel=axes_titles[0], xlabel=axes_titles[1])
    figure.numbers = lambda: (
        ("panel", *axes_titles, "count"),
        [
            (title, classes[row], classes[column], count)
            for title, counts in matrices.items()
            for (row, column), count in np.ndenumerate(np.array(counts))
        ],
    )
    return figure


@journal_figure
def pairs_figure(
    pairs: Sequence[tuple[str, NDArray[np.uint8] | None, NDArray[np.uint8] | None]],
    scheme: ClassScheme,
    width: float = TWO_COLUMNS,
) -> JournalFigure:
    """A row for each caption, with a colour picture of the frame and one of its classes."""
    shapes = [mask.shape[0] / mask.shape[1] for *_, mask in pairs if mask is not None]
    figure = new_figure(width, len(pairs) * (width / 2 * min(max(shapes), 1.5) + 0.25) + 0.3)
    grid: Any = figure.subplots(len(pairs), 2, squeeze=False)
    for number, (row, (_, *pictures)) in enumerate(zip(grid, pairs, strict=True)):
        for axes, picture in zip(row, pictures, strict=True):
            axes.set(xticks=[], yticks=[], visible=picture is not None)
            axes.imshow(np.zeros((1, 1)) if picture is None else picture, interpolation="none")
        row[int(pictures[0] is None)].set_title(f"({chr(ord('a') + number)})", loc="left")
    figure.legend(handles=class_keys(scheme), loc="outside lower center", ncols=3)
    figure.numbers = lambda: (
        ("panel", "caption"),
        [(chr(ord("a") + number), caption) for number, (caption, *_) in enumerate(pairs)],
    )
    return figure


def frames_figure(
    frames: Sequence[tuple[str, Sequence[NDArray[np.uint8]]]],
    row_titles: Sequence[str],
    scheme: ClassScheme = SURFACE,
) -> Figure:
    """A column for each named frame: its grey picture on top, and its masks below."""
    rows, columns = frames[0][1][0].shape
    width = 2.6 * float(np.clip(columns / rows, 0.6, 1.5))
    figure = new_figure(width * len(frames) + 0.3, 2.6 * len(row_titles) + 0.6)
    grid: Any = figure.subplots(len(row_titles), len(frames), squeeze=False)
    palette = np.array(scheme.palette, np.uint8)
    for column, (name, (grey, *masks)) in zip(grid.T, frames, strict=True):
        column[0].imshow(grey, cmap="gray", vmin=0, vmax=255)
        column[0].set_title(literal(name), fontsize=10)
        for axes, mask in zip(column[1:], masks, strict=True):
            axes.imshow(palette[mask])
    for axes in grid.flat:
        axes.set(xticks=[], yticks=[])
    for axes, title in zip(grid[:, 0], row_titles, strict=True):
        axes.set_ylabel(title)
    keys = class_keys(scheme, any((m == NODATA).any() for _, (_, *masks) in frames for m in masks))
    figure.legend(
        handles=keys,
        loc="outside lower center",
        ncols=min(len(keys), 1 + len(frames) + 2 * (len(keys) <= 4)),
        frameon=False,
    )
    return figure


@journal_figure
def ranking_figure(
    labels: Sequence[str],
    panels: Mapping[str, Sequence[Sequence[float]]],
    width: float = TWO_COLUMNS,
) -> JournalFigure:
    """For each job, a dot for each fold's score and a bar at their mean."""
    names = [textwrap.fill(literal(label), 26) for label in labels]
    row_height = 0.08 + 0.12 * max(len(name.splitlines()) for name in names)
    figure, each = new_panels(len(panels), width, row_height * len(labels) + 0.55)
    for axes, (quantity, jobs) in zip(each, panels.items(), strict=True):
        for row, scores in enumerate(jobs):
            if scores:
                axes.plot(scores, [row] * len(scores), "o", color=LINE_COLOURS[0], alpha=0.5)
                axes.plot(np.mean(scores), row, "|", color="black", ms=10, mew=1.5)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.set(xlabel=quantity, ylim=(len(labels) - 0.5, -0.5))
        axes.set_yticks(range(len(labels)), names)
        axes.tick_params(labelleft=axes is each[0] or is_narrow(width))
    figure.numbers = lambda: (
        ("quantity", "job", "fold", "score"),
        [
            (quantity, label, fold, score)
            for quantity, jobs in panels.items()
            for label, scores in zip(labels, jobs, strict=True)
            for fold, score in enumerate(scores)
        ],
    )
    return figure
