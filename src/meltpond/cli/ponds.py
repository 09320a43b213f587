"""`meltpond ponds`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from meltpond.cli import frame_options, options
from meltpond.cli.console import ProgressBar, show_table


def ponds(
    result: options.Result,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.gpkg", help="The GeoPackage.")],
    pixel_size: options.PixelSize = None,
    frames: options.Frames = "",
    flight: options.Flight = None,
    include_flagged: options.IncludeFlagged = False,
    pdf: options.Pdf = False,
    overwrite: options.Overwrite = False,
    figure_width: frame_options.FigureWidth = None,
    min_area: Annotated[float, Option(metavar="M2", help="Leave out smaller ponds and floes.")] = 0,
    field_of_view: frame_options.FieldOfView = None,
    altitude: frame_options.Altitude = None,
    heading: frame_options.Heading = None,
    rotation: frame_options.Rotation = 0,
    track: frame_options.Track = None,
    track_offset: frame_options.TrackOffset = 0,
) -> None:
    """Measure every pond and floe of a result, a map or a labelled set."""
    from meltpond.io.files import require_new
    from meltpond.products import pond_files
    from meltpond.products.ponds import measure_ponds
    from meltpond.results.ground.poses import Camera

    camera = Camera(field_of_view, altitude, heading, rotation, track, track_offset)
    require_new(pond_files.inventory_files(output).values(), overwrite)
    chosen = options.parse_frames(frames) if frames else slice(None)
    inventory = measure_ponds(
        result, pixel_size, chosen, flight, include_flagged, ProgressBar(), min_area, camera
    )
    files = pond_files.save_inventory(inventory, output, pdf, overwrite, figure_width)
    show_table(pond_files.inventory_rows(inventory))
    if inventory.unit == "px":
        print("The scale is unknown, so sizes are in pixels. For metres, give --pixel-size.")
    if "temperature_k" in inventory.tables["ponds"]:
        print("Temperatures are the camera's, without a correction for emissivity.")
    if inventory.crs is None:
        print("The masks have no place on a map, so the GeoPackage has rows but no polygons.")
    print(f"Wrote {', '.join(map(str, files.values()))}")
