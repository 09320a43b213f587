"""What a raster's bands mean: their colours, transparency, no data, scale and offset."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.frames import Calibration
from meltpond.io.images.false_colour import is_colour_scale
from meltpond.io.images.pictures import is_image_band
from meltpond.io.windows import Window

MAX_RASTER_BANDS = 16
REFLECTANCE_FULL_SCALE = 16383  # the 14 bits that hold reflectance times 10,000
_REFLECTANCE_SCALE = 1e-4
_COLOURS = {"red": "r|(sr_)?b0?4", "green": "g|(sr_)?b0?3", "blue": "b|(sr_)?b0?2"}
_PROBE_SIDE = 96
_NEAR_LEVELS = 64


@dataclass(frozen=True)
class RasterBands:
    """The numbers of the bands with data and of those with transparency, and any colour table."""

    data: list[int]
    alpha: list[int]
    table: NDArray[np.float32] | None

    @property
    def is_false_colour(self) -> bool:
        """Whether the table is a colour scale, so that the band itself holds the levels."""
        return self.table is not None and is_colour_scale(self.table)

    def __len__(self) -> int:
        return 3 if self.table is not None and not self.is_false_colour else len(self.data)


def gdal_window(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    return (window.top, window.top + window.rows), (window.left, window.left + window.columns)


def _probe(raster: Any, number: int) -> NDArray[Any]:
    """Some patches of a band, along its diagonal."""
    rows, columns = (min(side, _PROBE_SIDE) for side in raster.shape)
    corners = np.linspace((0, 0), (raster.height - rows, raster.width - columns), 5).astype(int)
    windows = (Window(top, left, rows, columns) for top, left in corners.tolist())
    return np.array([raster.read(number, window=gdal_window(window)) for window in windows])


def raster_bands(path: Path, raster: Any) -> RasterBands:
    """GDAL tags the fourth of four bands as alpha by default, also if it is near infrared."""
    kinds = {number: kind.name for number, kind in enumerate(raster.colorinterp, 1)}
    alpha = [n for n in kinds if kinds[n] == "alpha" and not is_image_band(_probe(raster, n))]
    data = [number for number in kinds if number not in alpha]
    if not 0 < len(data) <= MAX_RASTER_BANDS or raster.dtypes[0].startswith("complex"):
        raise InputError(
            f"{path}: has {len(data)} bands of {', '.join(set(raster.dtypes))}. Export 1 to "
            f"{MAX_RASTER_BANDS} bands of real numbers."
        )
    table = None
    if [kinds[number] for number in data] == ["palette"]:
        table = np.array([rgba[:3] for _, rgba in sorted(raster.colormap(1).items())], np.float32)
    return RasterBands(data=data, alpha=alpha, table=table)


def colour_order(raster: Any, bands: RasterBands) -> tuple[int, ...] | None:
    """The red, green and blue bands, from 1, unless they are simply the three bands.

    Descriptions come first, since GDAL tags any three 8-bit bands as red, green and blue.
    """
    described = [(raster.descriptions[number - 1] or "").strip().lower() for number in bands.data]
    if described == [f"b{number}" for number in range(1, len(described) + 1)]:
        described = []  # mere numbers, not those of Sentinel-2 or Landsat
    tagged = [raster.colorinterp[number - 1].name for number in bands.data]
    for names in (described, tagged):
        patterns = (
            rf"({short})|(.*[\W_])?{word}(?![\W_]?edge)([\W_].*)?"
            for word, short in _COLOURS.items()
        )
        found = [[n for n, name in enumerate(names, 1) if re.fullmatch(p, name)] for p in patterns]
        if all(found) and len({numbers[-1] for numbers in found}) == 3:
            order = tuple(numbers[-1] for numbers in found)
            return None if order == (1, 2, 3) and len(names) == 3 else order
    return None


def is_reflectance(raster: Any) -> bool:
    """Whether the scale is one that packs reflectance into 16 bits."""
    return bool(
        raster.dtypes[0].endswith("int16") and 1e-5 <= raster.scales[0] <= _REFLECTANCE_SCALE
    )


def declared_calibration(raster: Any, bands: RasterBands) -> Calibration | None:
    """The scales and offsets, in the file's own size of numbers, which `--full-scale` is in."""
    pairs = [(raster.scales[number - 1], raster.offsets[number - 1]) for number in bands.data]
    step = max(abs(scale) for scale, _ in pairs)
    if not (step and np.isfinite(pairs).all()):
        return None
    step = _REFLECTANCE_SCALE if is_reflectance(raster) else step
    relative = tuple((scale / step, offset / step) for scale, offset in pairs)
    return None if set(relative) == {(1, 0)} else relative


def _blank_single_bands(image: NDArray[np.float32], raster: Any, bands: RasterBands) -> None:
    """In 8 bits, 0 and 255 are also real levels: of a pixel whose other bands are near them."""
    for band, number in zip(image, bands.data, strict=True):
        if (nodata := raster.nodatavals[number - 1]) is None:
            continue
        with np.errstate(over="ignore"):
            is_missing = band == np.float32(nodata)
        if raster.dtypes[0] == "uint8" and is_missing.any():
            distances = np.abs(image[:, is_missing] - nodata)
            is_missing[is_missing] = ~((distances > 0) & (distances <= _NEAR_LEVELS)).any(axis=0)
        band[is_missing] = np.nan


def read_window(raster: Any, bands: RasterBands, window: Window) -> NDArray[np.float32]:
    """As (band, row, column). No data and transparency become NaN."""
    place = gdal_window(window)
    image = raster.read(bands.data, window=place, out_dtype=np.float32)
    if len(image) > 1:
        _blank_single_bands(image, raster, bands)
    if bands.table is not None and not bands.is_false_colour:
        image = bands.table.T.take(image[0].astype(int), axis=1, mode="clip")
    flags = {flag.name for each in raster.mask_flag_enums for flag in each}
    if flags != {"all_valid"} and "alpha" not in flags:
        image[:, raster.dataset_mask(window=place) == 0] = np.nan
    for number in bands.alpha:
        image[:, raster.read(number, window=place) == 0] = np.nan
    return np.asarray(image)
