"""`ponds`: every pond and floe of a result as a row and, where it has a place, as a polygon."""

import contextlib
import functools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.geometry import Census, Objects
from meltpond.errors import ConfigError, InputError
from meltpond.products.outlines import Outlines, Polygons, ToGround
from meltpond.progress import SILENT, Progress
from meltpond.results.ground.placing import Placed, place_frames
from meltpond.results.masks.reader import StoredMask
from meltpond.results.reading import StoredResult, open_results

Columns = dict[str, NDArray[Any]]

KINDS = ("ponds", "floes")
MOST_OBJECTS = 3_000_000
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ground:
    """A mask with its pixels' size, and its way onto a map, as far as those are known."""

    name: str
    mask: StoredMask
    pixel_size_m: float | None = None
    crs: str | None = None
    to_ground: ToGround | None = None


def _of_raster(name: str, mask: StoredMask) -> Ground:
    if (place := mask.georeference) is None:
        return Ground(name, mask)
    matrix = np.reshape(place.transform, (2, 3))
    size_m = place.unit_m and place.unit_m * float(abs(np.linalg.det(matrix[:, :2]))) ** 0.5
    return Ground(name, mask, size_m, place.crs, lambda xy: xy @ matrix[:, :2].T + matrix[:, 2])


def _of_placed(crs: str, placed: Placed) -> Ground:
    footprint, label = placed.footprint, placed.frame.label
    return Ground(
        label, placed.mask, footprint.pixel_size_m, crs, lambda xy: footprint.to_ground(xy - 0.5)
    )


def find_ground(
    result: StoredResult, frames: slice, flight: Path | None = None, include_flagged: bool = False
) -> list[Ground]:
    """A flight's frames are placed if its positions can be found, and must be if it is given."""
    chosen = result.with_masks(include_flagged)[frames]
    if not chosen:
        raise InputError(
            f"{result.name}: --frames selects none of its {len(result.frames)} frames."
        )
    if chosen[0][1].path.suffix == ".nc":
        with contextlib.suppress(*([] if flight else [InputError])):
            crs, placed = place_frames(chosen, flight)
            return [_of_placed(crs, frame) for frame in placed]
    return [_of_raster(frame.label, mask) for frame, mask in chosen]


def _census(ground: Ground, crs: str | None) -> Iterator[tuple[Objects, Polygons | None]]:
    """One mask's ponds, and then its floes."""
    census, outlines = Census(), (Outlines(), Outlines())
    for window, framed in ground.mask.pieces(frame=1):
        for own, labels in zip(outlines, census.add(window, framed), strict=True):
            if crs:
                own.add(window, labels)

    def onto_map(corners: NDArray[np.float64]) -> NDArray[np.float64]:
        from rasterio import warp

        assert ground.to_ground
        points = ground.to_ground(corners)
        return (
            points
            if ground.crs == crs
            else np.transpose(warp.transform(ground.crs, crs, *points.T))
        )

    for own, (objects, numbers) in zip(outlines, census.finish(), strict=True):
        yield objects, own.finish(numbers, onto_map) if crs else None


@dataclass(frozen=True)
class Inventory:
    """The columns of the ponds and of the floes. `unit` is `m` or `px`, and is in their names."""

    name: str
    unit: str
    pixel_size: float
    frames: int
    tables: dict[str, Columns] = field(repr=False)
    polygons: dict[str, Polygons] = field(repr=False)
    crs: str | None = field(repr=False)

    @functools.cached_property
    def whole_shapes(self) -> dict[str, tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """The areas and perimeters of the objects that no edge cuts."""
        names = (f"area_{self.unit}2", f"perimeter_{self.unit}")
        return {
            kind: (table[names[0]][~table["touches_edge"]], table[names[1]][~table["touches_edge"]])
            for kind, table in self.tables.items()
        }


def _columns(
    ground: Ground, objects: Objects, size: float, unit: str, before: Sequence[int]
) -> Columns:
    """`before` is how many of this kind, and how many floes, earlier frames had."""
    count = len(objects.area)
    return {
        "id": before[0] + np.arange(1, count + 1),
        "frame": np.full(count, ground.name, object),
        f"area_{unit}2": objects.area * size**2,
        f"perimeter_{unit}": objects.perimeter * size,
        "circularity": objects.circularity,
        "floe": np.where(objects.floe > 0, before[1] + objects.floe, 0),
        "mpf": objects.pond_area / objects.area,
        "touches_ocean": objects.touches_ocean,
        "touches_edge": objects.touches_edge,
        "row": objects.row,
        "column": objects.column,
    }


def measure_ponds(
    result: str | PathLike[str],
    pixel_size_m: float | None = None,
    frames: slice = slice(None),
    flight: Path | None = None,
    include_flagged: bool = False,
    progress: Progress = SILENT,
) -> Inventory:
    """In metres if every mask's scale is known or `pixel_size_m` is given, and else in pixels."""
    if pixel_size_m is not None and not 0 < pixel_size_m < np.inf:
        raise ConfigError("--pixel-size is in metres, above 0.")
    results = open_results(result)
    grounds = [g for each in results for g in find_ground(each, frames, flight, include_flagged)]
    sizes = [pixel_size_m or ground.pixel_size_m for ground in grounds]
    unit, crs = "m" if all(sizes) else "px", grounds[0].crs if all(g.crs for g in grounds) else None
    scales = [size if size and unit == "m" else 1.0 for size in sizes]
    if len(grounds) > 1 and grounds[0].mask.path.suffix == ".nc":
        _log.warning("A pond counts in each frame that sees it. For each once, measure the `map`.")
    found: dict[str, list[tuple[Columns, Polygons | None]]] = {kind: [] for kind in KINDS}
    totals = dict.fromkeys(KINDS, 0)
    progress.start("Measuring", len(grounds), "frames")
    for ground, scale in zip(grounds, scales, strict=True):
        for kind, (objects, polygons) in zip(KINDS, _census(ground, crs), strict=True):
            before = (totals[kind], totals["floes"])
            found[kind].append((_columns(ground, objects, scale, unit, before), polygons))
            totals[kind] += len(objects.area)
        if sum(totals.values()) > MOST_OBJECTS:
            raise InputError(
                f"{result}: has more than {MOST_OBJECTS:,} ponds and floes. Take fewer frames, as "
                "with --frames ::10."
            )
        progress.advance()
    progress.finish()
    tables = {
        kind: {name: np.concatenate([c[name] for c, _ in each]) for name in each[0][0]}
        for kind, each in found.items()
    }
    del tables["ponds"]["mpf"], tables["floes"]["floe"]
    shapes = {
        k: np.concatenate([p for _, p in each if p is not None]) for k, each in found.items() if crs
    }
    name = results[0].name if len(results) == 1 else Path(result).name
    return Inventory(name, unit, float(np.median(scales)), len(grounds), tables, shapes, crs)
