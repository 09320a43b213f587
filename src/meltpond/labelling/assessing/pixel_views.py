"""What a person sees around a sampled pixel: its frame, or a large image's part near it."""

import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.flights.reader import Flight
from meltpond.io.frames import FrameSource
from meltpond.io.images.reader import ImageFile, LargeImage, read_bands
from meltpond.io.images.rendered_frames import merge_equal_bands
from meltpond.io.windows import Window
from meltpond.labelling.assessing.random_pixels import MappedFrame, Pixel, Population
from meltpond.progress import SILENT, Progress

_MARGIN_PX = 512


def _frame_shape(source: FrameSource) -> tuple[int, ...]:
    return source.header.shape if isinstance(source, ImageFile) else source.read([0])[0].shape[1:]


def _require_shape(frame: MappedFrame, shape: tuple[int, ...]) -> None:
    if shape != frame.mask.shape:
        raise InputError(
            f"{frame.source.path}: is not what {frame.mask.path.name} was made from, since their "
            "sizes differ. Give the input that was classified."
        )


class Surroundings:
    """A flight's sampled frames are read in one pass, since reading one inflates hundreds.

    They wait in a file in `folder` that has no name, and so goes with the process.
    """

    def __init__(self, population: Population, folder: Path) -> None:
        self._population, self._folder = population, folder
        self._spooled: dict[tuple[Path, int], NDArray[np.float32]] = {}

    def _spool(self, flight: Flight, indices: list[int], progress: Progress) -> None:
        with tempfile.TemporaryFile(dir=self._folder) as file:
            for slab in flight.slabs(indices):
                file.write(flight.read(slab).data)
                progress.advance(len(slab))
            file.flush()
            frames = np.memmap(file, np.float32, "r", shape=(len(indices), 1, *flight.frame_shape))
        self._spooled |= {(flight.path, i): frame for i, frame in zip(indices, frames, strict=True)}

    def prepare(self, pixels: Sequence[Pixel], progress: Progress = SILENT) -> None:
        """Also refuses an input that is not of its result's size."""
        frames = [self._population[key] for key in {(p.source, p.frame) for p in pixels}]
        by_source = defaultdict(list)
        for frame in frames:
            by_source[frame.source].append(frame)
        progress.start("Reading", len(frames), "frames")
        for source, own in by_source.items():
            if isinstance(source, Flight):
                _require_shape(own[0], source.frame_shape)
                self._spool(source, sorted(frame.index for frame in own), progress)
            else:
                _require_shape(own[0], _frame_shape(source))
                progress.advance(len(own))
        progress.finish()

    def around(self, pixel: Pixel) -> tuple[NDArray[np.float32], Window]:
        """A (band, row, column) image, and the pixel's place in it."""
        frame = self._population[pixel.source, pixel.frame]
        source, spot = frame.source, Window(pixel.row, pixel.column, 1, 1)
        if isinstance(source, LargeImage):
            window = spot.widened(source.header.shape, _MARGIN_PX)
            return merge_equal_bands(read_bands(source.path, [window])[0]), spot.within(window)
        spooled = self._spooled.get((source.path, frame.index))
        return source.read([frame.index])[0] if spooled is None else spooled, spot
