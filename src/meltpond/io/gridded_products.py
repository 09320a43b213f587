"""A satellite product of fractions on a map grid, from a GeoTIFF or a NetCDF file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.images.rasters import gdal_window, open_raster
from meltpond.io.images.sparse_geotiff import MapGrid
from meltpond.io.netcdf import LOCK, attribute_text, is_numeric, open_netcdf
from meltpond.io.sources import FLIGHT_SUFFIXES
from meltpond.io.units import to_metres
from meltpond.io.windows import Window

_POND = re.compile(r"mpf|pond", re.IGNORECASE)
_COMPANION = re.compile(r"std|dev|err|uncert|flag|count|num|mask|qual", re.IGNORECASE)
_DEGREES = "EPSG:4326"
# A grid that gives only each cell's position is taken to be regular in one of these.
_USUAL_PROJECTIONS = ("EPSG:3413", "EPSG:6931", "EPSG:3976", "EPSG:6932", _DEGREES)
_MOST_MISFIT_CELLS = 0.1


@dataclass(frozen=True)
class GriddedProduct:
    """One variable of a product. `read` gives a window's values, unpacked, with NaN for none."""

    name: str
    unit: str
    grid: MapGrid
    read: Callable[[Window], NDArray[np.float64]]


def _choose(path: Path, names: list[str], asked: str | None) -> int:
    """The place of the variable that was asked for, or of the only one that can be an MPF."""
    if asked:
        numbers = [str(number + 1) for number in range(len(names))]
        fitting = [i for i, name in enumerate(names) if asked in (name, numbers[i])]
    else:
        ponds = [i for i, n in enumerate(names) if _POND.search(n) and not _COMPANION.search(n)]
        fitting = ponds or list(range(len(names)))
    if len(fitting) != 1:
        raise InputError(
            f"{path}: choose its melt pond fraction with --variable. It has "
            f"{', '.join(names[:12]) or 'no variable on a grid'}."
        )
    return fitting[0]


def _open_raster(path: Path, variable: str | None) -> GriddedProduct:
    with open_raster(path) as raster:
        if not raster.crs or raster.transform.is_identity:
            raise InputError(f"{path}: has no CRS. Give a georeferenced product.")
        names = [name or str(number) for number, name in enumerate(raster.descriptions, 1)]
        band = _choose(path, names, variable)
        grid = MapGrid(raster.crs.to_wkt(), tuple(raster.transform)[:6], raster.shape)
        unit = raster.units[band] or raster.tags(band + 1).get("units", "")

    def read(window: Window) -> NDArray[np.float64]:
        with open_raster(path) as raster:
            values = raster.read(band + 1, window=gdal_window(window), masked=True).astype(float)
            return np.asarray(values.filled(np.nan) * raster.scales[band] + raster.offsets[band])

    return GriddedProduct(name=names[band], unit=unit, grid=grid, read=read)


def _axes(variable: Any) -> list[str]:
    return [
        name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1
    ]


def _degrees(dataset: Any, axes: list[str], start: str) -> Any:
    """The latitudes or the longitudes along some of these axes."""
    fitting = (v for v in dataset.variables.values() if _axes(v) and set(_axes(v)) <= set(axes))
    labels = ("name", "standard_name")
    return next(
        (v for v in fitting if any(attribute_text(v, k).lower().startswith(start) for k in labels)),
        None,
    )


def _spread(coordinate: Any, axes: list[str], cells: list[NDArray[np.intp]]) -> NDArray[np.float64]:
    """A coordinate's values at some (rows, columns) of the grid."""
    values = np.ma.filled(np.ma.squeeze(coordinate[...]).astype(float), np.nan)
    return np.asarray(values[tuple(cells[axes.index(axis)] for axis in _axes(coordinate))])


