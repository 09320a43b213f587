"""CSV tables: read however a spreadsheet saved them, and written so that text stays text."""

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from meltpond.errors import InputError
from meltpond.io.files import require_file

Cell = str | int | float | datetime | None
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _unquote(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def column_key(title: str) -> str:
    return title.lower().replace(" ", "_")


def read_table(path: Path, key: str) -> list[dict[str, str]]:
    """The rows below the header that has a column `key`, by names like `flight_date`."""
    require_file(path)
    text = _decode(path.read_bytes())
    readings = []
    for delimiter in ",;\t|":
        try:
            reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
            rows = [[_unquote(cell) for cell in row] for row in reader]
        except csv.Error:
            continue
        for number, row in enumerate(rows):
            if key in (header := [column_key(cell) for cell in row]):
                readings.append((header, rows[number + 1 :]))
                break
    if not readings:
        raise InputError(f"{path}: has no column called '{key}'. Add a header row that names it.")
    header, rows = max(readings, key=lambda reading: len(reading[0]))
    return [dict(zip(header, row, strict=False)) for row in rows if any(row)]


def _format(cell: Cell) -> str:
    if isinstance(cell, datetime):
        precision = "milliseconds" if cell.microsecond else "seconds"
        return cell.replace(tzinfo=None).isoformat(timespec=precision) + "Z"
    if isinstance(cell, float):
        return repr(round(cell, 6))
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"  # or a spreadsheet would run it
    return "" if cell is None else str(cell)


def format_table(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """CSV text; None is an empty cell, and times, which must be UTC, are ISO 8601."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_format(cell) for cell in row] for row in rows)
    return text.getvalue()
