"""A frame of a set that is being labelled: its files, and its row of the manifest."""

import contextlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.datasets.readers.label_formats import Label, find_labels
from meltpond.datasets.readers.layout import find_layout
from meltpond.errors import DatasetError, InputError
from meltpond.io.frames import FrameInfo, FrameSource
from meltpond.io.images.reader import ImageFile, read_header
from meltpond.io.labels.legend import ClassKey
from meltpond.io.labels.manifest import DRAFT, FINISHED, status_of
from meltpond.io.sources import is_image, open_source

Row = dict[str, str]


@dataclass(frozen=True)
class Entry:
    """A frame of the set. `masks` should have one file at most.

    `drawn` is what the frame had when the set was opened, in any format, such as COCO's polygons.
    """

    name: str
    image: Path
    masks: list[Path]
    row: Row
    drawn: Label | None = None

    @property
    def status(self) -> str:
        status = status_of(self.row)
        return DRAFT if status == FINISHED and not (self.masks or self.drawn) else status

    def read(self) -> tuple[NDArray[np.float32], FrameInfo]:
        """The image as training reads it, with the manifest's time if its file has none."""
        if is_image(self.image):
            source: FrameSource = ImageFile(self.image, read_header(self.image))
        elif len(source := open_source(self.image)) != 1:
            raise InputError(f"{self.image}: holds {len(source)} frames. Save one a file.")
        info = source.info(0)
        if info.time is None:
            with contextlib.suppress(ValueError):
                time = datetime.fromisoformat(self.row.get("time", ""))
                info = replace(info, time=time.replace(tzinfo=time.tzinfo or UTC))
        return source.read([0])[0], info


def labels_in(folder: Path, images: Path, masks: Path, key: ClassKey) -> dict[str, Label]:
    """The labels of each frame that has some, in any format.

    Raises:
        DatasetError: If files in `images` and `masks` would hide those of another layout.
    """
    layout, faults = find_layout(folder, key), list[str]()
    found = find_labels(layout, key, faults)
    if faults:
        raise DatasetError(faults[0])
    labels = {name: own[0] for name, own in found.items() if name in layout.images}
    places = [(layout.images[name][0], images) for name in labels]
    places += [(label.file, masks) for label in labels.values() if label.is_mask]
    for path, expected in places:
        if not path.is_relative_to(expected):
            raise DatasetError(
                f"{folder}: has {path.relative_to(folder)}, and only a set with images/ and masks/ "
                "can be edited. Move its files there, or label into another folder."
            )
    return labels
