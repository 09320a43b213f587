"""Polygons on a map: GeoJSON, GeoPackage and shapefile."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from meltpond.errors import InputError, first_line
from meltpond.io.files import require_file
from meltpond.io.labels.placement import Grid

# How each kind of file begins. GDAL would also open files that refer to web services.
_GEOJSON = rb'(?s)(\xef\xbb\xbf)?\s*\{.*"type"\s*:\s*"Feature'
_STARTS = {".geojson": _GEOJSON, ".json": _GEOJSON, ".gpkg": b"SQLite", ".shp": b"\0\0\x27\n"}
VECTOR_SUFFIXES = set(_STARTS)
_CLASS_FIELDS = ("class", "classname", "label", "category", "surface", "type", "name", "code")
_LONGEST_EDGE_DEGREES = 0.1  # a longer one would not stay straight in another projection
_POLYGON = 3  # shapely's number for that type


@dataclass(frozen=True, eq=False)
class Layer:
    """The geometries of a layer, and the text of each of their `fields` by its name."""

    file: Path
    name: str
    crs: str | None
    geometries: NDArray[Any] = field(repr=False)
    fields: Mapping[str, list[str]] = field(repr=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """A remark if some features cannot label any pixel."""
        count = np.count_nonzero(
            shapely.is_empty(self.geometries) | (shapely.get_dimensions(self.geometries) < 2)
        )
        note = f"{self.file.name}: {count} feature(s) are no readable polygon, and are left out."
        return (note,) if count else ()

    def _near(self, grid: Grid) -> NDArray[Any]:
        """The geometries in the grid's projection, without their far parts, which may fold over."""
        from pyproj import Transformer

        if not (self.crs and grid.crs):
            return self.geometries
        forward = Transformer.from_crs(self.crs, grid.crs.to_wkt(), always_xy=True)
        own, geometries = forward.source_crs, self.geometries
        # GDAL takes a GeoJSON file that names no projection for degrees, whatever its numbers.
        is_misnamed = (
            own and own.is_geographic and np.abs(shapely.total_bounds(geometries)).max() > 360
        )
        if own is None or is_misnamed or own.equals(grid.crs.to_wkt(), ignore_axis_order=True):
            return geometries
        rows, columns = grid.shape
        corners = [grid.transform * (x, y) for x in (-9, columns + 9) for y in (-9, rows + 9)]
        extent: tuple[float, float, float, float] = shapely.MultiPoint(corners).bounds
        west, south, east, north = forward.transform_bounds(*extent, direction="INVERSE")
        if own.is_geographic:
            west, east = -360, 360
        if not (west < east and south < north and np.isfinite([west, south, east, north]).all()):
            return np.full(len(geometries), shapely.Polygon())
        near = shapely.intersection(
            shapely.make_valid(geometries), shapely.box(west, south, east, north)
        )
        step = _LONGEST_EDGE_DEGREES if own.is_geographic else (east - west) / 100
        return np.asarray(
            shapely.transform(
                shapely.segmentize(near, step),
                lambda points: np.column_stack(forward.transform(*points.T)),
            )
        )

    def in_pixels(self, grid: Grid) -> list[Any]:
        """Each geometry's polygons in the grid's pixel coordinates; empty if it lies elsewhere."""
        to_pixels, (rows, columns) = ~grid.transform, grid.shape
        placed = shapely.transform(
            self._near(grid), lambda points: np.column_stack(to_pixels * tuple(points.T))
        )
        meets = shapely.intersects(shapely.envelope(placed), shapely.box(0, 0, columns, rows))
        return [
            _polygons(each if is_met else None) for each, is_met in zip(placed, meets, strict=True)
        ]

    def class_names(self, is_known: Callable[[str], bool]) -> list[str]:
        """From the field that names the most known classes, or else from the layer's name."""
        usual = [key for name in _CLASS_FIELDS for key in self.fields if _plain(key) == name]
        keys = [*usual, *self.fields]
        best = max(keys, key=lambda key: sum(map(is_known, self.fields[key])), default=None)
        if best is not None and any(map(is_known, self.fields[best])):
            return self.fields[best]
        if usual and not is_known(self.name):
            return self.fields[usual[0]]
        return [self.name] * len(self.geometries)


def _plain(key: str) -> str:
    return key.lower().replace("_", "")


def _polygons(geometry: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    is_finite = np.isfinite(shapely.bounds(parts)).all(axis=1)
    return shapely.MultiPolygon(list(parts[(shapely.get_type_id(parts) == _POLYGON) & is_finite]))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:g}"
    return "" if value is None else str(value).strip()


def is_vector_file(path: Path) -> bool:
    """A `.json` file is one if it begins as GeoJSON does."""
    suffix = path.suffix.lower()
    return suffix in VECTOR_SUFFIXES and (suffix != ".json" or _begins_rightly(path))


def _begins_rightly(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.match(_STARTS[path.suffix.lower()], file.read(65536)))


def read_layers(path: Path) -> list[Layer]:
    """Read the layers of a file that have geometries.

    Raises:
        InputError: If the file is damaged, or is not what its suffix says.
    """
    from pyogrio import errors, list_layers, raw

    require_file(path)
    layers = []
    try:
        if not _begins_rightly(path):
            raise ValueError(f"it is not a {path.suffix} file")
        for name in (name for name, kind in list_layers(path.absolute()) if kind):
            with warnings.catch_warnings(action="ignore"):  # of open rings, which are closed here
                about, _, outlines, columns = raw.read(path.absolute(), layer=name, force_2d=True)
                geometries = shapely.from_wkb(outlines, on_invalid="fix")
            if not np.isfinite(shapely.get_coordinates(geometries)).all():
                raise ValueError("a coordinate is not a number")
            texts = ([_text(value) for value in column.tolist()] for column in columns)
            geometries[shapely.is_missing(geometries)] = shapely.Polygon()
            fields = dict(zip(about["fields"], texts, strict=True))
            layers.append(Layer(path, str(name), about["crs"], geometries, fields))
    except (errors.DataSourceError, errors.DataLayerError, ValueError) as error:
        raise InputError(
            f"{path}: its polygons cannot be read ({first_line(error)}). Export them again."
        ) from error
    return [layer for layer in layers if len(layer.geometries)]
