"""What makes a picture a map: latitude and longitude, a scale bar and a north arrow."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from meltpond.analysis.ground.earth import DEGREES, Points, reproject


def degrees_text(value: float, letters: str, digits: int = 3) -> str:
    """Such as `80.900° N`. `letters` are those of the positive and the negative side."""
    value = (value + 180) % 360 - 180
    return f"{abs(value):.{digits}f}° {letters[value < 0]}"


def length_text(metres: float) -> str:
    return f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"


def _crossing(line: Points, axis: int, edge: float, limits: Points) -> float | None:
    """Where a line first crosses an edge of the map, as the coordinate along that edge."""
    beyond = line[:, axis] - edge
    for place in np.flatnonzero(beyond[:-1] * beyond[1:] < 0):
        share = beyond[place] / (beyond[place] - beyond[place + 1])
        along = (line[place] + share * (line[place + 1] - line[place]))[1 - axis]
        if limits[0] <= along <= limits[1]:
            return float(along)
    return None


def _extent(crs: str, limits: Points) -> Points:
    """The ranges of longitude and latitude. Longitudes run on across the date line."""
    points = np.stack(np.meshgrid(*(np.linspace(low, high, 21) for low, high in limits)), axis=-1)
    lon, lat = reproject(points, crs, DEGREES).reshape(-1, 2).T
    centre = lon[len(lon) // 2]
    lon = centre + (lon - centre + 180) % 360 - 180
    if np.ptp(lon) < 270:
        return np.array([[lon.min(), lon.max()], [lat.min(), lat.max()]])
    return np.array([[-180, 180], [lat.min(), 90] if lat.mean() > 0 else [-90, lat.max()]])


def draw_graticule(axes: Any, crs: str, most_meridians: int, has_lines: bool = True) -> None:
    """Label the edges of axes in the metres of `crs` with degrees, and draw the lines."""
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    extent = _extent(crs, limits)
    setters: tuple[Callable[..., Any], ...] = (axes.set_xticks, axes.set_yticks)
    for axis, letters in enumerate(("EW", "NS")):
        values = MaxNLocator((most_meridians, 5)[axis], steps=[1, 2, 5]).tick_values(*extent[axis])
        if np.ptp(extent[axis]) == 360:
            values = range(-150, 181, 30)
        digits, ticks = max(0, -math.floor(math.log10(values[1] - values[0]) + 1e-6)), {}
        low, high = extent[1 - axis]
        across = low + (high - low) * np.linspace(-0.05, 1.05, 200)
        for value in np.asarray(values).tolist():
            positions = np.insert(across[:, None], axis, value, axis=1)
            line = reproject(positions, DEGREES, crs)
            if has_lines:
                axes.plot(*line.T, color="0.86", lw=0.4, zorder=0, scalex=False, scaley=False)
            place = _crossing(line, 1 - axis, limits[1 - axis, 0], limits[axis])
            if place is not None:
                ticks[place] = degrees_text(value, letters, digits)
        setters[axis](list(ticks), list(ticks.values()))


def draw_scale_bar(axes: Any) -> None:
    """Above axes whose unit is the metre."""
    longest = abs(np.diff(axes.get_xlim())[0]) / 4
    power = 10 ** math.floor(math.log10(longest))
    metres = max(step * power for step in (1, 2, 5) if step * power <= longest)
    bar = AnchoredSizeBar(
        axes.transData,
        metres,
        length_text(metres),
        "lower left",
        pad=0,
        borderpad=0,
        sep=2,
        frameon=False,
        label_top=True,
        size_vertical=longest / 60,
        fontproperties=FontProperties(size=7),
        bbox_to_anchor=(0, 1),
        bbox_transform=axes.transAxes + _shift(axes, 0, 4),
    )
    axes.add_artist(bar).set_clip_on(False)


def draw_north_arrow(axes: Any, crs: str, north_degrees: float = 0.0) -> None:
    """Above the axes. North is so far clockwise from up; around a pole it has no one direction."""
    if np.ptp(_extent(crs, np.array([axes.get_xlim(), axes.get_ylim()]))[0]) == 360:
        return
    angle = math.radians(north_degrees)
    tip = 7 * np.array([math.sin(angle), math.cos(angle)])
    corner = axes.transAxes + _shift(axes, -8, 10)
    arrow = {"arrowstyle": "-|>", "color": "black", "lw": 0.9, "shrinkA": 0, "shrinkB": 0}
    ends = {"xycoords": corner + _shift(axes, *tip), "textcoords": corner + _shift(axes, *-tip)}
    axes.annotate("", (1, 1), (1, 1), arrowprops=arrow, annotation_clip=False, **ends)
    style = {"ha": "right", "va": "center", "weight": "bold"}
    axes.text(1, 1, "N", transform=corner + _shift(axes, -9, 0), **style)


def _shift(axes: Any, right_pt: float, up_pt: float) -> Any:
    return ScaledTranslation(right_pt / 72, up_pt / 72, axes.figure.dpi_scale_trans)
