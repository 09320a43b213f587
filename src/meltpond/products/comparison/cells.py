"""A map against a gridded satellite product, in each of the product's cells that it covers."""

import logging
import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import pyproj
from numpy.typing import NDArray

from meltpond.analysis.ground.coarse_grid import CoarseGrid, affine_onto
from meltpond.analysis.ground.earth import DEGREES, reproject
from meltpond.analysis.statistics.pairing import Agreement, agreement
from meltpond.errors import ConfigError, InputError
from meltpond.io.files import visible_files
from meltpond.io.gridded_products import GriddedProduct, open_product
from meltpond.io.images.rasters import TIFF_SUFFIXES, open_raster
from meltpond.io.images.sparse_geotiff import MapGrid
from meltpond.io.labels.ossp_masks import is_ossp_mask
from meltpond.io.netcdf import LOCK, open_netcdf
from meltpond.io.sources import FLIGHT_SUFFIXES
from meltpond.io.windows import Window
from meltpond.results.masks.reader import StoredMask

Values = NDArray[np.float64]
_CONCENTRATION = re.compile(r"sic|conc", re.IGNORECASE)
_SHARE_OF_BEST_COVERAGE = 0.25
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CellComparison:
    """A map, A, and a product, B, in the cells where both have a value.

    Attributes:
        names: The names of the map and of the product's variable.
        quantity: `mpf`, or `sic` for a variable that is named as an ice concentration.
        agreement: How the cells agree. The bias is the map minus the product.
        cells: Columns with a value for each cell: `row`, `column`, `lat`, `lon`, `coverage` (the
            share of the cell that the map shows), `a` and `b`.
        least_coverage: Cells with less were left out.
        left_out: How many cells under the map were left out, by reason.
    """

    names: tuple[str, str]
    quantity: str
    agreement: Agreement
    cells: dict[str, Values] = field(repr=False)
    least_coverage: float
    left_out: dict[str, int]


def _is_map(path: Path) -> bool:
    is_tiff = path.is_file() and path.suffix.lower() in TIFF_SUFFIXES
    if not (is_tiff and (is_ossp_mask(path) or _has_classes(path))):
        return False
    return StoredMask(path).georeference is not None


def _has_classes(path: Path) -> bool:
    if path.suffix.lower() in FLIGHT_SUFFIXES:
        with open_netcdf(path) as dataset, LOCK:
            return "meltpond_scheme" in dataset.ncattrs()
    with open_raster(path) as raster:
        return "meltpond_scheme" in raster.tags()


def is_product(path: Path) -> bool:
    """Whether a file is a raster or a NetCDF file of something other than masks."""
    is_grid = path.is_file() and path.suffix.lower() in (*TIFF_SUFFIXES, *FLIGHT_SUFFIXES)
    return is_grid and not (_has_classes(path) or is_ossp_mask(path))


def find_map(path: Path) -> Path | None:
    """The georeferenced mask that a path stands for: itself, its map, or the one in its folder."""
    if path.is_dir():
        maps = [file for file in visible_files(path) if _is_map(file)]
        return maps[0] if len(maps) == 1 else None
    beside = path.with_name(re.sub(r"_mpf(?=\.\w+$)", "", path.name))
    return next((each for each in (path, beside) if _is_map(each)), None)


def _as_fractions(path: Path, product: GriddedProduct, values: Values) -> Values:
    """From 0 to 1. Values outside that are flags, such as those for land and cloud."""
    is_percent = product.unit.strip().lower().startswith(("%", "percent"))
    positive = values[(values > 0) & (values <= 100)]
    if not is_percent and positive.size and np.median(positive) > 1:
        _log.warning("%s: %s has values above 1, which are read as percent.", path, product.name)
        is_percent = True
    values = values / 100 if is_percent else values
    return np.where((values >= 0) & (values <= 1 + 1e-6), values, np.nan)


