"""OSSP's way of labelling: a class for each of some segments, which makes a table for a forest."""

import threading
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import DatasetError, InputError, OutputError, suggest
from meltpond.io.files import read_json, write_json
from meltpond.io.frames import FrameInfo
from meltpond.io.labels.ossp_tables import LABELS, SEASONS, keeps_shadows, write_segment_table
from meltpond.labelling.label_set import ConflictError
from meltpond.models.card import ForestSpec
from meltpond.models.choice import season
from meltpond.transforms.normalisation import Normalisation, measure_scene, normalise, valid_pixels

FORMAT_VERSION = 1
_THERMAL = "thermal"


@dataclass(frozen=True)
class Segmented:
    """A frame's segments, numbered from 1, and their (segment, attribute) matrix.

    `table` names the set of labels that they belong in. It is empty if no table takes them.
    """

    numbers: NDArray[np.int32] = field(repr=False)
    attributes: NDArray[np.float32] = field(repr=False)
    imagery: str
    table: str

    @property
    def labels(self) -> list[str]:
        """Those that training would not drop as shadows, or as grey ice that heat cannot show."""
        dropped = set() if keeps_shadows(self.table, self.imagery) else {"shadow"}
        dropped |= {"grey_ice"} if self.table == _THERMAL else set()
        return [label for label in LABELS if label not in dropped] if self.table else []


def segment_frame(image: NDArray[np.float32], info: FrameInfo, is_optical: bool) -> Segmented:
    """Just as a forest would cut and describe it."""
    from meltpond.models.forest.attributes import as_matrix
    from meltpond.models.forest.fitting import BANDS
    from meltpond.models.forest.segmenter import describe_segments

    by_bands = {bands: imagery for imagery, bands in BANDS.items() if is_optical}
    method: Normalisation = "levels" if is_optical else "robust"
    spec, scene = ForestSpec(by_bands.get(len(image), "other")), measure_scene(image, method, info)
    valid = valid_pixels(image, scene)
    numbers, attributes = describe_segments(normalise(image, method, scene) * valid, scene, spec)
    numbers[~valid] = 0
    tables = {"srgb": season(info), "other": _THERMAL if len(image) == 1 else ""}
    table = tables.get(spec.imagery, spec.imagery)
    return Segmented(numbers, as_matrix(attributes), spec.imagery, table)


@dataclass(frozen=True)
class LabelledSegment:
    """A segment is known by one of its pixels, and keeps the attributes that it was seen with."""

    frame: str
    row: int
    column: int
    label: str
    table: str
    attributes: list[float]


class SegmentLabels:
    """`segments.json`, and `segments.h5`, which is written anew from it after every change."""

    def __init__(self, folder: Path) -> None:
        self._path, self.table = folder / "segments.json", folder / "segments.h5"
        self._lock = threading.Lock()

    def read(self) -> list[LabelledSegment]:
        if not self._path.exists():
            return []
        content = read_json(self._path, FORMAT_VERSION, DatasetError)
        try:
            return [LabelledSegment(**each) for each in content["segments"]]
        except (KeyError, TypeError) as error:
            raise DatasetError(f"{self._path}: damaged. Restore it from a copy.") from error

    def counts(self) -> dict[str, int]:
        return dict(Counter(each.label for each in self.read()))

    def _write(self, segments: list[LabelledSegment]) -> None:
        if self.table.exists() and not self._path.exists():
            raise OutputError(f"{self.table}: exists, and was not made here. Move it away.")
        by_table: dict[str, list[LabelledSegment]] = defaultdict(list)
        for each in segments:
            by_table[each.table].append(each)
        if len(by_table) > 1 and not set(by_table) <= set(SEASONS):
            raise DatasetError(
                f"{self._path}: one table cannot hold {' and '.join(by_table)} segments. Give "
                "the same --model as before, or label into another folder."
            )
        write_json(self._path, FORMAT_VERSION, {"segments": list(map(asdict, segments))}, None)
        sets = {
            name: ([each.attributes for each in own], [LABELS.index(each.label) for each in own])
            for name, own in by_table.items()
        }
        write_segment_table(self.table, sets)

    def give(
        self, frame: str, segmented: Segmented, place: tuple[int, int], label: str, before: str
    ) -> None:
        """Change the label of the segment at (row, column) from `before`. No label is empty."""
        if label and label not in segmented.labels:
            raise InputError(f"No label '{label}'. {suggest(label, segmented.labels)}")
        rows, columns = segmented.numbers.shape

        def number_at(row: int, column: int) -> int:
            is_inside = 0 <= row < rows and 0 <= column < columns
            return int(segmented.numbers[row, column]) if is_inside else 0

        if not (number := number_at(*place)):
            raise InputError(f"{frame}: has no segment there. Choose another.")
        with self._lock:
            kept, stored = [], ""
            for each in self.read():
                if each.frame == frame and number_at(each.row, each.column) == number:
                    stored = each.label
                else:
                    kept.append(each)
            if stored not in (before, label):
                raise ConflictError(
                    f"That segment was called {stored or 'nothing'} in another tab."
                )
            attributes = segmented.attributes[number].tolist()
            new = LabelledSegment(frame, *place, label, segmented.table, attributes)
            self._write([*kept, new] if label else kept)
