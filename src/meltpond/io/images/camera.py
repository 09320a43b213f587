"""A camera's height, attitude and field of view, from an image's EXIF and XMP tags."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from meltpond.io.frames import FrameInfo

_XMP_ATTRIBUTE = re.compile(r"""\s[\w-]{1,40}:(\w{1,60})=["']([^"'<]*)["']""")
_XMP_ELEMENT = re.compile(r"<(?!rdf:)[\w-]{1,40}:(\w{1,60})>\s*(?:<rdf:\w+>\s*)*([^<\s][^<]*)<")
_FULL_FRAME_DIAGONAL_MM = math.hypot(36, 24)
_FOCAL_PLANE_UNITS_MM = {2: 25.4, 3: 10.0, 4: 1.0, 5: 0.001}


def xmp_tags(packet: str) -> dict[str, str]:
    """The simple properties of an XMP packet, by their names without a namespace."""
    return dict([*_XMP_ATTRIBUTE.findall(packet), *_XMP_ELEMENT.findall(packet)])


def tag_number(tags: Mapping[str, str], *keys: str) -> float | None:
    """The first of these tags that holds a number, such as `+16.5`, `(13.5)` or `27/2`."""
    for key in keys:
        if match := re.match(
            r"\(?([+-]?\d+\.?\d*(?:e[+-]?\d\d?)?)(?:/([1-9]\d*))?", tags.get(key, "")
        ):
            return float(match[1]) / float(match[2] or 1)
    return None


def _altitude_m(tags: Mapping[str, str]) -> float | None:
    """A drone's height above its take-off comes first. At sea, GPS is tens of metres off."""
    is_below_sea = "1" in tags.get("GPSAltitudeRef", "")
    keys = ("AboveGroundAltitude", "RelativeAltitude", *(() if is_below_sea else ("GPSAltitude",)))
    height = tag_number(tags, *keys)
    return height if height and height > 0 else None


def _field_of_view(tags: Mapping[str, str], shape: tuple[int, int]) -> float | None:
    rows, columns = shape
    if (given := tag_number(tags, "FieldOfView")) and 0 < given < 180:
        return given
    if equivalent := tag_number(tags, "FocalLengthIn35mmFilm"):
        width, focal = _FULL_FRAME_DIAGONAL_MM * columns / math.hypot(rows, columns), equivalent
    else:
        focal = tag_number(tags, "FocalLength") or 0
        density = tag_number(tags, "FocalPlaneXResolution")
        unit_mm = _FOCAL_PLANE_UNITS_MM.get(int(tag_number(tags, "FocalPlaneResolutionUnit") or 2))
        # The density is that of the sensor's own pixels, also if the image has been resized.
        longer = max(tag_number(tags, "ExifImageWidth", "PixelXDimension") or 0, 0) or max(shape)
        width = longer * columns / max(shape) / density * unit_mm if density and unit_mm else 0
    return math.degrees(2 * math.atan(width / 2 / focal)) if width > 0 and focal > 0 else None


def with_camera(info: FrameInfo, tags: Mapping[str, str], shape: tuple[int, int]) -> FrameInfo:
    """Add what the tags say of the camera of an image with these rows and columns."""
    heading = tag_number(tags, "GimbalYawDegree", "GPSImgDirection", "FlightYawDegree", "GPSTrack")
    roll, pitch = tag_number(tags, "GimbalRollDegree"), tag_number(tags, "GimbalPitchDegree")
    if roll is not None and abs(roll) > 90:  # straight down, a roll of 180 is a half turn in yaw
        roll -= math.copysign(180, roll)
        heading = None if heading is None else heading + 180
    if not (roll or pitch or tag_number(tags, "GimbalYawDegree")):  # zeros mean no gimbal
        roll = pitch = None
        heading = tag_number(tags, "GPSImgDirection", "FlightYawDegree", "GPSTrack")
    return replace(
        info,
        roll=roll,
        pitch=None if pitch is None else pitch + 90,  # a gimbal's pitch is from the horizon
        heading=None if heading is None else heading % 360,
        altitude_m=_altitude_m(tags),
        field_of_view=_field_of_view(tags, shape),
    )
