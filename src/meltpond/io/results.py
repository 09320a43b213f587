"""Writing the masks of one input file, in the format that goes with its kind."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, PngImagePlugin

from meltpond.io.classification import Classification, Deflated
from meltpond.io.flights import Flight
from meltpond.io.frames import FrameSource
from meltpond.io.rasters import RASTER_SUFFIXES, write_class_raster
from meltpond.io.result_flights import write_classified_flight
from meltpond.io.stacks import Stack


def mask_suffix(source: FrameSource) -> str:
    if isinstance(source, Flight | Stack):
        return ".nc" if isinstance(source, Flight) else ".npy"
    return ".tif" if source.path.suffix.lower() in RASTER_SUFFIXES else ".png"


def write_array(path: Path, result: Classification, frames: Iterable[Deflated]) -> None:
    """Write frames as one `.npy` array, with a frame axis if the input has one."""
    first = next(rest := iter(frames))
    is_stack = isinstance(result.source, Stack) and not result.source.is_single
    shape = (len(result.rows), *first.shape) if is_stack else first.shape
    with path.open("wb") as file:
        header = {"descr": first.dtype, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for frame in itertools.chain([first], rest):
            file.write(frame.inflate().tobytes())


def _write_picture(path: Path, mask: NDArray[np.uint8], result: Classification) -> None:
    picture = Image.fromarray(mask)
    picture.putpalette([level for colour in result.scheme.palette for level in colour])
    text = PngImagePlugin.PngInfo()
    for key, value in result.tags.items():
        text.add_text(key, value)
    picture.save(path, "PNG", pnginfo=text, compress_level=3)


def write_masks(path: Path, result: Classification) -> None:
    """Write the masks; a flight's file also takes the probabilities, if there are any."""
    source = result.source
    if isinstance(source, Flight):
        write_classified_flight(path, result, source.frame_shape)
    elif isinstance(source, Stack):
        write_array(path, result, result.masks)
    elif mask_suffix(source) == ".tif":
        write_class_raster(
            path, next(iter(result.masks)).inflate(), source.path, result.scheme, result.tags
        )
    else:
        _write_picture(path, next(iter(result.masks)).inflate(), result)
