"""Satellite scenes with ice charts: SIGRID-3 polygons, or the masks of the Kaggle set."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import CHART_CODES, NODATA, ClassScheme
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.readers.folders import read_folder
from meltpond.errors import InputError
from meltpond.io.files import visible_files
from meltpond.io.images.metadata import read_capture
from meltpond.io.images.reader import IMAGE_SUFFIXES
from meltpond.io.tables.csv_files import read_table


def has_patch_names(folder: Path) -> bool:
    """Whether a labelled set's images are named like `P12-2016082318`."""
    images = [path for path in folder.iterdir() if path.is_dir() and path.name.lower() == "images"]
    paths = [p for f in images for p in visible_files(f) if p.suffix.lower() in IMAGE_SUFFIXES]
    return any(read_capture(path.stem, {}).patch is not None for path in paths)


@dataclass(frozen=True)
class _ChartDecoder:
    scheme: ClassScheme

    def __call__(self, name: str, drawing: NDArray[Any]) -> NDArray[np.uint8]:
        codes = np.where(np.isnan(drawing), NODATA, drawing)
        unknown = np.setdiff1d(codes, [*CHART_CODES, NODATA])
        if drawing.ndim != 2 or unknown.size:
            shown = (
                ", ".join(f"{value:g}" for value in unknown[:6]) if drawing.ndim == 2 else "colours"
            )
            raise InputError(
                f"{name}: unknown mask values ({shown}). Save it as a grey PNG of the chart codes "
                f"{', '.join(map(str, CHART_CODES))}, with 255 where there is no chart."
            )
        classes = np.full(256, NODATA, np.uint8)
        for number, members in enumerate(self.scheme.chart_codes):
            classes[list(members)] = number
        return np.asarray(classes[codes.astype(np.uint8)])


def last_patches(patches: Sequence[int], share: float) -> set[int]:
    """The highest patch numbers that hold about `share` of the images, and never all of them."""
    counts = Counter(patches)
    descending = sorted(counts, reverse=True)[:-1]
    if not (share and descending):
        return set()
    held = np.cumsum([counts[patch] for patch in descending])
    return set(descending[: 1 + int(np.abs(held - share * len(patches)).argmin())])


def _placed(frame: LabelledFrame, bands: int, test_patches: set[int]) -> LabelledFrame:
    """A patch or a scene is a group. One that is all white or all black was read as one band."""
    if (frame.shape[0], bands) == (1, 3):
        frame = replace(frame, image=np.repeat(frame.image, 3, axis=0))
    patch = frame.info.patch
    group = frame.group or (frame.name if patch is None else f"P{patch}")
    split = "test" if patch in test_patches else frame.split
    return frame.with_details(group=group, split=split)


def read_charts(
    folder: Path,
    scheme: ClassScheme,
    test_share: float,
    unfinished: bool = False,
    labels: Path | None = None,
) -> LabelledSet:
    """Read the folder. Unless a manifest names test images, the last patches are the test split."""
    dataset = read_folder(folder, None, unfinished, _ChartDecoder(scheme), labels)
    patches = [frame.info.patch for frame in dataset.frames if frame.info.patch is not None]
    test_patches = set() if dataset.split("test") else last_patches(patches, test_share)
    bands = max((frame.shape[0] for frame in dataset.frames), default=0)
    frames = tuple(_placed(frame, bands, test_patches) for frame in dataset.frames)
    return replace(dataset, frames=frames, scheme=scheme)


def read_locations(path: Path) -> tuple[tuple[int, float, float], ...]:
    """A table with the columns `patch`, `x` and `y`; or `lon` and `lat` for the last two."""
    places: dict[int, tuple[float, ...]] = {}
    for row in read_table(path, "patch"):
        cells = (row.get("x") or row.get("lon", ""), row.get("y") or row.get("lat", ""))
        try:
            place = tuple(float(cell.replace(",", ".")) for cell in cells)
            known = places.setdefault(int(row.get("patch", "").upper().removeprefix("P")), place)
            if known != place or not np.isfinite(place).all():
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path}: the patch '{row.get('patch', '')}' needs one place. Give the columns "
                "patch, x and y as numbers, with one row for each patch."
            ) from None
    return tuple((patch, x, y) for patch, (x, y) in sorted(places.items()))
