"""A result as a pandas table, and as an xarray data set whose masks stay on disk until used."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from meltpond.classes import NODATA
from meltpond.errors import InputError
from meltpond.io.windows import Window
from meltpond.results.fraction_table import FrameRow, row_cells
from meltpond.results.masks.reader import StoredMask, common_scheme

MOST_LOADED_BYTES = 4 * 10**9
_COORDINATES = ("source", "time", "lat", "lon")
_TEXTS = ("source", "time", "flags", "polarity")


def to_dataframe(rows: Sequence[FrameRow]) -> pd.DataFrame:
    table = pd.DataFrame([row_cells(row) for row in rows])
    table["time"] = pd.to_datetime(table["time"], utc=True)
    empty = [name for name in table if name not in _TEXTS and table[name].isna().all()]
    return table.astype(dict.fromkeys(empty, float))


class _MaskArray(BackendArray):
    """Masks as one (frame, row, column) array, of which xarray reads the part that it needs."""

    def __init__(self, name: str, masks: Sequence[StoredMask | None]) -> None:
        self.name, self.masks = name, masks
        one_of_each_file = {mask.path: mask for mask in masks if mask and mask.values is None}
        self._shapes = [
            one_of_each_file.get(mask.path, mask).shape if mask else (0, 0) for mask in masks
        ]
        self.shape = (len(masks), *np.max(self._shapes, axis=0).tolist())
        self.dtype = np.dtype(np.uint8)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[np.uint8]:
        chosen = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        frames, rows, columns = map(np.atleast_1d, chosen)
        if (size := len(frames) * len(rows) * len(columns)) > MOST_LOADED_BYTES:
            raise InputError(
                f"{self.name}: these masks take {size / 1e9:.1f} GB, which is too much to load "
                "at once. Select a part first, as with .isel(frame=slice(0, 500))."
            )
        codes = np.full((len(frames), len(rows), len(columns)), NODATA, np.uint8)
        for plane, frame in zip(codes, frames.tolist(), strict=True):
            height, width = self._shapes[frame]
            inside = (rows < height, columns < width)
            if (mask := self.masks[frame]) and all(each.any() for each in inside):
                plane[np.ix_(*inside)] = _pixels(mask, rows[inside[0]], columns[inside[1]])
        return codes.reshape([len(each) for each in chosen if np.ndim(each)])


def _pixels(mask: StoredMask, rows: NDArray[Any], columns: NDArray[Any]) -> NDArray[np.uint8]:
    """Read in strips, so that every hundredth pixel of a huge map needs little memory."""
    left, width = int(columns.min()), int(np.ptp(columns)) + 1
    pixels = np.empty((len(rows), len(columns)), np.uint8)
    strips = rows // max(1, 50_000_000 // width)
    for strip in np.unique(strips):
        own = rows[strips == strip]
        window = Window(int(own.min()), left, int(np.ptp(own)) + 1, width)
        pixels[strips == strip] = mask.read_codes(window)[own - window.top][:, columns - left]
    return pixels


def _with_map_coordinates(dataset: xr.Dataset, mask: StoredMask) -> xr.Dataset:
    if (place := mask.georeference) is None:
        return dataset
    dataset = dataset.assign_attrs(crs=place.crs, transform=list(place.transform))
    width, shear_x, west, shear_y, height, north = place.transform
    if shear_x or shear_y:
        return dataset
    rows, columns = (np.arange(side) + 0.5 for side in mask.shape)
    return dataset.assign_coords(
        x=("column", west + width * columns), y=("row", north + height * rows)
    )


def to_xarray(
    name: str, rows: Sequence[FrameRow], masks: Sequence[StoredMask | None]
) -> xr.Dataset:
    table = to_dataframe(rows)
    table["time"] = table["time"].dt.tz_localize(None)
    columns = {str(column): ("frame", table[column].to_numpy()) for column in table}
    dataset = xr.Dataset(columns, attrs={"title": name}).set_coords(_COORDINATES)
    if not (present := [mask for mask in masks if mask]):
        return dataset
    scheme = common_scheme(name, present)
    meanings = {
        "long_name": "surface class",
        "flag_values": np.arange(len(scheme), dtype=np.uint8),
        "flag_meanings": " ".join(scheme.classes),
        "comment": f"{NODATA} is no data",
        "meltpond_scheme": scheme.key,
    }
    lazy = indexing.LazilyIndexedArray(_MaskArray(name, masks))
    dataset["surface_class"] = xr.Variable(("frame", "row", "column"), lazy, meanings)
    return _with_map_coordinates(dataset, present[0]) if len(masks) == 1 else dataset
