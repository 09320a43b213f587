"""Published tracks: a table of each frame's fractions and position, with a date but no masks."""

import math
from datetime import date
from pathlib import Path

from meltpond.errors import InputError, first_line
from meltpond.io.fraction_table import FrameRow
from meltpond.io.tables import read_table

_PIXELS = 10**6  # a track's frames are all of one size, so any large count pools them rightly


def _number(cells: dict[str, str], column: str) -> float | None:
    value = float(cells.get(column, "").replace(",", ".") or "nan")
    return value if math.isfinite(value) else None


def _row(number: int, source: str, cells: dict[str, str]) -> FrameRow:
    mpf, sic = _number(cells, "mpf"), _number(cells, "sif")
    if "sif" not in cells or not all(0 <= (share or 0) <= 1 for share in (mpf, sic)):
        raise ValueError(f"row {number + 1} needs mpf and sif from 0 to 1")
    pond = ice = ocean = 0
    if sic is not None and (mpf is not None or sic == 0):
        pond = round(_PIXELS * sic * (mpf or 0))
        ice, ocean = round(_PIXELS * sic) - pond, round(_PIXELS * (1 - sic))
    place = (number, source, None, _number(cells, "lat"), _number(cells, "lon"))
    fractions = (mpf if pond + ice else None, sic, _number(cells, "mean_probability_per_img"))
    return FrameRow(*place, pond, ice, ocean, 0, *fractions, (), "")


def read_track(path: Path) -> tuple[list[FrameRow], list[date | None]]:
    """The rows, and the day of each. The column `sif` is the ice concentration."""
    table = read_table(path, "mpf")
    try:
        days = [
            date.fromisoformat(c["flight_date"]) if c.get("flight_date") else None for c in table
        ]
        return [_row(number, path.name, cells) for number, cells in enumerate(table)], days
    except ValueError as error:
        raise InputError(
            f"{path}: not a track ({first_line(error)}). Give the columns flight_date as "
            "2022-07-18, lat, lon, mpf and sif."
        ) from error
