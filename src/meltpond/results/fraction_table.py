"""The table of fractions: one row a frame."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path

from meltpond.errors import InputError, first_line
from meltpond.io.tables.cells import is_empty, parse_count, parse_number, parse_times
from meltpond.io.tables.csv_files import Cell, format_table, read_table

# In the order of their bits in a classified flight.
FLAGS = ("frozen", "featureless", "unfamiliar", "missing", "tilted", "pixel_size", "equalised")
TEMPERATURE_COLUMNS = ("pond_temperature_k", "ice_temperature_k", "ocean_temperature_k")
_SHARE = "share_"


@dataclass(frozen=True)
class FrameRow:
    """The columns, in their order. `pond` to `nodata` count pixels.

    `chart` has the pixels of each class of an ice chart, and becomes a column of shares for each.
    A chart tells no ponds, and its `ice` and `ocean` only weight the row, so they are not written.

    `shares` has each own class's share of the classified pixels. The temperatures are medians.
    `spoiled` counts the pixels that cannot be surface, and were repaired or became no data.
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
    pond_temperature_k: float | None = None
    ice_temperature_k: float | None = None
    ocean_temperature_k: float | None = None
    spoiled: int = 0
    shares: tuple[tuple[str, float | None], ...] = ()


def class_shares(pixels: Sequence[tuple[str, int]]) -> tuple[tuple[str, float | None], ...]:
    """Each class's share of all the classes' pixels."""
    total = sum(count for _, count in pixels)
    return tuple((name, count / total if total else None) for name, count in pixels)


def row_cells(row: FrameRow) -> dict[str, Cell]:
    """A row as the table has it, by column."""
    cells = {f.name: getattr(row, f.name) for f in fields(row) if f.name not in ("chart", "shares")}
    cells["flags"] = "|".join(row.flags)
    if row.chart:
        cells |= dict.fromkeys(("pond", "ice", "ocean"))
    return cells | {_SHARE + name: share for name, share in row.shares or class_shares(row.chart)}


def format_fractions(rows: Sequence[FrameRow]) -> str:
    table = [row_cells(row) for row in rows]
    columns = [f.name for f in fields(FrameRow) if f.name not in ("chart", "shares")]
    columns += [name for cells in table[:1] for name in cells if name.startswith(_SHARE)]
    return format_table(columns, ([cells.get(name) for name in columns] for cells in table))


def _parse_row(cells: dict[str, str], time: datetime | None) -> FrameRow:
    def number(column: str) -> float | None:
        return parse_number(cells.get(column, ""))

    return FrameRow(
        frame=parse_count(cells["frame"]),
        source=cells["source"],
        time=time,
        lat=number("lat"),
        lon=number("lon"),
        pond=parse_count(cells["pond"]),
        ice=parse_count(cells["ice"]),
        ocean=parse_count(cells["ocean"]),
        nodata=parse_count(cells["nodata"]),
        mpf=number("mpf"),
        sic=number("sic"),
        confidence=number("confidence"),
        flags=() if is_empty(cells.get("flags", "")) else tuple(cells["flags"].split("|")),
        polarity=cells.get("polarity", ""),
        quality=number("quality"),
        pond_temperature_k=number("pond_temperature_k"),
        ice_temperature_k=number("ice_temperature_k"),
        ocean_temperature_k=number("ocean_temperature_k"),
        spoiled=0 if is_empty(cells.get("spoiled", "")) else parse_count(cells["spoiled"]),
        shares=tuple((c.removeprefix(_SHARE), number(c)) for c in cells if c.startswith(_SHARE)),
    )


def read_fractions(path: Path, date_order: str | None = None) -> list[FrameRow]:
    table = read_table(path, "mpf", verbatim_prefix=_SHARE)
    if table and "share_land" in table[0] and is_empty(table[0].get("pond", "")):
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
