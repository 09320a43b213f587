"""Multi-page TIFF files as stacks of frames. tifffile finds the pages, and GDAL decodes them."""

import logging
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError, first_line
from meltpond.io.frames import FrameInfo, FrameSource, group_by_slab
from meltpond.io.images.rasters import raster_header
from meltpond.io.images.reader import ImageFile

_SLAB_PIXELS = 10**7
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

logging.getLogger("tifffile").disabled = True  # what it finds wrong is raised here, by name


@dataclass(frozen=True)
class PageStack(FrameSource):
    """`first` is the first page, and `offsets` says where in the file each page is described."""

    path: Path
    first: ImageFile
    offsets: tuple[int, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def shape(self) -> tuple[int, int]:
        return self.first.shape

    @property
    def bands(self) -> int:
        return self.first.bands

    def identified(self) -> Self:
        pages = (replace(self.first, page=offset).identified() for offset in self.offsets)
        return replace(self, first=next((page for page in pages if page.bands), self.first))

    def info(self, index: int) -> FrameInfo:
        """The file's time and position are those of its first page."""
        info = self.first.header.info
        day = info.time.date() if info.time else info.day
        return replace(info, time=None, lat=None, lon=None, day=day) if index else info

    def slabs(self, indices: Sequence[int]) -> list[list[int]]:
        return group_by_slab(
            indices, max(1, _SLAB_PIXELS // (math.prod(self.shape) * self.first.header.bands))
        )

    def read(self, indices: Sequence[int]) -> Sequence[NDArray[np.float32]]:
        return [replace(self.first, page=self.offsets[index]).read([0])[0] for index in indices]


def _frame_offsets(tiff: Any) -> list[int]:
    """Smaller pages are previews or overviews, and some are masks of transparency."""
    first, size = tiff.pages.first, tiff.filehandle.size
    offsets: list[int] = []
    for page in tiff.pages:
        if page.offset in offsets[-1:] or len(offsets) > size // 32:
            raise ValueError("its pages form a loop")
        if page.is_reduced or page.is_mask or page.imagewidth < first.imagewidth:
            continue
        if page.shape != first.shape:
            raise ValueError("its pages differ in size")
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > size:
            raise ValueError("it is cut short")
        offsets.append(page.offset)
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise ValueError("it is cut short")
    if (tiff.imagej_metadata or {}).get("images", 0) > len(offsets):
        raise ValueError("it describes fewer pages than it has frames, as ImageJ does above 4 GB")
    return offsets


def _has_one_page(tiff: Any) -> bool:
    first, layout = tiff.pages.first, tiff.tiff
    tiff.filehandle.seek(first.offset)
    (count,) = struct.unpack(layout.tagnoformat, tiff.filehandle.read(layout.tagnosize))
    tiff.filehandle.seek(count * layout.tagsize, 1)
    return not (any(tiff.filehandle.read(layout.offsetsize)) or first.is_imagej)


def open_pages(path: Path, keeps_bands: bool = False) -> PageStack | None:
    """The stack, or None if the file has only one image."""
    import tifffile

    with path.open("rb") as file:
        if file.read(4) not in _TIFF_STARTS:
            return None
    try:
        with tifffile.TiffFile(path) as tiff:
            offsets = [] if _has_one_page(tiff) else _frame_offsets(tiff)
    except (ValueError, LookupError, TypeError, OSError, ArithmeticError, struct.error) as error:
        raise InputError(
            f"{path}: not a readable TIFF ({first_line(error)}). Copy or export it again."
        ) from error
    if len(offsets) < 2:
        return None
    header = raster_header(path, page=offsets[0])
    first = ImageFile(path, header, keeps_bands=keeps_bands, page=offsets[0])
    return PageStack(path=path, first=first, offsets=tuple(offsets))
