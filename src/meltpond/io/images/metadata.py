"""When and where an image was taken, from its name and its EXIF or NITF tags."""

import contextlib
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime

from meltpond.io.frames import FrameInfo

_DAY = r"(?<!\d)((?:19|20)\d\d)[_:-]?(\d\d)[_:-]?(\d\d)"
_TIME = re.compile(_DAY + r"[_T -]?(\d\d)[_:-]?(\d\d)[_:-]?(\d\d)(?:[_.](\d{3}))?(?!\d)")
_DATE = re.compile(_DAY + r"(?!\d)")
_PATCH = re.compile(r"P(\d+)-((?:19|20)\d{8})(?!\d)", re.IGNORECASE)
_POSITION = re.compile(r"(?<![\d.])(\d\d?\.\d+)([NS])[_ -]?(\d{1,3}\.\d+)([EW])")


def time_from_name(name: str) -> datetime | None:
    """The time in a name like `20220718_150322_427`, taken as UTC."""
    for match in _TIME.finditer(name):
        year, month, day, hour, minute, second, milliseconds = map(int, match.groups("0"))
        with contextlib.suppress(ValueError):
            return datetime(year, month, day, hour, minute, second, 1000 * milliseconds, UTC)
    return None


def _day_from_name(name: str) -> date | None:
    for match in _DATE.finditer(name):
        with contextlib.suppress(ValueError):
            return date(*map(int, match.groups()))
    return None


def _time_from_tags(tags: Mapping[str, str]) -> datetime | None:
    """A camera's clock is taken as UTC, unless the tags give its zone."""
    time = time_from_name(tags.get("DateTimeOriginal") or tags.get("NITF_IDATIM", ""))
    if time is None:
        return None
    if fraction := re.match(r"\d{1,6}", tags.get("SubsecTimeOriginal", "")):
        time = time.replace(microsecond=int(fraction[0].ljust(6, "0")))
    with contextlib.suppress(ValueError):
        zone = datetime.strptime(tags.get("OffsetTimeOriginal", ""), "%z").tzinfo
        time = time.replace(tzinfo=zone).astimezone(UTC)
    return time


def _degrees(tags: Mapping[str, str], key: str, limit: int) -> float | None:
    parts = re.findall(r"\d+\.?\d*(?:e-?\d+)?|nan", tags.get(key, ""))
    degrees = sum(float(part) / 60.0**place for place, part in enumerate(parts[:3]))
    if not (parts and degrees <= limit):
        return None
    return -degrees if tags.get(f"{key}Ref", "").startswith(("S", "W")) else degrees


def read_capture(name: str, tags: Mapping[str, str]) -> FrameInfo:
    """A time in the name comes first, since a camera's clock is often unset. For position, GPS."""
    lat, lon = _degrees(tags, "GPSLatitude", 90), _degrees(tags, "GPSLongitude", 180)
    if not (lat or lon):  # a receiver without a fix writes zeros
        lat = lon = None
        if match := _POSITION.search(name):
            keys = ("lat", "latRef", "lon", "lonRef")
            named = dict(zip(keys, match.groups(), strict=True))
            lat, lon = _degrees(named, "lat", 90), _degrees(named, "lon", 180)
    patch = None
    if match := _PATCH.match(name):  # as in P12-2016082318, whose time ends with the hour
        patch, name = int(match[1]), f"{match[2]}0000"
    time = time_from_name(name) or _time_from_tags(tags)
    return FrameInfo(time, lat, lon, day=_day_from_name(name), patch=patch)
