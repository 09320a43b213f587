"""CSV tables: read however a spreadsheet saved them, and written so that text stays text."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from meltpond.errors import InputError
from meltpond.io.files import require_file

Cell = str | int | float | datetime | None
_Line = tuple[int, list[str]]  # its number in the file, and its cells
MAX_TABLE_BYTES = 200 * 10**6
_MOST_TITLE_LINES = 200
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FIGURE = re.compile(r"[+-]?[.,]?\d")  # the start of a number or a date
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def decode_text(path: Path) -> str:
    """A file's text, in whichever encoding Windows or a spreadsheet saved it."""
    data = path.read_bytes()
    if data.startswith(_WORKBOOK_STARTS):
        raise InputError(f"{path}: a workbook, not a table of text. Save it as CSV.")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", errors="replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _unquote(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def column_key(title: str) -> str:
    """`Flight date`, `flight-date` and `# FLIGHT_DATE [UTC]` are all `flight_date`."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*[)\]]\s*$", "", title).lower()))


def _split(text: str, delimiter: str) -> list[_Line]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [_unquote(cell) for cell in row]) for row in reader]
    except csv.Error:
        return []
    return [(number, row) for number, row in lines if any(row)]


def _find_header(
    path: Path, text: str, key: str, verbatim_prefix: str
) -> tuple[list[str], list[_Line]]:
    """The header, and the lines below it. A title may hold the key too, but has fewer cells."""
    readings: list[tuple[int, list[str], list[_Line], int]] = []
    for delimiter in ",;\t| ":
        if delimiter == " " and readings:
            break
        lines = _split(text, delimiter)
        for place, (_, row) in enumerate(lines[:_MOST_TITLE_LINES]):
            header = [column_key(cell) for cell in row]
            below = max((len(cells) for _, cells in lines[place + 1 : place + 6]), default=0)
            if key in header and (delimiter != " " or len(row) == below):
                readings.append((min(sum(map(bool, header)), below), header, lines, place))
    if not readings:
        raise InputError(f"{path}: has no column called '{key}'. Add a header row that names it.")
    _, header, lines, place = max(readings, key=lambda r: (r[0], sum(map(bool, r[1]))))
    titles = lines[place][1]
    if verbatim_prefix:
        pairs = zip(titles, header, strict=True)
        header = [title if title.startswith(verbatim_prefix) else name for title, name in pairs]
    return header, [line for line in lines[place + 1 :] if line[1] != titles]


def _is_units_row(row: list[str], below: list[str]) -> bool:
    """Whether a row has words or dashes, and no number but the unit 1, above a row of numbers."""
    figures = [cell for cell in row if _FIGURE.match(cell) and cell != "1"]
    replaced = [
        cell
        for cell, under in zip(row, below, strict=False)
        if _FIGURE.match(under) and not _FIGURE.match(cell)
    ]
    return (
        not figures and any(replaced) and 2 * sum(map(bool, map(_FIGURE.match, below))) > len(below)
    )


def read_table(path: Path, key: str, verbatim_prefix: str = "") -> list[dict[str, str]]:
    """The rows below the header that has a column `key`, by names like `flight_date`.

    Titles that start with `verbatim_prefix` stay as they are. A row of units is left out.
    """
    require_file(path)
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path}: past the limit of {MAX_TABLE_BYTES // 10**6} MB. Split it.")
    # Files that were joined have a byte-order mark, and the header again, in their middle.
    text = decode_text(path).replace("\ufeff", "").rstrip("\x1a")
    header, lines = _find_header(path, text, key, verbatim_prefix)
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}: has two columns called '{twice[0]}'. Rename one of them.")
    lines = [(n, row) for n, row in lines if not (row[0].startswith("#") and not any(row[1:]))]
    if len(lines) > 1 and _is_units_row(lines[0][1], lines[1][1]):
        lines = lines[1:]
    if text.count('"') % 2 and any("\n" in cell for _, row in lines[-1:] for cell in row):
        raise InputError(f"{path}: a quote is opened and never closed. Remove it.")
    for number, row in lines:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}: line {number} has more cells than the header. Put quotes round "
                "cells that hold a comma, or save it with semicolons."
            )
    return [dict(zip(header, row, strict=False)) for _, row in lines]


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
