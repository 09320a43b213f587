"""Sentinel-2 as it is delivered: a file for each band, which are read as one scene."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.frames import Header
from meltpond.io.images.raster_bands import REFLECTANCE_FULL_SCALE
from meltpond.io.images.rasters import raster_header, read_raster
from meltpond.io.windows import Window

_BANDS = ("B02", "B03", "B04", "B08")  # blue, green, red and near infrared
_RED_FILE = re.compile(
    r"(?P<scene>|.*(?:T\d\d[A-Z]{3}|(?i:sentinel)|S2[A-D_]).*(?<![A-Za-z\d]))B04"
    r"(?P<rest>(?:_(?P<metres>\d\d)m)?(?![A-Za-z\d]).*)"
)
_LAYER = re.compile(r"(B\d\d|B8A|TCI|AOT|WVP|SCL|PVI)(?![A-Za-z\d])")
_OFFSET = re.compile(rb"_ADD_OFFSET[^>]*>\s*(-?\d+)")
_BASELINE = re.compile(r"_N(\d{4})_")
_FIRST_BASELINE_WITH_OFFSET, _FIRST_DAY_WITH_OFFSET, _USUAL_OFFSET = 400, date(2022, 1, 25), -1000
_FOLDERS_IN_PRODUCT = 5


def band_files(path: Path) -> list[Path]:
    """Blue, green, red and any near infrared, if this is the red file of a scene."""
    if not (match := _RED_FILE.fullmatch(path.name)):
        return []
    files = [path.with_name(match["scene"] + band + match["rest"]) for band in _BANDS]
    return [file for file in files if file.is_file()] if all(map(Path.is_file, files[:3])) else []


def is_scene(path: Path) -> bool:
    return bool(band_files(path))


def _product_folder(path: Path) -> Path:
    return next((p for p in path.parents if p.suffix.upper() == ".SAFE"), None) or (
        path.parent.parent if re.fullmatch(r"R\d\dm", path.parent.name) else path.parent
    )


def without_other_bands(files: Sequence[Path]) -> list[Path]:
    """One file for each scene: its finest red band. Files of no scene stay."""
    scenes: dict[tuple[Path, str], Path] = {}
    reds = [(m, file) for file in files if (m := _RED_FILE.fullmatch(file.name)) and is_scene(file)]
    for match, file in sorted(reds, key=lambda red: red[0]["metres"] or ""):
        scenes.setdefault((_product_folder(file), match["scene"]), file)

    def is_other_band(file: Path) -> bool:
        return file not in scenes.values() and any(
            folder == _product_folder(file)
            and (
                folder.suffix.upper() == ".SAFE"
                or (file.name.startswith(scene) and _LAYER.match(file.name, len(scene)))
            )
            for folder, scene in scenes
        )

    return [file for file in files if not is_other_band(file)]


def _product_offset(path: Path) -> float | None:
    """From the product's metadata, or else from the processing baseline in its folder's name."""
    folders = path.absolute().parents[:_FOLDERS_IN_PRODUCT]
    for folder in folders:
        for metadata in sorted(folder.glob("MTD_MSIL*.xml")):
            match = _OFFSET.search(metadata.read_bytes())
            return float(match[1]) if match else 0
    for baseline in filter(None, (_BASELINE.search(folder.name) for folder in folders)):
        return _USUAL_OFFSET if int(baseline[1]) >= _FIRST_BASELINE_WITH_OFFSET else 0
    return None


def offset_advice(path: Path) -> str | None:
    """What to tell the user, if this is a scene whose offset nothing gives."""
    if not is_scene(path) or _product_offset(path) is not None or raster_header(path).calibration:
        return None
    return (
        f"{path.name} is without its product's MTD_MSIL*.xml, so no offset was applied. If it was "
        f"processed on {_FIRST_DAY_WITH_OFFSET} or later, add --offset {_USUAL_OFFSET}."
    )


def scene_header(path: Path) -> Header:
    files = band_files(path)
    headers = [raster_header(file) for file in files]
    red = headers[2]
    for file, header in zip(files, headers, strict=True):
        if (header.shape, header.transform, header.bands) != (red.shape, red.transform, 1):
            raise InputError(
                f"{file}: is not one band on the grid of {path.name}. Give the bands of one "
                "resolution."
            )
    offset = _product_offset(path)
    info = replace(
        red.info,
        rgb=(3, 2, 1),
        imagery="optical",
        evidence="it is a Sentinel-2 scene",
        least_full_scale=REFLECTANCE_FULL_SCALE if red.info.bits == 16 else None,
    )
    calibration = red.calibration or (((1.0, offset),) if offset else None)
    return replace(red, bands=len(files), info=info, calibration=calibration)


def read_scene(path: Path, windows: Sequence[Window] | None) -> list[NDArray[np.float32]]:
    """As (band, row, column). The mission marks no data with 0."""
    by_band = [read_raster(file, windows) for file in band_files(path)]
    pieces = [np.concatenate(bands) for bands in zip(*by_band, strict=True)]
    for piece in pieces:
        piece[piece == 0] = np.nan
    return pieces
