"""`alignment.csv`: each pair of a frame and a photograph, with the transform between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import cast

import numpy as np

from meltpond.analysis.registration.transform import Transform
from meltpond.errors import InputError, first_line
from meltpond.inference.candidates import frame_name
from meltpond.io.files import write_text
from meltpond.io.tables.cells import parse_count, parse_number, parse_times
from meltpond.io.tables.csv_files import Cell, format_table, read_table

ALIGNMENT_VERSION = 1
TABLE, VISIBLE_FOLDER = "alignment.csv", "visible"
ALIGNED, CARRIED, FAILED = "aligned", "carried", "failed"
_SHAPES = ("thermal_rows", "thermal_columns", "visible_rows", "visible_columns")
_MATRIX = tuple(f"h{row}{column}" for row in "123" for column in "123")
_LENSES = ("thermal_distortion", "visible_distortion")
_COLUMNS = (
    *("name", "thermal", "frame", "time", "photograph", "clock_offset_s", "gap_s"),
    *("status", "reason", "score", "overlap", "scale", "rotation_deg", "mirrored"),
    *_SHAPES,
    *_MATRIX,
    *_LENSES,
    "format_version",
)


@dataclass(frozen=True, kw_only=True)
class AlignedPair:
    """One row of the table.

    Attributes:
        name: The frame's name, which `label` would give it too.
        thermal: The frame's file, relative to the thermal input.
        frame: The frame's number in that file, from 0.
        photograph: The photograph's file, relative to the visible input.
        time: The frame's time.
        clock_offset_s: What was added to the photograph's clock.
        gap_s: How much later than the frame the photograph was taken, after that.
        status: `aligned`, `carried` by the neighbouring pairs, or `failed`.
        reason: Why it failed.
        score: The correlation of the two maps of water, up to 1.
        overlap: The share of the frame that the photograph shows.
        transform: From the frame's pixels to the photograph's. None if it failed.
    """

    name: str
    thermal: str
    frame: int
    photograph: str
    time: datetime | None = None
    clock_offset_s: float | None = None
    gap_s: float | None = None
    status: str = FAILED
    reason: str = ""
    score: float | None = None
    overlap: float | None = None
    transform: Transform | None = None

    @property
    def photograph_name(self) -> str:
        return frame_name(PurePosixPath(self.photograph).with_suffix("").as_posix())

    def picture(self, folder: Path) -> Path:
        """Where the photograph on the frame's grid is, in the folder that `align` wrote."""
        return folder / VISIBLE_FOLDER / f"{self.name}.png"


def _transform_cells(transform: Transform | None) -> dict[str, Cell]:
    if transform is None:
        return {}
    matrix = (transform.matrix / transform.matrix[2, 2]).ravel()
    # Six decimals, as other numbers get, are too few for the terms of perspective.
    exact = [cast(float, Decimal(f"{value:.10g}")) for value in matrix]
    return {
        "scale": round(transform.scale, 4),
        "rotation_deg": round(transform.rotation_deg, 2),
        "mirrored": str(transform.is_mirrored).lower(),
        **dict(zip(_SHAPES, (*transform.thermal_shape, *transform.visible_shape), strict=True)),
        **dict(zip(_MATRIX, exact, strict=True)),
        **{name: getattr(transform, name) for name in _LENSES},
    }


def write_pairs(path: Path, pairs: Sequence[AlignedPair]) -> None:
    rows = (
        {**vars(pair), **_transform_cells(pair.transform), "format_version": ALIGNMENT_VERSION}
        for pair in pairs
    )
    write_text(path, format_table(_COLUMNS, ([row.get(c) for c in _COLUMNS] for row in rows)))


def _parse_transform(row: dict[str, str]) -> Transform:
    rows, columns, visible_rows, visible_columns = (parse_count(row[name]) for name in _SHAPES)
    *matrix, thermal, visible = np.array(
        [parse_number(row[c]) for c in (*_MATRIX, *_LENSES)], float
    )
    transform = Transform(
        matrix=np.reshape(matrix, (3, 3)),
        thermal_shape=(rows, columns),
        visible_shape=(visible_rows, visible_columns),
        thermal_distortion=float(thermal),
        visible_distortion=float(visible),
    )
    if not (np.isfinite([*matrix, thermal, visible]).all() and transform.is_plausible):
        raise ValueError(f"the transform of {row['name']} is not that of two cameras")
    return transform


def _parse(row: dict[str, str]) -> AlignedPair:
    name = PurePosixPath(row["name"])
    if name.is_absolute() or ".." in name.parts:
        raise ValueError(f"{name} is not the name of a frame")
    status = row["status"].lower()
    return AlignedPair(
        name=row["name"],
        thermal=row["thermal"],
        frame=parse_count(row["frame"]),
        photograph=row["photograph"],
        time=parse_times([row["time"]])[0],
        clock_offset_s=parse_number(row["clock_offset_s"]),
        gap_s=parse_number(row["gap_s"]),
        status=status,
        reason=row["reason"],
        score=parse_number(row["score"]),
        overlap=parse_number(row["overlap"]),
        transform=_parse_transform(row) if status in (ALIGNED, CARRIED) else None,
    )


def read_pairs(path: Path) -> list[AlignedPair]:
    rows = read_table(path, "photograph")
    try:
        if any(parse_count(row["format_version"]) > ALIGNMENT_VERSION for row in rows):
            raise InputError(f"{path}: written by a newer release. Upgrade meltpond.")
        return [_parse(row) for row in rows]
    except (KeyError, ValueError) as cause:
        fault = f"no column {cause}" if isinstance(cause, KeyError) else first_line(cause)
        raise InputError(f"{path}: damaged ({fault}). Run `meltpond align` again.") from cause


def read_alignment(folder: str | PathLike[str]) -> list[AlignedPair]:
    """Read the pairs that `align` wrote.

    Args:
        folder: The output folder of `align`, or its `alignment.csv`.

    Returns:
        Every pair. Those that could not be aligned have no `transform`.

    Raises:
        InputError: If the table is missing, damaged or of a newer release.
    """
    path = Path(folder).expanduser()
    if path.is_dir() and not (path / TABLE).exists():
        raise InputError(f"{path}: has no {TABLE}. Give the output folder of `meltpond align`.")
    return read_pairs(path / TABLE if path.is_dir() else path)


def aligned_photographs(folder: Path) -> dict[str, Path]:
    """Each aligned frame's name, and the picture of its photograph on the frame's grid."""
    return {pair.name: pair.picture(folder) for pair in read_alignment(folder) if pair.transform}
