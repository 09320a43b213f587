"""The table of fractions: one row a frame."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import datetime

from meltpond.io.tables import Cell, format_table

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


def format_fractions(rows: Iterable[FrameRow]) -> str:
    columns = [column.name for column in fields(FrameRow)]

    def cells(row: FrameRow) -> list[Cell]:
        return ["|".join(row.flags) if name == "flags" else getattr(row, name) for name in columns]

    return format_table(columns, map(cells, rows))
