"""`map`: a flight as one raster, on which each square metre counts once."""

import contextlib
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts, count_pixels, pool
from meltpond.analysis.ground.mosaic import TILE, CoarseGrid, Grid, MapTile, grid_around, vote
from meltpond.classes import NODATA, ClassScheme
from meltpond.errors import ConfigError, InputError
from meltpond.io.files import require_new
from meltpond.io.images.rasters import TIFF_SUFFIXES, gdal_window, open_raster
from meltpond.io.images.sparse_geotiff import MapGrid, sparse_raster
from meltpond.io.windows import Window
from meltpond.progress import SILENT, Progress
from meltpond.results.ground.placing import Placed, place_frames
from meltpond.results.masks.classification import RESULT_VERSION
from meltpond.results.masks.reader import read_as, shown_scheme
from meltpond.results.reading import open_results
from meltpond.version import __version__

MOST_TILES = 4_000_000  # of the bounding box: 500 km square at 1 m
MOST_TILES_A_FRAME = 400
_SMALLEST_COARSE = 4  # cells of the map


@dataclass(frozen=True)
class MapOptions:
    """`resolution_m` is by default the frames' pixel size.

    The coarse grid has squares of `cell_m`, or is that of the raster `like`.
    """

    resolution_m: float | None = None
    cell_m: float = 100.0
    like: Path | None = None
    flight: Path | None = None
    include_flagged: bool = False

    def __post_init__(self) -> None:
        if not all(
            0 < size < np.inf for size in (self.cell_m, self.resolution_m) if size is not None
        ):
            raise ConfigError("--resolution and --cell are metres, above 0.")


@dataclass(frozen=True)
class FlightMap:
    """`counts` are of cells. `agreement` is the share of all views that gave the winning class."""

    files: tuple[Path, Path, Path]
    frames: int
    resolution_m: float
    counts: PixelCounts
    mean_views: float
    agreement: float

    @property
    def area_m2(self) -> float:
        return (self.counts.pond + self.counts.ice + self.counts.ocean) * self.resolution_m**2


def _fine_grid(name: str, placed: Sequence[Placed], resolution_m: float | None) -> Grid:
    footprints = [frame.footprint for frame in placed]
    cell_m = resolution_m or float(f"{statistics.median(f.pixel_size_m for f in footprints):.3g}")
    grid = grid_around(footprints, cell_m)
    widest = max(np.prod(np.ptp(f.outline_m, axis=0) / cell_m) for f in footprints)
    if (
        np.prod(grid.shape, dtype=float) > MOST_TILES * TILE**2
        or widest > MOST_TILES_A_FRAME * TILE**2
    ):
        raise InputError(
            f"{name}: at {cell_m:g} m the map has {grid.shape[1]:,} x {grid.shape[0]:,} cells, "
            "which is past the limit. Raise --resolution, or leave out frames with wild positions."
        )
    return grid


def _coarse_grid(fine: Grid, crs: str, options: MapOptions) -> MapGrid:
    if options.like is None:
        cell_m = max(options.cell_m, _SMALLEST_COARSE * fine.cell_m)
        west, north = fine.west_m // cell_m * cell_m, -(-fine.north_m // cell_m) * cell_m
        rows, columns = (int(side * fine.cell_m / cell_m) + 2 for side in fine.shape)
        return MapGrid(crs, (cell_m, 0, west, 0, -cell_m, north), (rows, columns))
    with open_raster(options.like) as raster:
        if not raster.crs:
            raise InputError(f"{options.like}: has no CRS. Give a georeferenced raster, or --cell.")
        return MapGrid(raster.crs.to_wkt(), tuple(raster.transform)[:6], raster.shape)