def _cells_under(mask: StoredMask, product: GriddedProduct, quantity: str) -> Values:
    """The row, the column, the coverage, the map's value and the product's, as (5, cell)."""
    assert mask.georeference
    fine = MapGrid(mask.georeference.crs, mask.georeference.transform, mask.shape)
    coarse, found = CoarseGrid(product.grid.shape), [np.empty((5, 0))]
    for window, surfaces in mask.pieces():
        coarse.add(surfaces, _affine(product.grid, fine, window))
    for window, (mpf, sic, coverage) in coarse.fractions():
        rows, columns = seen = np.nonzero(coverage > 0)
        values = (coverage, mpf if quantity == "mpf" else sic, product.read(window))
        found.append(
            np.array([rows + window.top, columns + window.left, *(v[seen] for v in values)])
        )
    return np.concatenate(found, axis=1)


def _affine(coarse: MapGrid, fine: MapGrid, window: Window) -> Values:
    """As `affine_onto`, also for a grid whose longitudes run from 0 to 360."""
    affine = affine_onto(coarse, fine, window)
    if pyproj.CRS(coarse.crs).is_geographic:
        to_degrees = np.reshape(coarse.transform, (2, 3))
        lon, middle = (
            to_degrees[0] @ (*cell, 1) for cell in (affine[:, 2], np.divide(coarse.shape[::-1], 2))
        )
        turns = round((middle - lon) / 360)
        affine[:, 2] += np.linalg.solve(to_degrees[:, :2], (360 * turns, 0))
    return affine


def compare_cells(
    map_file: str | PathLike[str],
    product_file: str | PathLike[str],
    *,
    variable: str | None = None,
    least_coverage: float | None = None,
) -> CellComparison:
    """Compare a map with a gridded satellite product, cell by cell.

    Args:
        map_file: The GeoTIFF of `make_map`, or another georeferenced mask.
        product_file: A GeoTIFF or a NetCDF file of fractions or percent, in any projection.
        variable: The product's variable or band. By default, the one that is named like an MPF.
        least_coverage: Leave out the cells of which the map shows a smaller share. The default is
            a quarter of the best coverage, since a flight covers little of a large cell.

    Returns:
        The values of each cell, and how they agree.

    Raises:
        InputError: If a file cannot be placed on a map, or no cell has both values.
    """
    if not 0 <= (least_coverage or 0) <= 1:
        raise ConfigError("--min-coverage is a share of a cell, from 0 to 1.")
    if not (path := find_map(Path(map_file).expanduser())):
        raise InputError(f"{map_file}: is not a map. Give the GeoTIFF that `meltpond map` wrote.")
    product = open_product(Path(product_file).expanduser(), variable)
    quantity = "sic" if _CONCENTRATION.search(product.name) else "mpf"
    rows, columns, coverage, ours, theirs = _cells_under(StoredMask(path), product, quantity)
    theirs = _as_fractions(Path(product_file), product, theirs)
    if least_coverage is None:
        least_coverage = _SHARE_OF_BEST_COVERAGE * float(coverage.max(initial=0))
    is_used, left_out = np.ones(len(rows), bool), {}
    for reason, is_faulty in (
        ("with too little coverage", coverage < least_coverage - 1e-6),
        ("without ice in the map", np.isnan(ours)),
        ("without a value in the product", np.isnan(theirs)),
    ):
        left_out[reason] = int(np.count_nonzero(is_used & is_faulty))
        is_used &= ~is_faulty
    if not is_used.any():
        causes = ", ".join(f"{count} {reason}" for reason, count in left_out.items() if count)
        raise InputError(
            f"{product_file}: no cell under {path.name} can be compared "
            f"({causes or 'it lies outside the grid'}). Check the area, the day and --min-coverage."
        )
    centres = np.stack([columns + 0.5, rows + 0.5, np.ones_like(rows)], axis=1)
    places = centres @ np.reshape(product.grid.transform, (2, 3)).T
    lon, lat = reproject(places, product.grid.crs, DEGREES).T
    cells = {"row": rows, "column": columns, "lat": lat, "lon": (lon + 180) % 360 - 180}
    cells |= {"coverage": coverage, "a": ours, "b": theirs}
    return CellComparison(
        names=(path.stem, f"{Path(product_file).stem} ({product.name})"),
        quantity=quantity,
        agreement=agreement(ours[is_used], theirs[is_used]),
        cells={name: values[is_used] for name, values in cells.items()},
        least_coverage=least_coverage,
        left_out={reason: count for reason, count in left_out.items() if count},
    )