def _places(dataset: Any, variable: Any, cells: list[NDArray[np.intp]]) -> dict[str, Any]:
    """The x and y of some cells, in each CRS in which the grid may be regular."""
    import pyproj

    axes, places = _axes(variable), {}
    mapping = dataset.variables.get(attribute_text(variable, "grid_mapping"))
    along = [dataset.variables.get(axis) for axis in axes]
    if mapping is not None and along[0] is not None and along[1] is not None:
        units_m = [to_metres(attribute_text(each, "units")) or 0 for each in along]
        if units_m[0] and units_m[1]:
            y, x = (_spread(v, axes, cells) * m for v, m in zip(along, units_m, strict=True))
            is_transposed = (
                attribute_text(along[0], "axis").upper() == "X" or "x" in axes[0].lower()
            )
            try:
                crs = pyproj.CRS.from_cf(mapping.__dict__).to_wkt()
                places[crs] = (y, x) if is_transposed else (x, y)
            except (pyproj.exceptions.CRSError, KeyError):
                pass  # the latitudes and longitudes may still place it
    lon, lat = _degrees(dataset, axes, "lon"), _degrees(dataset, axes, "lat")
    if lon is not None and lat is not None:
        degrees = _spread(lon, axes, cells), _spread(lat, axes, cells)
        if len(_axes(lat)) == 1:
            return places | {_DEGREES: degrees}
        for crs in _USUAL_PROJECTIONS:
            places[crs] = pyproj.Transformer.from_crs(_DEGREES, crs, always_xy=True).transform(
                *degrees
            )
    return places


def _netcdf_grid(path: Path, dataset: Any, variable: Any) -> MapGrid:
    rows, columns = (size for size in variable.shape if size > 1)
    some = (np.unique(np.linspace(0, size - 1, 12).astype(np.intp)) for size in (rows, columns))
    cells = [each.ravel() for each in np.meshgrid(*some)]
    centres = np.stack([cells[1] + 0.5, cells[0] + 0.5, np.ones(len(cells[0]))], axis=1)
    for crs, xy in _places(dataset, variable, cells).items():
        if np.isfinite(points := np.transpose(xy)).all():
            affine = np.linalg.lstsq(centres, points)[0]
            misfit = (centres @ affine - points) @ np.linalg.pinv(affine[:2])
            if np.linalg.det(affine[:2]) and np.abs(misfit).max() < _MOST_MISFIT_CELLS:
                return MapGrid(crs, tuple(affine.T.ravel().tolist()), (rows, columns))
    raise InputError(
        f"{path}: {variable.name} is not on a regular map grid with a CF grid mapping, or with "
        "latitudes and longitudes. Warp it to a GeoTIFF, for example with gdalwarp."
    )


def _open_netcdf(path: Path, asked: str | None) -> GriddedProduct:
    with open_netcdf(path) as dataset, LOCK:
        names = [
            name
            for name, each in dataset.variables.items()
            if is_numeric(each) and len(_axes(each)) >= 2 and name.lower()[:3] not in ("lat", "lon")
        ]
        name = names[_choose(path, names, asked)]
        if len(axes := _axes(dataset[name])) > 2:
            raise InputError(
                f"{path}: {name} has several values along {axes[0]}. Save the day of the flight "
                "as a file of its own."
            )
        grid = _netcdf_grid(path, dataset, dataset[name])
        unit = attribute_text(dataset[name], "units")

    def read(window: Window) -> NDArray[np.float64]:
        parts = {axis: slice(*span) for axis, span in zip(axes, gdal_window(window), strict=True)}
        with open_netcdf(path) as dataset, LOCK:
            values = dataset[name][tuple(parts.get(axis, 0) for axis in dataset[name].dimensions)]
        return np.asarray(np.ma.filled(values.astype(float), np.nan))

    return GriddedProduct(name=name, unit=unit, grid=grid, read=read)


def open_product(path: Path, variable: str | None = None) -> GriddedProduct:
    """Open one variable or band of a product, by its name or its number from 1."""
    is_netcdf = path.suffix.lower() in FLIGHT_SUFFIXES
    return _open_netcdf(path, variable) if is_netcdf else _open_raster(path, variable)
