"""Reading the frames of a result again from its input, for pictures and temperatures."""

import contextlib
import itertools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.frames import FrameInfo, FrameSource
from meltpond.io.images.rasters import gdal_window, open_raster
from meltpond.io.images.reader import ImageFile, LargeImage
from meltpond.io.sources import is_folder, open_source
from meltpond.io.windows import Window
from meltpond.results.stored import StoredFrame

Image = NDArray[np.float32]
Piece = tuple[StoredFrame, Window | None]  # a window of a frame, or all of it
CAMERA_TEMPERATURES = (
    "These are the temperatures that the camera measured, without a correction for emissivity."
)
_BAD_PIXEL_K = 1.0  # off its neighbours' median, in a frame that `predict` found bad pixels in
_log = logging.getLogger(__name__)


def with_input(frame: StoredFrame, path: Path | None) -> StoredFrame:
    """A frame whose input has moved to `path`, or into that folder."""
    if path is None:
        return frame
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    return replace(frame, source=path / frame.row.source if is_folder(path) else path)


def reopen(frame: StoredFrame) -> FrameSource | None:
    """The frame's input as `predict` opened it, or None if that has gone."""
    if frame.source is None or not frame.source.exists():
        return None
    settings = frame.settings
    return open_source(
        frame.source,
        variable=settings.get("variable"),
        frame_dimension=settings.get("frame_dimension"),
        keeps_bands=len(settings.get("bands") or ()) > 1,
        offset=settings.get("offset"),
    )


def try_reopen(frame: StoredFrame) -> FrameSource | None:
    """As `reopen`, where one can do without an input that cannot be read."""
    with contextlib.suppress(InputError):
        return reopen(frame)
    return None


def source_info(source: FrameSource | None, frame: StoredFrame) -> FrameInfo:
    """What the input says about a frame. Time and position are those of its row."""
    row, info = frame.row, FrameInfo()
    if isinstance(source, ImageFile):
        info = source.info(0)
    elif source is not None and row.frame < len(source):
        info = source.info(row.frame)
    if given_m := frame.settings.get("pixel_size_m"):
        info = replace(info, pixel_size_m=given_m, field_of_view=None)
    return replace(info, time=row.time, lat=row.lat, lon=row.lon)


def _windows_of_large(source: LargeImage, pieces: Sequence[Piece]) -> Iterator[Image | None]:
    source = source.sampled()[0]
    for _, window in pieces:
        if window is None:
            yield None
            continue
        inner = (window.within(source.widened(number)) for number in range(len(source)))
        for number, own in enumerate(inner):
            outer = source.widened(number)
            fits = own.top + own.rows <= outer.rows and own.left + own.columns <= outer.columns
            if fits and min(own.top, own.left) >= 0:
                yield own.cut(source.read([number])[0])
                break
        else:
            yield None


def _images_of(source: FrameSource, pieces: Sequence[Piece]) -> Iterator[Image | None]:
    """The pieces of one input file, whose frames ascend."""
    first, is_single = pieces[0][0], isinstance(source, ImageFile)
    shape = first.mask.shape if first.mask else None
    if isinstance(source, LargeImage) and source.header.shape == shape:
        yield from _windows_of_large(source, pieces)
        return
    wanted: dict[int, list[Window | None]] = {}
    for frame, window in pieces:
        wanted.setdefault(0 if is_single else frame.row.frame, []).append(window)
    if isinstance(source, LargeImage) or max(wanted) >= len(source):  # the input was replaced
        yield from [None] * len(pieces)
        return
    for slab in source.slabs(list(wanted)):
        images = source.read(slab)
        for place, index in enumerate(slab):
            image = images[place].copy()  # a view would keep hundreds of frames in memory
            for window in wanted[index]:
                yield None if image.shape[1:] != shape else window.cut(image) if window else image
        del images


def _by_file(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    """Runs of pieces of one file, in which the frames ascend."""
    run: list[Piece] = []
    for piece in pieces:
        if run and (
            piece[0].source != run[-1][0].source or piece[0].row.frame < run[-1][0].row.frame
        ):
            yield run
            run = []
        run.append(piece)
    if run:
        yield run


def read_images(pieces: Sequence[Piece]) -> Iterator[tuple[Image | None, FrameInfo]]:
    """Each piece as (band, row, column), or None if its input has gone, and its metadata."""
    for run in _by_file(pieces):
        source = try_reopen(run[0][0])
        images = _images_of(source, run) if source is not None else itertools.repeat(None)
        for (frame, _), image in zip(run, images, strict=False):
            yield image, source_info(source, frame)


def in_kelvin(frame: StoredFrame, image: Image | None, info: FrameInfo) -> Image | None:
    """The (row, column) temperatures of an image, if `predict` found temperatures in it."""
    if image is None or not frame.has_temperatures:
        return None
    band, *_ = frame.settings.get("bands") or [1]
    kelvin = info.kelvin(image[min(band, len(image)) - 1])
    if kelvin is None or not frame.row.spoiled:
        return kelvin
    around = cv2.medianBlur(np.ascontiguousarray(kelvin), 3)
    return np.where(np.abs(kelvin - around) > _BAD_PIXEL_K, around, kelvin).astype(np.float32)


def _mosaic_kelvin(path: Path, window: Window | None) -> Image:
    with open_raster(path) as raster:
        return np.asarray(raster.read(1, window=window and gdal_window(window)), np.float32)


def read_kelvin(pieces: Sequence[Piece]) -> Iterator[Image | None]:
    """The temperatures of each piece, from its input or, for a map, from its mosaic."""
    thermal = [piece for piece in pieces if piece[0].has_temperatures]
    images, has_warned = read_images(thermal), False
    for frame, window in pieces:
        if not frame.has_temperatures:
            mosaic = frame.mask.temperature_file if frame.mask else None
            yield _mosaic_kelvin(mosaic, window) if mosaic else None
            continue
        kelvin = in_kelvin(frame, *next(images))
        if kelvin is None and not has_warned:
            has_warned = True
            _log.warning(
                "%s: is not where it was, so temperatures are missing. Give it with --flight.",
                frame.row.source,
            )
        yield kelvin
