"""The `--mask` image, which marks land or anything else that is to be left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.frames import FrameSource, Header
from meltpond.io.images.reader import ImageFile, read_bands, read_header
from meltpond.io.windows import Window

_MOST_SHIFT_PX = 0.5


def _same_place(first: Header, second: Header) -> bool:
    """Whether two images of one shape have their corners in the same place, if both have one."""
    if first.transform is None or second.transform is None:
        return True
    rows, columns = first.shape
    ours, theirs = (np.reshape(header.transform or (), (2, 3)) for header in (first, second))
    shifts = (ours - theirs) @ np.array([[0, columns, 0], [0, 0, rows], [1, 1, 1]])
    return bool(np.abs(shifts).max() <= _MOST_SHIFT_PX * np.abs(ours[:, :2]).max())


@dataclass(frozen=True)
class Exclusion:
    path: Path
    header: Header

    def _read(self, windows: Sequence[Window] | None) -> NDArray[np.bool_]:
        values = np.concatenate(read_bands(self.path, windows), axis=1)
        return np.asarray((np.nan_to_num(values) != 0).any(axis=0))

    @cached_property
    def _whole(self) -> NDArray[np.bool_]:
        return self._read(None)

    def excluded(
        self, source: FrameSource, shape: tuple[int, ...], windows: Sequence[Window] | None
    ) -> NDArray[np.bool_]:
        """Where to leave out a source's frame of this shape, or its windows one below another."""
        header = source.header if isinstance(source, ImageFile) else None
        shape = header.shape if header and windows else shape
        if self.header.shape != shape:
            raise InputError(
                f"{source.path}: its frames have the shape {shape}, and {self.path} has "
                f"{self.header.shape}. Give a mask on the same grid."
            )
        if header and not _same_place(header, self.header):
            raise InputError(
                f"{source.path}: lies elsewhere on the map than {self.path}. Resample the mask "
                "onto its grid, as with `rio warp --like`."
            )
        return self._read(windows) if windows else self._whole


def open_exclusion(path: Path) -> Exclusion:
    """By its absolute path, since a cluster's workers have another working folder."""
    return Exclusion(path.absolute(), read_header(path))
