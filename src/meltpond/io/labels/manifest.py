"""A labelled set's `manifest.csv`: how far each frame's mask has come."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import cast

from meltpond.errors import DatasetError
from meltpond.io.files import write_text
from meltpond.io.tables.csv_files import Cell, column_key, format_table, read_table

FORMAT_VERSION = 1
FINISHED, DRAFT, MODEL_LABELLED = "finished", "draft", "model-labelled"
STATUSES = (FINISHED, DRAFT, MODEL_LABELLED)
_FIRST_COLUMNS = ("name", "group", "split", "status")


def status_of(row: Mapping[str, str]) -> str:
    """A row's status, however it was typed. A set that gives none was finished by hand."""
    typed = row.get("status", "").lower().replace("_", "-").replace(" ", "-")
    return typed.replace("labeled", "labelled") or FINISHED


def read_manifest(path: Path) -> list[dict[str, str]]:
    rows = read_table(path, "name")
    versions = [row.get("format_version", "") for row in rows]
    if any(version.isdecimal() and int(version) > FORMAT_VERSION for version in versions):
        raise DatasetError(f"{path}: written by a newer release. Upgrade meltpond.")
    return rows


def _titles(path: Path) -> dict[str, str]:
    """Each column's title as it was typed, where the first line plainly gives it."""
    first = path.read_text("utf-8-sig", "replace").partition("\n")[0] if path.exists() else ""
    titles = [title.strip().strip('"') for title in re.split("[,;\t]", first)]
    by_key = {column_key(title): title for title in titles if title.isprintable()}
    return by_key if "name" in by_key else {}


def _cell(text: str) -> Cell:
    """A person's negative number is not to be quoted, as a formula would be."""
    return cast(float, Decimal(text)) if re.fullmatch(r"-[0-9]+(\.[0-9]+)?", text) else text


def _format(path: Path, rows: Sequence[Mapping[str, str]]) -> str:
    titles = _titles(path)
    keys = [*titles, *(key for row in rows for key in row), *_FIRST_COLUMNS]
    columns = [key for key in dict.fromkeys(keys) if key or any(row.get(key) for row in rows)]
    cells = ([_cell(row.get(column, "")) for column in columns] for row in rows)
    return format_table([titles.get(column, column) for column in columns], cells)


def write_manifest(path: Path, rows: Sequence[Mapping[str, str]]) -> None:
    """With every column of the file that is there, and of any row."""
    write_text(path, _format(path, rows))


def is_as_written(path: Path) -> bool:
    """Whether writing its rows again would give the very same file."""
    return path.read_bytes() == _format(path, read_manifest(path)).encode()
