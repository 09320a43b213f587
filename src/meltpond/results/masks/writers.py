"""Writing the masks of one input file, in the format that goes with its kind."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin

from meltpond.classes import NODATA
from meltpond.io.frames import FrameSource
from meltpond.io.images.rasters import ClassRaster, write_class_raster
from meltpond.io.images.reader import LargeImage
from meltpond.results.masks.classification import Classification, Deflated
from meltpond.results.masks.classified_flights import write_classified_flight


def mask_suffix(source: FrameSource) -> str:
    return source.mask_suffix


def write_array(path: Path, result: Classification, frames: Iterable[Deflated]) -> None:
    """Write frames as one `.npy` array, with a frame axis if the input has one."""
    first = next(rest := iter(frames))
    is_stack = result.source.has_frame_axis
    shape = (len(result.rows), *first.shape) if is_stack else first.shape
    with path.open("wb") as file:
        header = {"descr": first.dtype, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for frame in itertools.chain([first], rest):
            file.write(frame.inflate().tobytes())


def write_probabilities(path: Path, result: Classification) -> None:
    if not isinstance(result.source, LargeImage):
        write_array(path, result, result.probabilities or ())
        return
    rows, columns = result.source.header.shape
    with path.open("wb") as file:
        shape = (len(result.scheme), rows, columns)
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f2", "fortran_order": False, "shape": shape}
        )
        start = file.tell()
        for window, planes in result.pieces(result.probabilities or ()):
            for code, row in np.ndindex(planes.shape[:2]):
                file.seek(start + 2 * ((code * rows + window.top + row) * columns + window.left))
                file.write(planes[code, row].astype("<f2").tobytes())


def _write_picture(path: Path, result: Classification) -> None:
    if isinstance(result.source, LargeImage):
        mask = np.empty(result.source.header.shape, np.uint8)
        for window, piece in result.pieces(result.masks):
            window.cut(mask)[:] = piece
    else:
        mask = next(iter(result.masks)).inflate()
    picture = Image.fromarray(mask)
    picture.putpalette([level for colour in result.scheme.palette for level in colour])
    text = PngImagePlugin.PngInfo()
    for key, value in result.tags.items():
        text.add_text(key, value)
    picture.save(path, "PNG", pnginfo=text, compress_level=3)


def write_masks(path: Path, result: Classification) -> None:
    """Write the masks; a flight's file also takes the probabilities, if there are any."""
    source = result.source
    if source.mask_suffix == ".nc":
        write_classified_flight(path, result, source.shape)
    elif source.mask_suffix == ".npy":
        write_array(path, result, result.masks)
    elif raster := result.raster:
        shape, colours = result.image.header.shape, result.scheme.colours
        layout = ClassRaster(shape, raster, NODATA, colours, result.tags)
        write_class_raster(path, layout, result.pieces(result.masks))
    else:
        _write_picture(path, result)
