"""`meltpond map`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from meltpond.cli import options
from meltpond.cli.console import ProgressBar
from meltpond.formatting import number


def map_flight(
    result: options.Result,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.tif", help="The map.")],
    resolution: Annotated[
        float | None, Option(metavar="METRES", help="By default, the frames' pixel size.")
    ] = None,
    cell: Annotated[float, Option(metavar="METRES", help="The coarse grid's squares.")] = 100,
    like: Annotated[
        Path | None, Option(metavar="RASTER", help="Take the coarse grid from this raster.")
    ] = None,
    flight: options.Flight = None,
    include_flagged: options.IncludeFlagged = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Join a classified flight's frames into one georeferenced GeoTIFF."""
    from meltpond.products.maps import MapOptions, make_map

    chosen = MapOptions(resolution, cell, like, flight, include_flagged)
    made = make_map(result, output, chosen, overwrite, ProgressBar())
    print(
        f"MPF {number(made.counts.mpf)}, ice concentration {number(made.counts.sic)}, over "
        f"{made.area_m2 / 1e6:.4g} km² at {made.resolution_m:g} m, from {made.frames} frames\n"
        f"A spot is seen {made.mean_views:.1f} times, and {made.agreement:.1%} of views agree\n"
        f"Wrote {', '.join(map(str, made.files))}"
    )
