"""`map`: flights, photographs or rasters as one raster, on which each square metre counts once."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts, count_pixels, pool
from meltpond.analysis.ground.coarse_grid import CoarseGrid, affine_onto
from meltpond.analysis.ground.mosaic import Grid, MapTile, vote
from meltpond.classes import NODATA, ClassScheme
from meltpond.errors import ConfigError, InputError
from meltpond.io.files import require_new
from meltpond.io.images.rasters import TIFF_SUFFIXES, gdal_window
from meltpond.io.images.sparse_geotiff import MapGrid, sparse_raster
from meltpond.products.map_grids import coarse_grid, fine_grid
from meltpond.progress import SILENT, Progress
from meltpond.results.filters import ALL_FRAMES, FrameFilter, filtered
from meltpond.results.ground.outlines import located
from meltpond.results.ground.placing import Placed, place_frames
from meltpond.results.ground.poses import FROM_FILES, Camera
from meltpond.results.masks.classification import RESULT_VERSION
from meltpond.results.masks.reader import read_as, shown_scheme
from meltpond.results.reading import joined, open_results
from meltpond.results.source_frames import CAMERA_TEMPERATURES, read_kelvin, with_input
from meltpond.version import __version__


@dataclass(frozen=True)
class MapOptions:
    """How to make a map.

    Attributes:
        resolution_m: The side of the map's cells. The default is the frames' pixel size.
        cell_m: The side of the squares of the coarse grid of fractions.
        like: A raster whose grid is to be the coarse grid, in place of `cell_m`.
        flight: The input, or the folder of inputs, if it has moved since `predict`.
        include_flagged: Map flagged frames too.
        camera: What places frames that have no `xd` and `yd`, if their files do not say it.
        only: Limits of time, altitude and area.
        temperature: Write the temperature mosaic, if the input has temperatures.
    """

    resolution_m: float | None = None
    cell_m: float = 100.0
    like: Path | None = None
    flight: Path | None = None
    include_flagged: bool = False
    camera: Camera = FROM_FILES
    only: FrameFilter = ALL_FRAMES
    temperature: bool = True

    def __post_init__(self) -> None:
        if not all(
            0 < size < np.inf for size in (self.cell_m, self.resolution_m) if size is not None
        ):
            raise ConfigError("--resolution and --cell are metres, above 0.")


@dataclass(frozen=True)
class FlightMap:
    """What `make_map` wrote.

    Attributes:
        files: The classes, the number of views, and the coarse grid of fractions.
        frames: The number of frames on the map.
        resolution_m: The side of a cell.
        counts: The cells of pond, ice and ocean, and so the map's `mpf` and `sic`.
        mean_views: How many frames see a cell, on average.
        agreement: The share of all views that gave the class that won.
        temperature_file: The temperature mosaic, if the input has temperatures.
    """

    files: tuple[Path, Path, Path]
    frames: int
    resolution_m: float
    counts: PixelCounts
    mean_views: float
    agreement: float
    temperature_file: Path | None = None

    @property
    def area_m2(self) -> float:
        return (self.counts.pond + self.counts.ice + self.counts.ocean) * self.resolution_m**2


def _masks(
    placed: Sequence[Placed], scheme: ClassScheme, progress: Progress
) -> Iterator[NDArray[np.uint8]]:
    progress.start("Mapping", len(placed), "frames")
    for frame in placed:
        yield read_as(scheme, frame.mask, frame.window)
        progress.advance()
    progress.finish()


def _views_and_agreement(tile: MapTile) -> NDArray[np.uint16]:
    percent = np.round(100.0 * tile.votes / np.maximum(tile.views, 1))
    return np.stack([tile.views, percent]).astype(np.uint16)


def _tags(placed: Sequence[Placed], options: MapOptions) -> dict[str, str]:
    """What every file of a map says of how it was made."""
    one_of_each_file = {each.mask.path: each for each in placed}
    hashes = {
        record.provenance.get("model")
        if (record := each.frame.record)
        else each.mask.tags.get("meltpond_model")
        for each in one_of_each_file.values()
    }
    names = [path.name for path in one_of_each_file]
    tags = {
        "format_version": str(RESULT_VERSION),
        "version": __version__,
        "source": ", ".join(names) if len(names) <= 32 else f"{len(names)} files from {names[0]}",
        "model": " + ".join(sorted(filter(None, hashes))),
        "frames": " and ".join(options.only.limits),
    }
    return {f"meltpond_{key}": value for key, value in tags.items() if value}


def _place(
    result: str | PathLike[str], options: MapOptions, progress: Progress
) -> tuple[str, list[Placed]]:
    results = [
        replace(each, frames=tuple(with_input(frame, options.flight) for frame in each.frames))
        for each in open_results(result)
    ]
    if options.only.limits:
        results = filtered(located(results, options.camera), options.only)
    frames = joined(results).with_masks(options.include_flagged)
    return place_frames(frames, options.flight, progress, options.camera)


def _write(
    files: Sequence[Path],
    crs: str,
    grid: Grid,
    placed: Sequence[Placed],
    options: MapOptions,
    progress: Progress,
) -> FlightMap:
    """`files` are the classes, the views, the fractions and, if there is one, the temperatures."""
    fine, coarse = (
        MapGrid(crs, grid.transform, grid.shape),
        coarse_grid(grid, crs, options.cell_m, options.like),
    )
    scheme, tags = shown_scheme(frame.mask for frame in placed), _tags(placed, options)
    legend = {"meltpond_scheme": scheme.key, "meltpond_classes": scheme.legend}
    layouts: list[tuple[MapGrid, list[str], np.generic, dict[str, str]]] = [
        (fine, ["class"], np.uint8(NODATA), legend),
        (fine, ["views", "agreement_percent"], np.uint16(0), {}),
        (coarse, ["mpf", "sic", "coverage"], np.float32("nan"), {}),
        (
            fine,
            ["temperature_k"],
            np.float32("nan"),
            {"units": "K", "comment": CAMERA_TEMPERATURES},
        ),
    ]
    kelvins = None
    if len(files) == len(layouts):
        kelvins = read_kelvin([(each.frame, each.window) for each in placed])
        legend["meltpond_temperature"] = "beside this file"
    shares, counts, cells, views, votes = CoarseGrid(coarse.shape), [], 0, 0, 0
    with contextlib.ExitStack() as stack:
        classes, seen, fractions, *temperatures = (
            stack.enter_context(sparse_raster(path, on, bands, nodata, tags | own))
            for path, (on, bands, nodata, own) in zip(files, layouts, strict=False)
        )
        classes.write_colormap(1, dict(enumerate(scheme.colours)))
        footprints, masks = [each.footprint for each in placed], _masks(placed, scheme, progress)
        for tile in vote(footprints, masks, grid, len(scheme), kelvins):
            window = gdal_window(tile.window)
            classes.write(tile.classes, 1, window=window)
            seen.write(_views_and_agreement(tile), window=window)
            if tile.kelvin is not None:
                temperatures[0].write(tile.kelvin.round(3), 1, window=window)
            shares.add(scheme.to_surfaces(tile.classes), affine_onto(coarse, fine, tile.window))
            counts.append(count_pixels(tile.classes, scheme))
            cells += int(np.count_nonzero(tile.views))
            views, votes = views + int(tile.views.sum()), votes + int(tile.votes.sum())
        if not (pieces := list(shares.fractions())):
            raise InputError(
                f"{options.like or placed[0].mask.path}: no classified ground lies on the grid. "
                "Give a raster that covers the flight, and frames that have data."
            )
        for place, piece in pieces:
            fractions.write(piece, window=gdal_window(place))
    return FlightMap(
        files=(files[0], files[1], files[2]),
        frames=len({(each.mask.path, each.mask.position) for each in placed}),
        resolution_m=grid.cell_m,
        counts=pool(counts),
        mean_views=views / cells,
        agreement=votes / views,
        temperature_file=files[3] if temperatures else None,
    )


def make_map(
    result: str | PathLike[str],
    output: str | PathLike[str],
    options: MapOptions | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> FlightMap:
    """Join the frames of a result into one GeoTIFF, on which each spot counts once.

    Args:
        result: The result of a flight, an expedition, photographs with positions, or rasters.
        output: The GeoTIFF of classes. `_views.tif`, `_mpf.tif` and, for an input with
            temperatures, `_temperature.tif` are written beside it.
        options: The resolution, the coarse grid, the camera and the filters.
        overwrite: Replace files that exist.
        progress: Is told how many frames are done.

    Returns:
        The files, and the map's totals.

    Raises:
        InputError: If no frame can be placed, or the map would be too large.
        OutputError: If a file exists and `overwrite` is not set.
    """
    options, path = options or MapOptions(), Path(output).expanduser()
    if path.suffix.lower() not in TIFF_SUFFIXES:
        raise ConfigError(f"{path}: a map is a GeoTIFF. End its name in .tif.")
    files = [path.with_stem(path.stem + end) for end in ("", "_views", "_mpf", "_temperature")]
    require_new(files, overwrite)
    crs, placed = _place(result, options, progress)
    grid = fine_grid(str(result), placed, options.resolution_m)
    is_thermal = options.temperature and any(each.frame.has_temperatures for each in placed)
    made = _write(files if is_thermal else files[:3], crs, grid, placed, options, progress)
    if not is_thermal:
        files[3].unlink(missing_ok=True)  # an earlier map's would pass for this one's
    return made
