"""A labelled set: frames with their masks, groups and splits."""

import copy
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import SURFACE, ClassScheme
from meltpond.datasets.fingerprint import fingerprint
from meltpond.errors import DatasetError, suggest
from meltpond.io.frames import NO_INFO, FrameInfo


@dataclass(frozen=True, eq=False)
class LabelledFrame:
    """One image with its mask.

    A frame from a folder or a stack reads its pixels when they are used, through a cache of
    limited size. Its `shape`, `class_counts`, `fingerprint` and `digest` need no reading.

    Attributes:
        name: The name of the frame in its set.
        image: The values as they were read, of shape (band, row, column). NaN is missing.
        mask: Class codes of shape (row, column), with 255 where there is no label.
        group: The flight or scene that the frame belongs to. Folds can keep groups together.
        split: `train` or `test`.
        info: What the image's file says about it, such as its time.
        sample: The flat indices, ascending, of the pixels in a class-balanced sample.
        started_from: The start of the hash of the model whose prediction the mask began as.
    """

    name: str
    image: NDArray[np.float32] = field(repr=False)
    mask: NDArray[np.uint8] = field(repr=False)
    group: str = ""
    split: str = "train"
    info: FrameInfo = NO_INFO
    sample: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp), repr=False)
    started_from: str = ""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The bands, rows and columns of the image."""
        return self.image.shape

    @cached_property
    def class_counts(self) -> dict[int, int]:
        """The number of pixels of each code that occurs in the mask."""
        return {code: n for code, n in enumerate(np.bincount(self.mask.ravel()).tolist()) if n}

    @cached_property
    def fingerprint(self) -> str:
        """A signature by which the image is recognised, however it was stretched or saved."""
        return fingerprint(self.image)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the image and the mask, which changes with any pixel."""
        return hashlib.sha256(self.image.tobytes() + self.mask.tobytes()).hexdigest()

    def image_for(self, bands: int) -> NDArray[np.float32]:
        """The image for a model of so many bands. For three, its red, green and blue, if known."""
        if bands == 3 < self.shape[0] and self.info.rgb:
            return self.image[np.subtract(self.info.rgb, 1)]
        is_grey_photograph = (bands, self.shape[0], self.info.imagery) == (3, 1, "optical")
        return np.repeat(self.image, 3, axis=0) if is_grey_photograph else self.image

    def with_details(self, **details: Any) -> "LabelledFrame":
        """A copy with another `name`, `group`, `split` or `sample`. No pixels are read."""
        changed = copy.copy(self)
        vars(changed).update(details)
        return changed


@dataclass(frozen=True)
class LabelledSet(Sequence[LabelledFrame]):
    """A sequence of labelled frames.

    Attributes:
        name: The name or the path of the set.
        frames: The frames that could be read.
        credit: Who labelled them.
        faults: A message for each frame that could not be read.
        notes: Remarks on how the set was read.
        scheme: The classes of the masks.
        drawn_as: For each class code, the value, colour or name that stands for it in the files.
    """

    name: str
    frames: tuple[LabelledFrame, ...]
    credit: str = ""
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    scheme: ClassScheme = SURFACE
    drawn_as: Mapping[int, str] = field(default_factory=dict, compare=False)

    def __len__(self) -> int:
        return len(self.frames)

    def __bool__(self) -> bool:
        return True  # a set without frames still carries its faults

    def __iter__(self) -> Iterator[LabelledFrame]:
        return iter(self.frames)

    @overload
    def __getitem__(self, index: int) -> LabelledFrame: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[LabelledFrame, ...]: ...
    def __getitem__(self, index: int | slice) -> LabelledFrame | tuple[LabelledFrame, ...]:
        return self.frames[index]

    def split(self, name: str) -> list[LabelledFrame]:
        """The frames of one split, or of `all`; there may be none."""
        return [frame for frame in self.frames if name in ("all", frame.split)]

    def require_split(self, name: str) -> list[LabelledFrame]:
        if frames := self.split(name):
            return frames
        present = {"all", *(frame.split for frame in self.frames)}
        raise DatasetError(f"{self.name}: has no frames in '{name}'. {suggest(name, present)}")
