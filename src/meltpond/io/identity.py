"""Whether an image is thermal or optical: from its metadata first, and from its pixels last."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from meltpond.io.frames import FrameInfo, Imagery

_THERMAL_MAKERS = re.compile(
    r"flir|infratec|optris|workswell|fluke|testo|seek|hikmicro|infiray|teax"
)
_PHOTO_MAKERS = re.compile(
    r"canon|nikon|sony|gopro|olympus|panasonic|fuji|pentax|ricoh|leica|hasselblad|phase ?one|"
    r"apple|samsung|kodak|digitalglobe|maxar|vexcel"
)
_THERMAL_WORDS = re.compile(
    r"(?<![a-z])(lwir|mwir|tirs?|thermal|infraredcamera|temperatures?)(?![a-z])"
)
_OPTICAL_WORDS = re.compile(
    r"(?<![a-z])(pan(chro(matic)?)?|p1bs|reflectance|red|green|blue|nir|"
    r"wv0?[1-4](?!\d)\w*|worldview|quickbird|qb02|geoeye|ge01|pleiades)(?![a-z])"
)
_THERMAL_NAMES = re.compile(r"dji_.*_[tr]$")
_OPTICAL_NAMES = re.compile(
    r"(?<![a-z])(wv0?[1-4](?!\d)|qb02|ge01|p1bs|pan(chromatic)?(?![a-z]))|dji_.*_[wvz]$|"
    r"t\d\d[a-z]{3}_.*_b(\d\d|8a)|l[co]0[89]_.*_b[1-9]$"
)
_BAND_TAGS = ("BandName", "ImageSource", "band", "NITF_ISORCE", "NITF_ICAT", "SATELLITEID")
_LARGEST_THERMAL_SENSOR_PIXELS = 1920 * 1536
_SURFACE_K = (200, 330)
_WIDEST_SCENE_K = 40


def _from_tags(tags: Mapping[str, str], bands: int, pixels: int) -> tuple[Imagery, str] | None:
    described = [tags[key].strip() for key in _BAND_TAGS if tags.get(key)]
    for text in described:
        if _THERMAL_WORDS.search(text.lower()):
            return "thermal", f"its metadata says '{text}'"
        if _OPTICAL_WORDS.search(text.lower()):
            return "optical", f"its metadata says '{text}'"
    maker = (tags.get("Make") or "").strip("\0 ")
    is_photo_sized = bands > 1 and pixels > _LARGEST_THERMAL_SENSOR_PIXELS / 2
    if _THERMAL_MAKERS.search(f"{maker} {tags.get('Model', '')}".lower()):
        return None if is_photo_sized else ("thermal", f"a thermal camera ({maker}) took it")
    if _PHOTO_MAKERS.search(maker.lower()):
        return "optical", f"a {maker} camera took it"
    return None


def with_imagery(
    info: FrameInfo, name: str, tags: Mapping[str, str], bands: int, pixels: int
) -> FrameInfo:
    """Add what an image's unit, tags and name show it to be. The tag `band` describes band 1."""
    found = _from_tags(tags, bands, pixels)
    if info.to_kelvin is not None:
        found = "thermal", "its unit is a temperature"
    elif found is None and _THERMAL_NAMES.match(name.lower()):
        found = "thermal", "it is named as DJI names thermal pictures"
    elif found is None and _OPTICAL_NAMES.search(name.lower()):
        found = "optical", "it is named after an optical sensor"
    elif found is None and re.search("[1-9]", tags.get("ISOSpeedRatings", "")):
        found = "optical", "its EXIF data has an ISO speed"
    return replace(info, imagery=found[0], evidence=found[1]) if found else info


def holds_temperatures(image: NDArray[np.float32], bits: int | None) -> bool:
    """Whether every band is in kelvin, in hundredths of a kelvin, or in degrees below zero."""
    values = image[:, ::5, ::5]
    values = values[np.isfinite(values)]
    if bits == 8 or not values.size:
        return False
    low, middle, high = np.percentile(values, (6, 50, 94)) / (100 if bits else 1)
    is_kelvin = _SURFACE_K[0] < low and high < _SURFACE_K[1] and high > 255.5
    is_celsius = bits is None and -60 < low < -0.3 and middle < 5
    return bool((is_kelvin or is_celsius) and 0 < high - low < _WIDEST_SCENE_K / (4 if bits else 1))


def with_pixels(info: FrameInfo, image: NDArray[np.float32], encoding: str = "") -> FrameInfo:
    """Add what a (band, row, column) image shows, where its metadata has left that open.

    One grey band shows nothing: it may be a thermal frame or a photograph.
    """
    if encoding:
        return replace(info, imagery="thermal", evidence=encoding)
    if info.imagery is None and holds_temperatures(image, info.bits):
        return replace(info, imagery="thermal", evidence="its values are temperatures")
    return info
