"""`segment`: arrays and xarray objects in, the same kind out."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.errors import InputError
from meltpond.inference.classify import Options, classify
from meltpond.io.fills import FILL_THRESHOLD, blank_fills
from meltpond.io.flights.layout import FRAME_DIMENSIONS, TEMPERATURE_NAMES
from meltpond.io.frames import FrameInfo, integer_bits
from meltpond.models.loading import load_model
from meltpond.models.segmenter import Segmenter


def _segment_array(values: Any, segmenter: Segmenter, options: Options) -> NDArray[np.uint8]:
    bands = segmenter.card.bands
    frame_shape = values.shape[-2:] if bands == 1 else values.shape[-3:]
    if values.ndim < 2 + (bands > 1) or (values.ndim > 2 and values.shape[-1] in (3, 4)):
        layout = "(..., row, column)" if bands == 1 else "(..., band, row, column)"
        raise InputError(f"An array of shape {values.shape} is not {layout}, as the model needs.")
    leading = values.shape[: -len(frame_shape)]
    masks = np.empty((*leading, *values.shape[-2:]), np.uint8)
    info = FrameInfo(bits=integer_bits(values.dtype))
    for index in np.ndindex(leading):
        frame = np.ma.filled(values[index].astype(np.float32), np.nan)
        frame[np.abs(frame) >= FILL_THRESHOLD] = np.nan
        image = frame.reshape(-1, *frame.shape[-2:])
        if bands == 1 and info.bits != 8:
            blank_fills(image[0])
        masks[index] = classify(segmenter, [image], options, [info])[0].mask
    return masks


def _temperatures(dataset: Any) -> Any:
    images = [name for name, variable in dataset.data_vars.items() if variable.ndim >= 2]
    named = [name for name in images if str(name).lower() in TEMPERATURE_NAMES] or images
    if len(named) != 1:
        raise InputError(f"Cannot tell which of {images} holds the frames. Pass that variable.")
    return dataset[named[0]]


def _segment_xarray(data: Any, segmenter: Segmenter, options: Options) -> Any:
    import xarray

    if isinstance(data, xarray.Dataset):
        return _segment_xarray(_temperatures(data), segmenter, options).to_dataset()
    within = [d for d in data.dims if str(d).lower() not in FRAME_DIMENSIONS and d != "band"]
    if len(within) < 2:
        raise InputError(f"The dimensions {data.dims} hold no rows and columns. Pass whole frames.")
    plane = within[-2:]
    if segmenter.card.bands == 1 and "band" in data.dims:
        if data.sizes["band"] != 1:
            raise InputError("The model takes one band. Select it with .isel(band=N).")
        data = data.squeeze("band", drop=True)
    core = plane if segmenter.card.bands == 1 else ["band", *plane]
    if data.chunks is not None:
        data = data.chunk(dict.fromkeys(core, -1))  # a frame is normalised as a whole
    masks = xarray.apply_ufunc(
        _segment_array,
        data,
        kwargs={"segmenter": segmenter, "options": options},
        input_core_dims=[core],
        output_core_dims=[plane],
        dask="parallelized",
        output_dtypes=[np.uint8],
    )
    scheme = segmenter.card.scheme
    masks = masks.transpose(*(d for d in data.dims if d != "band")).rename("surface_class")
    masks.attrs = {
        "flag_values": np.array([*range(len(scheme)), NODATA], np.uint8),
        "flag_meanings": " ".join([*scheme.classes, "no_data"]),
        "meltpond_scheme": scheme.key,
    }
    return masks


def segment(data: Any, model: str | PathLike[str] | Segmenter = "tir", **options: Any) -> Any:
    """The masks of frames in any units, as uint8; `options` are the fields of `Options`.

    An array is (..., row, column), or (..., band, row, column) for a model of several bands.
    An xarray object keeps its coordinates, and stays lazy if Dask backs it.
    """
    segmenter = load_model(model) if isinstance(model, str | PathLike) else model
    if type(data).__module__.startswith("xarray"):
        return _segment_xarray(data, segmenter, Options(**options))
    return _segment_array(np.asanyarray(data), segmenter, Options(**options))
