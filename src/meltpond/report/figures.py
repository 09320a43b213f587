"""Figures, in one palette that survives colour blindness. No window or global state is used."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from meltpond.classes import NODATA, SURFACE, ClassScheme

# Okabe and Ito's colours.
LINE_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
Curve = Sequence[tuple[float, float]]


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def literal(text: str) -> str:
    """A user's text, in which a dollar sign does not start a formula."""
    return text.replace("$", r"\$")


def class_keys(scheme: ClassScheme, with_nodata: bool = False) -> list[Patch]:
    """The entries of a legend of classes."""
    names = dict(enumerate(scheme.classes)) | ({NODATA: "no data"} if with_nodata else {})
    palette = np.array(scheme.palette) / 255
    return [
        Patch(fc=palette[code], ec="grey", label=name.replace("_", " ").strip())
        for code, name in names.items()
    ]


def curves_figure(panels: Mapping[str, Mapping[str, Curve]]) -> Figure:
    """One panel a quantity, with a named line of (epoch, value) points for each fold or job."""
    figure = new_figure(4.2 * len(panels) + 2.2, 3.4)
    lines = {}
    for axes, (quantity, curves) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for number, (name, points) in enumerate(curves.items()):
            cycle, colour = divmod(number, len(LINE_COLOURS))
            style = {"color": LINE_COLOURS[colour], "linestyle": ("-", "--", ":")[cycle % 3]}
            if points:
                (lines[name],) = axes.plot(*zip(*points, strict=True), marker=".", **style)
        axes.set(xlabel="Epoch", ylabel=quantity)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.spines[["top", "right"]].set_visible(False)
    names = [literal(name) for name in lines]
    figure.legend(list(lines.values()), names, loc="outside right upper", frameon=False)
    return figure


def bars_figure(values: Mapping[str, float], quantity: str) -> Figure:
    """A bar for each name, the longest on top."""
    figure = new_figure(6, 0.22 * len(values) + 0.8)
    axes, names = figure.subplots(), sorted(values, key=lambda name: values[name])
    axes.barh(names, [values[name] for name in names], color=LINE_COLOURS[0])
    axes.set(xlabel=quantity, ylim=(-0.6, len(names) - 0.4))
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def confusion_figure(
    matrices: Mapping[str, Sequence[Sequence[int]]],
    classes: Sequence[str] = SURFACE.classes,
    axes_titles: tuple[str, str] = ("True", "Predicted"),
) -> Figure:
    """Each true class's pixels, as the shares that went to each predicted class."""
    is_crowded = len(classes) > 5 or max(map(len, classes)) > 9
    side = 1.5 + 0.4 * len(classes) if is_crowded else 0.8 * len(classes)
    figure = new_figure((1.2 + side) * len(matrices), 0.9 + side)
    for axes, (title, counts) in zip(
        figure.subplots(1, len(matrices), squeeze=False)[0], matrices.items(), strict=True
    ):
        shares = np.array(counts) / np.maximum(np.sum(counts, axis=1, keepdims=True), 1)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), share in np.ndenumerate(shares):
            colour = "white" if share > 0.55 else "black"
            axes.text(
                column,
                row,
                f"{share:.{0 if is_crowded else 1}%}",
                ha="center",
                va="center",
                color=colour,
            )
        axes.set_xticks(range(len(classes)), classes, rotation=90 * is_crowded)
        axes.set_yticks(range(len(classes)), classes)
        axes.set(title=title, ylabel=axes_titles[0], xlabel=axes_titles[1])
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


def ranking_figure(
    labels: Sequence[str], panels: Mapping[str, Sequence[Sequence[float]]]
) -> Figure:
    """For each job, a dot for each fold's score and a bar at their mean."""
    figure = new_figure(2.2 * len(panels) + 2.5, 0.35 * len(labels) + 1)
    row_of_axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (quantity, jobs) in zip(row_of_axes, panels.items(), strict=True):
        for row, scores in enumerate(jobs):
            if scores:
                axes.plot(scores, [row] * len(scores), "o", color=LINE_COLOURS[0], alpha=0.5, ms=5)
                axes.plot(np.mean(scores), row, "|", color="black", ms=16, mew=2)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.set(xlabel=quantity, ylim=(len(labels) - 0.5, -0.5))
        axes.spines[["top", "right"]].set_visible(False)
    row_of_axes[0].set_yticks(range(len(labels)), [literal(label) for label in labels])
    return figure
