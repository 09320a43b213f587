"""`meltpond map`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from meltpond.cli import frame_options, options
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
    temperature: Annotated[bool, Option(help="Also make a mosaic of the temperatures.")] = True,
    start: frame_options.Start = None,
    end: frame_options.End = None,
    min_altitude: frame_options.MinAltitude = None,
    max_altitude: frame_options.MaxAltitude = None,
    area: frame_options.Area = None,
    field_of_view: frame_options.FieldOfView = None,
    altitude: frame_options.Altitude = None,
    heading: frame_options.Heading = None,
    rotation: frame_options.Rotation = 0,
    track: frame_options.Track = None,
    track_offset: frame_options.TrackOffset = 0,
) -> None:
    """Join classified flights, photographs or rasters into one georeferenced GeoTIFF."""
    from meltpond.products.maps import MapOptions, make_map
    from meltpond.results.filters import FrameFilter
    from meltpond.results.ground.poses import Camera

    chosen = MapOptions(
        resolution_m=resolution,
        cell_m=cell,
        like=like,
        flight=flight,
        include_flagged=include_flagged,
        camera=Camera(field_of_view, altitude, heading, rotation, track, track_offset),
        only=FrameFilter(start, end, min_altitude, max_altitude, area),
        temperature=temperature,
    )
    made = make_map(result, output, chosen, overwrite, ProgressBar())
    files = filter(None, (*made.files, made.temperature_file))
    print(
        f"MPF {number(made.counts.mpf)}, ice concentration {number(made.counts.sic)}, over "
        f"{made.area_m2 / 1e6:.4g} km² at {made.resolution_m:g} m, from {made.frames} frames\n"
        f"A spot is seen {made.mean_views:.1f} times, and {made.agreement:.3f} of the views agree\n"
        f"Wrote {', '.join(map(str, files))}"
    )
