"""`ponds`: every pond and floe of a result as a row and, where it has a place, as a polygon."""

import functools
import itertools
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.earth import reproject
from meltpond.analysis.ground.geometry import (
    AROUND_PX,
    Census,
    Objects,
    temperature_planes,
    true_sizes,
)
from meltpond.analysis.statistics.shapes import SMALLEST_MEASURED_PX
from meltpond.errors import ConfigError, InputError
from meltpond.io.windows import Window
from meltpond.products.outlines import Outlines, Polygons
from meltpond.progress import SILENT, Progress
from meltpond.results.ground.poses import FROM_FILES, Camera
from meltpond.results.ground.scales import Ground, find_ground
from meltpond.results.reading import open_results
from meltpond.results.source_frames import read_kelvin

Columns = dict[str, NDArray[Any]]

KINDS = ("ponds", "floes")
MOST_OBJECTS = 3_000_000
_TEMPERATURES = ("temperature_k", "ice_temperature_k", "contrast_k")
_log = logging.getLogger(__name__)


def _census(
    ground: Ground, crs: str | None, kelvins: Iterator[NDArray[np.float32] | None]
) -> Iterator[tuple[Objects, Polygons | None]]:
    """One mask's ponds, and then its floes. `kelvins` gives its windows' temperatures."""
    census, outlines = Census(), (Outlines(), Outlines())
    for window, framed in ground.mask.pieces(frame=AROUND_PX):
        planes = None
        if (kelvin := next(kelvins)) is not None:
            own = window.within(window.widened(ground.mask.shape, AROUND_PX))
            surfaces = Window(AROUND_PX - own.top, AROUND_PX - own.left, *kelvin.shape).cut(framed)
            planes = own.cut(temperature_planes(surfaces, kelvin))
        inner = slice(AROUND_PX - 1, 1 - AROUND_PX)
        labels = census.add(window, np.ascontiguousarray(framed[inner, inner]), planes)
        for outline, each in zip(outlines if crs else (), labels, strict=False):
            outline.add(window, each)

    def onto_map(corners: NDArray[np.float64]) -> NDArray[np.float64]:
        assert ground.to_ground
        return reproject(ground.to_ground(corners), str(ground.crs), str(crs))

    for outline, (objects, numbers) in zip(outlines, census.finish(), strict=True):
        yield objects, outline.finish(numbers, onto_map) if crs else None


