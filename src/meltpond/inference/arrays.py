"""`segment`: arrays and xarray objects in, the same kind out."""

from os import PathLike
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.errors import InputError
from meltpond.inference.classify import Options, classify
from meltpond.inference.keywords import SegmentKeywords
from meltpond.io.fills import FILL_THRESHOLD, blank_fills
from meltpond.io.flights.layout import FRAME_DIMENSIONS, TEMPERATURE_NAMES
from meltpond.io.frames import FrameInfo, integer_bits
from meltpond.models.loading import load_model
from meltpond.models.segmenter import Segmenter


def _dtype(probabilities: bool) -> type:
    return np.float32 if probabilities else np.uint8


def _segment_array(
    values: Any, segmenter: Segmenter, options: Options, probabilities: bool
) -> NDArray[Any]:
    bands = segmenter.card.bands
    frame_shape = values.shape[-2:] if bands == 1 else values.shape[-3:]
    if values.ndim < 2 + (bands > 1) or (values.ndim > 2 and values.shape[-1] in (3, 4)):
        layout = "(..., row, column)" if bands == 1 else "(..., band, row, column)"
        raise InputError(f"An array of shape {values.shape} is not {layout}, as the model needs.")
    leading = values.shape[: -len(frame_shape)]
    classes = (len(segmenter.card.scheme),) if probabilities else ()
    answers = np.empty((*leading, *classes, *values.shape[-2:]), _dtype(probabilities))
    info = FrameInfo(bits=integer_bits(values.dtype))
    for index in np.ndindex(leading):
        frame = np.ma.filled(values[index].astype(np.float32), np.nan)
        frame[np.abs(frame) >= FILL_THRESHOLD] = np.nan
        image = frame.reshape(-1, *frame.shape[-2:])
        if bands == 1 and info.bits != 8:
            blank_fills(image[0])
        (result,) = classify(segmenter, [image], options, [info])
        if probabilities:
            answers[index] = np.where(result.mask == NODATA, np.nan, result.probabilities)
        else:
            answers[index] = result.mask
    return answers


def _temperatures(dataset: Any) -> Any:
    images = [name for name, variable in dataset.data_vars.items() if variable.ndim >= 2]
    named = [name for name in images if str(name).lower() in TEMPERATURE_NAMES] or images
    if len(named) != 1:
        raise InputError(f"Cannot tell which of {images} holds the frames. Pass that variable.")
    return dataset[named[0]]


def _segment_xarray(data: Any, segmenter: Segmenter, options: Options, probabilities: bool) -> Any:
    import xarray

    if isinstance(data, xarray.Dataset):
        return _segment_xarray(_temperatures(data), segmenter, options, probabilities).to_dataset()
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
    scheme = segmenter.card.scheme
    answers = xarray.apply_ufunc(
        _segment_array,
        data,
        kwargs={"segmenter": segmenter, "options": options, "probabilities": probabilities},
        input_core_dims=[core],
        output_core_dims=[["class", *plane] if probabilities else plane],
        dask="parallelized",
        output_dtypes=[_dtype(probabilities)],
        dask_gufunc_kwargs={"output_sizes": {"class": len(scheme)}} if probabilities else None,
        keep_attrs=False if probabilities else None,
    )
    if probabilities:
        return answers.assign_coords({"class": list(scheme.classes)}).rename("probability")
    masks = answers.transpose(*(d for d in data.dims if d != "band")).rename("surface_class")
    masks.attrs = {
        "flag_values": np.array([*range(len(scheme)), NODATA], np.uint8),
        "flag_meanings": " ".join([*scheme.classes, "no_data"]),
        "meltpond_scheme": scheme.key,
    }
    return masks


def segment(
    data: Any,
    model: str | PathLike[str] | Segmenter = "tir",
    **options: Unpack[SegmentKeywords],
) -> Any:
    """Classify every pixel of one or more frames.

    Args:
        data: Frames of shape (..., row, column) in any unit, or (..., band, row, column) for a
            model of several bands. NaN marks missing pixels. An xarray object keeps its
            coordinates, and stays lazy if Dask backs it.
        model: The name of a shipped model, a model folder, or a loaded model.

    Keyword Args:
        probabilities: Return the probability of each class in place of the mask.
        tile: Classify in overlapping tiles of this side. The default depends on the model.
        tta: Average over the eight flips and rotations. Eight times slower.
        polarity: For thermal frames: `cold-ice`, `warm-ice`, or `auto` to decide for each frame.
        full_scale: For optical images: the value of full brightness. The default is estimated.
        pixel_size_m: The side of a pixel on the ground, for a model that resamples by it.
        repair: Repair or leave out bad pixels, hot objects, empty borders and burnt-in text.
        trust_code: Allow the model to import the code of a custom network.

    Returns:
        Class codes as uint8, of shape (..., row, column): 0 pond, 1 ice, 2 ocean and 255 no data,
        or the model's own classes. With `probabilities`, float32 of shape (..., class, row,
        column), with NaN where there is no data.

    Raises:
        InputError: If the shape of the data does not suit the model.
        ModelError: If the model cannot be loaded, or takes another number of bands.
    """
    given: dict[str, Any] = dict(options)
    probabilities, trust_code = given.pop("probabilities", False), given.pop("trust_code", False)
    if isinstance(model, str | PathLike):
        model = load_model(model, trust_code=trust_code)
    if type(data).__module__.startswith("xarray"):
        return _segment_xarray(data, model, Options(**given), probabilities)
    values = data.detach().cpu() if hasattr(data, "detach") else data
    return _segment_array(np.asanyarray(values), model, Options(**given), probabilities)
