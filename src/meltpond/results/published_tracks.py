"""Published tracks: a table of each frame's fractions and position, with a date but no masks."""

from datetime import date
from pathlib import Path

from meltpond.errors import InputError
from meltpond.io.frames import known_position
from meltpond.io.tables.cells import parse_number, parse_times
from meltpond.io.tables.csv_files import read_table
from meltpond.results.fraction_table import FrameRow

_PIXELS = 10**6  # a track's frames are all of one size, so any large count pools them rightly
_OTHER_NAMES = {"date": "flight_date", "latitude": "lat", "longitude": "lon", "sic": "sif"}
_REMEDY = "Give a row a frame, with flight_date, lat, lon, and mpf and sif from 0 to 1."


def _row(number: int, source: str, cells: dict[str, str]) -> FrameRow:
    if "sif" not in cells:
        raise ValueError("no sif")
    lat, lon, mpf, sic, confidence = (
        parse_number(cells.get(name, ""))
        for name in ("lat", "lon", "mpf", "sif", "mean_probability_per_img")
    )
    if not all(0 <= (share or 0) <= 1 for share in (mpf, sic)):
        raise ValueError(f"mpf {mpf} and sif {sic}")
    pond = ice = ocean = 0
    if sic is not None and (mpf is not None or sic == 0):
        pond = round(_PIXELS * sic * (mpf or 0))
        ice, ocean = round(_PIXELS * sic) - pond, round(_PIXELS * (1 - sic))
    place = (number, source, None, *known_position(lat, lon))
    return FrameRow(
        *place, pond, ice, ocean, 0, mpf if pond + ice else None, sic, confidence, (), ""
    )


def read_track(
    path: Path, date_order: str | None = None
) -> tuple[list[FrameRow], list[date | None]]:
    """The rows, and the day of each. The column `sif` is the ice concentration."""
    table = [
        {_OTHER_NAMES[name]: cell for name, cell in cells.items() if name in _OTHER_NAMES} | cells
        for cells in read_table(path, "mpf")
    ]
    rows: list[FrameRow] = []
    try:
        for number, cells in enumerate(table):
            rows.append(_row(number, path.name, cells))
        times = parse_times([cells.get("flight_date", "") for cells in table], date_order)
    except ValueError as error:
        where = f"row {len(rows) + 1}: " if len(rows) < len(table) else ""
        raise InputError(f"{path}: not a track ({where}{error}). {_REMEDY}") from error
    return rows, [time.date() if time else None for time in times]
