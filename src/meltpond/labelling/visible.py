"""The photograph that was taken with a thermal frame."""

import contextlib
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import cv2
import numpy as np

from meltpond.alignment.table import TABLE, aligned_photographs
from meltpond.analysis.statistics.pairing import pair_nearest
from meltpond.errors import InputError
from meltpond.io.folders import list_inputs
from meltpond.io.images.metadata import time_from_name
from meltpond.io.images.reader import read_bands, read_header, read_image
from meltpond.io.sources import is_image
from meltpond.labelling.display import Display, to_display

_TOLERANCE_S = 1.0
_LONGEST_SIDE_PX = 2400


@dataclass(frozen=True)
class Photograph:
    """`gap_s` is how much later than its frame it was taken, if both have a time.

    One that `is_aligned` has been warped onto the pixels of its frame.
    """

    path: Path
    gap_s: float | None
    is_aligned: bool = False

    def display(self, quarter_turns: int = 0) -> Display:
        if self.is_aligned:
            return to_display(read_bands(self.path)[0])
        image = read_image(self.path)
        if (scale := _LONGEST_SIDE_PX / max(image.shape[1:])) < 1:
            shrunk = [cv2.resize(b, None, None, scale, scale, cv2.INTER_AREA) for b in image]
            image = np.stack(shrunk).astype(np.float32)
        shown = to_display(image, read_header(self.path).info.rgb)
        return replace(shown, levels=np.rot90(shown.levels, -quarter_turns))


def _seconds(path: Path) -> float:
    time = time_from_name(path.stem)
    with contextlib.suppress(InputError):
        time = time or read_header(path).info.time
    return time.timestamp() if time else np.nan


class VisibleImages:
    """A folder of photographs, or of `meltpond align`. `offset_s` is added to their clock."""

    def __init__(self, folder: Path, offset_s: float = 0) -> None:
        self.is_aligned = (folder / TABLE).is_file()
        self._aligned = aligned_photographs(folder) if self.is_aligned else {}
        self._paths = [] if self.is_aligned else list(filter(is_image, list_inputs(folder)))
        self._seconds = np.array([_seconds(path) for path in self._paths]) + offset_s

    def find(self, time: datetime | None, name: str) -> Photograph | None:
        """The nearest within a second, or else the one that has the frame's name."""
        if self.is_aligned:
            return Photograph(self._aligned[name], None, True) if name in self._aligned else None
        if time is not None:
            moment = np.array([[time.timestamp()]])
            for pair in pair_nearest(moment, self._seconds[:, None], _TOLERANCE_S):
                gap_s = float(self._seconds[pair.second]) - time.timestamp()
                return Photograph(self._paths[pair.second], gap_s)
        named = [path for path in self._paths if path.stem == name]
        return Photograph(named[0], None) if len(named) == 1 else None
