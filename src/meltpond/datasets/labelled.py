"""A labelled set in memory: frames with their masks, groups and splits."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import SURFACE, ClassScheme
from meltpond.datasets.fingerprint import fingerprint
from meltpond.errors import DatasetError, suggest
from meltpond.io.frames import NO_INFO, FrameInfo


@dataclass(frozen=True, eq=False)
class LabelledFrame:
    """A (band, row, column) image as it was read, and its (row, column) mask.

    `sample` numbers, in ascending order, those of its pixels that are in a class-balanced sample.
    """

    name: str
    image: NDArray[np.float32] = field(repr=False)
    mask: NDArray[np.uint8] = field(repr=False)
    group: str = ""
    split: str = "train"
    info: FrameInfo = NO_INFO
    sample: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp), repr=False)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.image)


@dataclass(frozen=True)
class LabelledSet:
    """The frames that could be read, the `faults` of those that could not, and `notes`."""

    name: str
    frames: tuple[LabelledFrame, ...]
    credit: str = ""
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    scheme: ClassScheme = SURFACE

    def split(self, name: str) -> list[LabelledFrame]:
        """The frames of one split, or of `all`; there may be none."""
        return [frame for frame in self.frames if name in ("all", frame.split)]

    def require_split(self, name: str) -> list[LabelledFrame]:
        if frames := self.split(name):
            return frames
        present = {"all", *(frame.split for frame in self.frames)}
        raise DatasetError(f"{self.name}: has no frames in '{name}'. {suggest(name, present)}")
