"""A result that has been read back: its frames, each with a row and a mask."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import SURFACE, ClassScheme
from meltpond.errors import InputError
from meltpond.io.sources import is_image
from meltpond.results.fraction_table import FrameRow
from meltpond.results.masks.reader import StoredMask
from meltpond.results.record import OutOfFold, Record

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


Basis = Literal["pixel positions", "georeferencing", "camera", "assumed size"]
STACKED_MASKS = (".nc", ".npy")


@dataclass(frozen=True, eq=False)
class Outline:
    """A frame on the ground.

    Attributes:
        corners: The (longitude, latitude) of the image's corners, clockwise from its top left.
        basis: What they were found from.
    """

    corners: NDArray[np.float64]
    basis: Basis


@functools.lru_cache(maxsize=64)
def parse_settings(text: str) -> Mapping[str, Any]:
    try:
        return dict(json.JSONDecoder().raw_decode(text)[0])
    except (ValueError, TypeError):
        return {}


@dataclass(frozen=True)
class StoredFrame:
    """A row, with its mask, the file that was classified and the record, where those are known.

    It has an `outline` and an `altitude_m` only after `results.ground.outlines.located`.
    """

    row: FrameRow
    mask: StoredMask | None = None
    source: Path | None = None
    day: date | None = None
    record: Record | None = field(default=None, repr=False, compare=False)
    outline: Outline | None = field(default=None, repr=False)
    altitude_m: float | None = None

    @property
    def settings(self) -> Mapping[str, Any]:
        """The options that `predict` was given."""
        return parse_settings(self.record.provenance.get("settings", "") if self.record else "")

    @property
    def has_temperatures(self) -> bool:
        row = self.row
        return bool(row.pond_temperature_k or row.ice_temperature_k or row.ocean_temperature_k)

    @property
    def label(self) -> str:
        name = self.row.source
        is_single = self.mask and self.mask.path.suffix not in STACKED_MASKS
        return name if is_single and is_image(Path(name)) else f"{name} [{self.row.frame}]"


@dataclass(frozen=True)
class StoredResult:
    """The result of one flight or one folder of images, or several results joined.

    Attributes:
        name: The name of the input.
        frames: Each frame's row of the table, and its mask.
        model_error: The error of the model's MPF on its out-of-fold frames, if it is known.
        date_doubt: Why the frames were left without dates, if the table's dates are ambiguous.
        table: The table that the rows were read from.
    """

    name: str
    frames: tuple[StoredFrame, ...] = field(repr=False)
    model_error: OutOfFold | None = None
    date_doubt: str = ""
    table: Path | None = field(default=None, repr=False)

    def require_dates(self) -> None:
        if self.date_doubt:
            raise InputError(self.date_doubt)

    @property
    def rows(self) -> list[FrameRow]:
        return [frame.row for frame in self.frames]

    @property
    def scheme(self) -> ClassScheme:
        """The classes of the masks: their names, colours, and what each counts as."""
        return next((frame.mask.scheme for frame in self.frames if frame.mask), SURFACE)

    def counted(self, include_flagged: bool = False) -> list[StoredFrame]:
        return [frame for frame in self.frames if include_flagged or not frame.row.flags]

    def with_masks(self, include_flagged: bool = False) -> list[tuple[StoredFrame, StoredMask]]:
        if not any(frame.mask for frame in self.frames):
            raise InputError(f"{self.name}: has no masks beside it. Give a result of `predict`.")
        if not (frames := [(f, f.mask) for f in self.counted(include_flagged) if f.mask]):
            raise InputError(f"{self.name}: all its frames are flagged. Add --include-flagged.")
        return frames

    def to_dataframe(self) -> "pd.DataFrame":
        """The table of fractions.

        Returns:
            One row for each frame, flagged frames too, with the columns of `NAME_fractions.csv`.
            Times are in UTC, and missing numbers are NaN. `flags` is empty text for a frame
            that counts.
        """
        from meltpond.results.labelled_arrays import to_dataframe

        return to_dataframe(self.rows)

    def to_xarray(self) -> "xr.Dataset":
        """The masks together with the table. Masks are read from disk only when they are used.

        Returns:
            A data set whose `surface_class` has the class codes as (frame, row, column), with
            255 for no data. Smaller images are filled up with 255 to the size of the largest.
            `frame`, `source`, `time`, `lat` and `lon` are coordinates, and the other columns are
            variables. One north-up raster also has the coordinates `x` and `y`, and a `crs`
            attribute. A result without masks has only the columns. Loading more than 4 GB
            at once is refused: select frames or a window first.

        Raises:
            InputError: If the masks were made with different classes.
        """
        from meltpond.results.labelled_arrays import to_xarray

        return to_xarray(self.name, self.rows, [frame.mask for frame in self.frames])
