"""The table of fractions: one row a frame."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path

from meltpond.errors import InputError, first_line
from meltpond.io.tables.cells import is_empty, parse_count, parse_number, parse_times
from meltpond.io.tables.csv_files import Cell, format_table, read_table

# In the order of their bits in a classified flight.
FLAGS = ("frozen", "featureless", "unfamiliar", "missing", "tilted")


@dataclass(frozen=True)
class FrameRow:
    """The columns, in their order. `pond` to `nodata` count pixels.

    `chart` has the pixels of each class of an ice chart, and becomes a column of shares for each.
    A chart tells no ponds, and its `ice` and `ocean` only weight the row, so they are not written.
    """

    frame: int
    source: str
    time: datetime | None
    lat: float | None
    lon: float | None
    pond: int
    ice: int
    ocean: int
    nodata: int
    mpf: float | None
    sic: float | None
    confidence: float | None
    flags: tuple[str, ...]
    polarity: str
    quality: float | None = None
    chart: tuple[tuple[str, int], ...] = ()


def format_fractions(rows: Sequence[FrameRow]) -> str:
    columns = [column.name for column in fields(FrameRow)][:-1]

    def cells(row: FrameRow) -> list[Cell]:
        values = {name: getattr(row, name) for name in columns} | {"flags": "|".join(row.flags)}
        if row.chart:
            values |= dict.fromkeys(("pond", "ice", "ocean"))
        total = sum(pixels for _, pixels in row.chart)
        return [*values.values(), *(pixels / total if total else None for _, pixels in row.chart)]

    shares = [f"share_{name}" for row in rows[:1] for name, _ in row.chart]
    return format_table([*columns, *shares], map(cells, rows))


def _parse_row(cells: dict[str, str], time: datetime | None) -> FrameRow:
    def number(column: str) -> float | None:
        return parse_number(cells.get(column, ""))

    place = (parse_count(cells["frame"]), cells["source"], time, number("lat"), number("lon"))
    pond, ice, ocean, nodata = (parse_count(cells[c]) for c in ("pond", "ice", "ocean", "nodata"))
    fractions = (number("mpf"), number("sic"), number("confidence"))
    flags = () if is_empty(cells.get("flags", "")) else tuple(cells["flags"].split("|"))
    rest = (flags, cells.get("polarity", ""), number("quality"))
    return FrameRow(*place, pond, ice, ocean, nodata, *fractions, *rest)


def read_fractions(path: Path, date_order: str | None = None) -> list[FrameRow]:
    table = read_table(path, "mpf")
    if table and "share_land" in table[0]:
        raise InputError(
            f"{path}: holds ice-chart classes, and this command needs pond, ice and ocean. Its "
            "concentration is in the column sic, and its maps open in any GIS."
        )
    try:
        times = parse_times([cells.get("time", "") for cells in table], date_order)
        return [_parse_row(*each) for each in zip(table, times, strict=True)]
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{path}: not a table of fractions as `predict` writes it ({first_line(error)}). "
            "Delete it and run `predict` again, which restores it."
        ) from error