@dataclass(frozen=True)
class Inventory:
    """Every pond and floe of a result.

    Attributes:
        name: The name of the result.
        unit: `m`, or `px` if the scale is unknown. It is part of the columns' names.
        pixel_size: The median side of a pixel, in that unit.
        frames: The number of masks that were measured.
        tables: The columns of `ponds` and of `floes`.
        polygons: Their outlines, if the masks have a place on a map.
        crs: The coordinate system of the outlines.
        min_area: The area below which objects were left out of the tables.
    """

    name: str
    unit: str
    pixel_size: float
    frames: int
    tables: dict[str, Columns] = field(repr=False)
    polygons: dict[str, Polygons] = field(repr=False)
    crs: str | None = field(repr=False)
    min_area: float = 0.0

    def measured(self, kind: str) -> NDArray[np.bool_]:
        """Which objects count in statistics: those that are large enough and that no edge cuts."""
        return np.asarray(~(self.tables[kind]["touches_edge"] | self.tables[kind]["too_small"]))

    @functools.cached_property
    def whole_shapes(self) -> dict[str, tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """The areas and perimeters of the `measured` ponds and floes."""
        area, perimeter = f"area_{self.unit}2", f"perimeter_{self.unit}"
        return {
            kind: (table[area][self.measured(kind)], table[perimeter][self.measured(kind)])
            for kind, table in self.tables.items()
        }


def _columns(
    ground: Ground, objects: Objects, pixel_size: float | None, unit: str, before: Sequence[int]
) -> Columns:
    """`before` is how many of this kind, and how many floes, earlier frames had."""
    count = len(objects.area)
    centres = np.stack([objects.column, objects.row], axis=1) + 0.5
    sides = pixel_size * np.eye(2) if pixel_size else ground.pixel_sides_m(centres)
    area, perimeter = true_sizes(objects.area, objects.crossings, sides)
    return {
        "id": before[0] + np.arange(1, count + 1),
        "frame": np.full(count, ground.name, object),
        f"area_{unit}2": area.round(6),
        f"perimeter_{unit}": perimeter,
        "circularity": np.minimum(1, 4 * np.pi * area / perimeter**2),
        "floe": np.where(objects.floe > 0, before[1] + objects.floe, 0),
        "mpf": objects.pond_area / objects.area,
        "touches_ocean": objects.touches_ocean,
        "touches_edge": objects.touches_edge,
        "row": objects.row,
        "column": objects.column,
        "too_small": objects.area < SMALLEST_MEASURED_PX,
        "temperature_k": objects.temperature,
        "ice_temperature_k": objects.ice_temperature,
        "contrast_k": objects.temperature - objects.ice_temperature,
    }


def _kelvins(grounds: Sequence[Ground]) -> Iterator[NDArray[np.float32] | None]:
    """The temperatures in each window of each mask, with the ice around it."""
    frames = [g.frame for g in grounds if g.frame]
    if not any(f.has_temperatures or (f.mask and f.mask.temperature_file) for f in frames):
        return itertools.repeat(None)
    windows = {
        path: [window.widened(mask.shape, AROUND_PX) for window in mask.windows()]
        for path, mask in {ground.mask.path: ground.mask for ground in grounds}.items()
    }
    return read_kelvin([(g.frame, w) for g in grounds if g.frame for w in windows[g.mask.path]])


def _tables(found: Mapping[str, Sequence[Columns]]) -> dict[str, Columns]:
    """All frames' columns joined, without those that say nothing."""
    tables = {
        kind: {name: np.concatenate([columns[name] for columns in each]) for name in each[0]}
        for kind, each in found.items()
    }
    del tables["ponds"]["mpf"], tables["floes"]["floe"]
    has_temperatures = np.isfinite(tables["ponds"]["temperature_k"]).any()
    for kind, name in itertools.product(["floes"] if has_temperatures else KINDS, _TEMPERATURES):
        del tables[kind][name]
    return tables


def measure_ponds(
    result: str | PathLike[str],
    pixel_size_m: float | None = None,
    frames: slice = slice(None),
    flight: Path | None = None,
    include_flagged: bool = False,
    progress: Progress = SILENT,
    min_area: float = 0.0,
    camera: Camera = FROM_FILES,
) -> Inventory:
    """Measure every pond and floe: true ground area, perimeter, shape and temperature.

    Args:
        result: A result, a map or a labelled set. In overlapping frames a pond counts once
            for each frame, so measure a flight's map.
        pixel_size_m: The side of a pixel. By default it follows from the masks' place on the
            ground, in any projection. Without either, sizes are in pixels.
        frames: Which of each result's frames to measure.
        flight: The input, if it has moved since `predict`.
        include_flagged: Measure flagged frames too.
        progress: Is told how many frames are done.
        min_area: Leave out smaller objects. In square metres, or in pixels if sizes are.
        camera: What places frames that have no `xd` and `yd`, if their files do not say it.

    Returns:
        The tables and outlines of the ponds and the floes.

    Raises:
        InputError: If the result has no masks, or more than three million objects.
    """
    if pixel_size_m is not None and not 0 < pixel_size_m < np.inf:
        raise ConfigError("--pixel-size is in metres, above 0.")
    if not 0 <= min_area < np.inf:
        raise ConfigError("--min-area is in square metres, from 0.")
    results = open_results(result)
    grounds = [g for r in results for g in find_ground(r, frames, flight, include_flagged, camera)]
    sizes = [pixel_size_m or ground.pixel_size_m or 0 for ground in grounds]
    unit, crs = "m" if all(sizes) else "px", grounds[0].crs if all(g.crs for g in grounds) else None
    if len(grounds) > 1 and grounds[0].frame and grounds[0].frame.row.lat is not None:
        _log.warning("A pond counts in each frame that sees it. For each once, measure the `map`.")
    found: dict[str, list[Columns]] = {kind: [] for kind in KINDS}
    outlines: dict[str, list[Polygons]] = {kind: [] for kind in KINDS}
    totals, kept, kelvins = dict.fromkeys(KINDS, 0), 0, _kelvins(grounds)
    progress.start("Measuring", len(grounds), "frames")
    for ground in grounds:
        for kind, (objects, polygons) in zip(KINDS, _census(ground, crs, kelvins), strict=True):
            before = (totals[kind], totals["floes"])
            columns = _columns(ground, objects, pixel_size_m if unit == "m" else 1, unit, before)
            is_kept = ~(columns[f"area_{unit}2"] < min_area)
            found[kind].append({name: column[is_kept] for name, column in columns.items()})
            outlines[kind] += [] if polygons is None else [polygons[is_kept]]
            totals[kind], kept = totals[kind] + len(is_kept), kept + int(is_kept.sum())
        if kept > MOST_OBJECTS:
            raise InputError(
                f"{result}: has more than {MOST_OBJECTS:,} ponds and floes. Raise --min-area, or "
                "take fewer frames, as with --frames ::10."
            )
        progress.advance()
    progress.finish()
    return Inventory(
        name=results[0].name if len(results) == 1 else Path(result).name,
        unit=unit,
        pixel_size=float(np.median(sizes)) if unit == "m" else 1.0,
        frames=len(grounds),
        tables=_tables(found),
        polygons={kind: np.concatenate(each) for kind, each in outlines.items() if each},
        crs=crs,
        min_area=min_area,
    )
