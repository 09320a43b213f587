"""The table of fractions: one row a frame."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from pathlib import Path

from meltpond.errors import InputError, first_line
from meltpond.io.tables import Cell, format_table, read_table

# In the order of their bits in a classified flight.
FLAGS = ("frozen", "featureless", "unfamiliar", "missing", "tilted")


@dataclass(frozen=True)
class FrameRow:
    """The columns, in their order. `pond` to `nodata` count pixels."""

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


def format_fractions(rows: Iterable[FrameRow]) -> str:
    columns = [column.name for column in fields(FrameRow)][:-1]

    def cells(row: FrameRow) -> list[Cell]:
        return ["|".join(row.flags) if name == "flags" else getattr(row, name) for name in columns]

    return format_table(columns, map(cells, rows))


def _parse_row(cells: dict[str, str]) -> FrameRow:
    def number(column: str) -> float | None:
        return float(cells[column].replace(",", ".")) if cells.get(column) else None

    time = datetime.fromisoformat(cells["time"]) if cells.get("time") else None
    if time is not None:
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    place = (int(cells["frame"]), cells["source"], time, number("lat"), number("lon"))
    pond, ice, ocean, nodata = (int(cells[name]) for name in ("pond", "ice", "ocean", "nodata"))
    fractions = (number("mpf"), number("sic"), number("confidence"))
    flags = tuple(flag for flag in cells.get("flags", "").split("|") if flag)
    rest = (flags, cells.get("polarity", ""), number("quality"))
    return FrameRow(*place, pond, ice, ocean, nodata, *fractions, *rest)


def read_fractions(path: Path) -> list[FrameRow]:
    try:
        return [_parse_row(cells) for cells in read_table(path, "mpf")]
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{path}: not a table of fractions as `predict` writes it ({first_line(error)}). "
            "Delete it and run `predict` again, which restores it."
        ) from error
