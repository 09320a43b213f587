"""Options that choose a result's frames, place them on the ground, and size its figures."""

from pathlib import Path
from typing import Annotated

from typer import Option

_FILTERS, _CAMERA = "Filters", "Placing frames that have no xd and yd"


def _filter(metavar: str, text: str) -> object:
    return Option(metavar=metavar, help=text, rich_help_panel=_FILTERS)


def _camera(metavar: str, text: str, *flags: str) -> object:
    return Option(*flags, metavar=metavar, help=text, rich_help_panel=_CAMERA)


FigureWidth = Annotated[
    float | None, Option(min=60, max=400, metavar="MM", help="As --pdf, but this wide and not 85.")
]

Start = Annotated[str | None, _filter("TIME", "From this UTC time: 2022-07-18T14:30.")]
End = Annotated[str | None, _filter("TIME", "Up to this UTC time, or to the end of this day.")]
MinAltitude = Annotated[float | None, _filter("METRES", "From this height above the surface.")]
MaxAltitude = Annotated[float | None, _filter("METRES", "Up to this height above the surface.")]
Area = Annotated[str | None, _filter("W,S,E,N|FILE", "Within these degrees, or these polygons.")]

FieldOfView = Annotated[
    float | None, _camera("DEGREES", "Across the image's width.", "--field-of-view", "--fov")
]
Altitude = Annotated[float | None, _camera("METRES", "The height above the surface.")]
Heading = Annotated[float | None, _camera("DEGREES", "By default, the direction of travel.")]
Rotation = Annotated[float, _camera("DEGREES", "From the heading to the image's top, clockwise.")]
Track = Annotated[Path | None, _camera("FILE.csv", "Positions and angles, by time or by name.")]
TrackOffset = Annotated[float, _camera("SECONDS", "The track's clock minus the camera's.")]