def _onto(coarse: MapGrid, fine: MapGrid, tile: Window) -> NDArray[np.float64]:
    """The affine from a tile's cells to the coarse grid's; over one tile, any projection is one."""
    from rasterio import Affine, warp

    corners = tile.left + np.array([0.0, TILE, 0]), tile.top + np.array([0.0, 0, TILE])
    x, y = Affine(*fine.transform) * corners
    if coarse.crs != fine.crs:
        x, y = map(np.array, warp.transform(fine.crs, coarse.crs, x, y))
    origin, right, below = np.transpose(~Affine(*coarse.transform) * (x, y))
    return np.stack([(right - origin) / TILE, (below - origin) / TILE, origin], axis=1)


def _masks(
    placed: Sequence[Placed], scheme: ClassScheme, progress: Progress
) -> Iterator[NDArray[np.uint8]]:
    progress.start("Mapping", len(placed), "frames")
    for frame in placed:
        yield read_as(scheme, frame.mask)
        progress.advance()
    progress.finish()


def _views_and_agreement(tile: MapTile) -> NDArray[np.uint16]:
    percent = np.round(100.0 * tile.votes / np.maximum(tile.views, 1))
    return np.stack([tile.views, percent]).astype(np.uint16)


def make_map(
    result: str | PathLike[str],
    output: str | PathLike[str],
    options: MapOptions | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> FlightMap:
    """Write the classes to `output`, and `_views.tif` and `_mpf.tif` beside it."""
    options, path = options or MapOptions(), Path(output).expanduser()
    if path.suffix.lower() not in TIFF_SUFFIXES:
        raise ConfigError(f"{path}: a map is a GeoTIFF. End its name in .tif.")
    files = (path, path.with_stem(f"{path.stem}_views"), path.with_stem(f"{path.stem}_mpf"))
    require_new(files, overwrite)
    flight, *others = open_results(result)
    frames = flight.with_masks(options.include_flagged)
    if others or frames[0][1].path.suffix != ".nc":
        raise InputError(f"{result}: is not the result of one flight. Give one NAME_classified.nc.")
    crs, placed = place_frames(frames, options.flight, progress)
    grid = _fine_grid(flight.name, placed, options.resolution_m)
    fine, coarse = MapGrid(crs, grid.transform, grid.shape), _coarse_grid(grid, crs, options)
    tags = {"meltpond_format_version": str(RESULT_VERSION), "meltpond_version": __version__}
    tags |= {"meltpond_source": frames[0][1].path.name}
    scheme = shown_scheme(frame.mask for frame in placed)
    legend = {"meltpond_scheme": scheme.key, "meltpond_classes": scheme.legend}
    shares, counts, views, votes, unseen = CoarseGrid(coarse.shape), [], 0, 0, 0
    with contextlib.ExitStack() as stack:
        classes, seen, fractions = (
            stack.enter_context(sparse_raster(*layout))
            for layout in (
                (files[0], fine, ["class"], np.uint8(NODATA), tags | legend),
                (files[1], fine, ["views", "agreement_percent"], np.uint16(0), tags),
                (files[2], coarse, ["mpf", "sic", "coverage"], np.float32("nan"), tags),
            )
        )
        classes.write_colormap(1, dict(enumerate(scheme.colours)))
        masks = _masks(placed, scheme, progress)
        for tile in vote([frame.footprint for frame in placed], masks, grid, len(scheme)):
            classes.write(tile.classes, 1, window=gdal_window(tile.window))
            seen.write(_views_and_agreement(tile), window=gdal_window(tile.window))
            shares.add(scheme.to_surfaces(tile.classes), _onto(coarse, fine, tile.window))
            counts.append(count_pixels(tile.classes, scheme))
            unseen += int(np.count_nonzero(tile.views == 0))
            views, votes = views + int(tile.views.sum()), votes + int(tile.votes.sum())
        if not (pieces := list(shares.fractions())):
            raise InputError(
                f"{options.like or result}: no classified ground lies on the grid. Give a raster "
                "that covers the flight, and frames that have data."
            )
        for window, piece in pieces:
            fractions.write(piece, window=gdal_window(window))
    total = pool(counts)
    cells = len(counts) * TILE**2 - unseen
    return FlightMap(files, len(placed), grid.cell_m, total, views / cells, votes / views)
