"""Frames as text: a few lines of header and a matrix, as IRBIS and FLIR's programs export them."""

import contextlib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError, NoFramesError
from meltpond.io.files import require_file
from meltpond.io.frames import Header
from meltpond.io.images.metadata import read_capture
from meltpond.io.tables.cells import AmbiguousDateError, is_empty, parse_times
from meltpond.io.tables.csv_files import decode_text
from meltpond.io.units import to_kelvin
from meltpond.io.windows import Window

TEXT_SUFFIXES = {".asc", ".csv", ".tsv", ".txt", ".dat"}
MAX_TEXT_BYTES = 100 * 10**6
_SMALLEST_SIDE = 16
_LONGEST_SIDE_RATIO = 4  # a longer matrix is a table of measurements
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_ROW_TITLE = re.compile(r"(frame|image|bild|row)\s*\d+", re.IGNORECASE)
_SETTING = re.compile(r"[#\s\"]*([A-Za-z][\w ]*?)\"?\s*[=:;,\t]+[\s\"]*(.*?)[\s;,\"]*")
_REMEDY = "Export one frame to a file, as a few lines of header and a matrix of temperatures."


@dataclass(frozen=True)
class _Export:
    settings: dict[str, str]
    rows: list[str]
    delimiter: str | None

    def cells(self, row: str) -> list[str]:
        return _split(row, self.delimiter)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter == "," and '"' in line:  # quotes protect decimal commas
        line = re.sub(r'"([^"]*)"', lambda cell: cell[1].replace(",", "."), line)
    return line.replace('"', "").replace("\u2212", "-").split(delimiter)


def _is_matrix_row(cells: Sequence[str]) -> bool:
    """Judged by some of its cells. The first may be a title, and any may be empty."""
    some = [cell.strip() for cell in cells[1 :: max(1, len(cells) // _SMALLEST_SIDE)]]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in some)
    missing = sum(bool(cell) and is_empty(cell) for cell in some)
    return len(cells) >= _SMALLEST_SIDE and 2 * (numbers + missing) > max(2, sum(map(bool, some)))


def _find_matrix(path: Path) -> _Export:
    require_file(path)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise NoFramesError(f"{path}: past the limit of {MAX_TEXT_BYTES // 10**6} MB. {_REMEDY}")
    lines = decode_text(path).replace("\ufeff", "").rstrip("\x1a").splitlines()
    lines = [line for line in lines if line.strip()]
    middle = lines[len(lines) * 2 // 3] if lines else ""
    longest = max([middle, *lines[-2:]], key=len)
    for delimiter in ("\t", ";", "|", None, ","):
        if _is_matrix_row(_split(longest.replace(", ", ","), delimiter)):
            found = [n for n, line in enumerate(lines) if _is_matrix_row(_split(line, delimiter))]
            if not found:
                continue
            header, rows = lines[: found[0]], lines[found[0] :]
            while (
                rows
                and not re.match(r'["\s]*[-+.,;|\d]*\d', rows[-1])
                and len(header) + len(rows) > found[-1] + 1
            ):
                rows.pop()  # a footer
            matches = filter(None, map(_SETTING.fullmatch, header))
            settings = {re.sub(r"[\s_]", "", m[1]).lower(): m[2] for m in matches}
            return _Export(settings | {"": " ".join(header)}, rows, delimiter)
    raise NoFramesError(f"{path}: holds no matrix of temperatures. {_REMEDY}")


def _to_numbers(path: Path, cells: list[str], number: int) -> NDArray[np.float32]:
    texts = "\0".join(cells).replace(",", ".").split("\0")
    with np.errstate(over="ignore"):
        with contextlib.suppress(ValueError):
            return np.array(texts, np.float32)
        for text in texts:
            if not (is_empty(text) or _NUMBER.fullmatch(text.strip())):
                raise InputError(
                    f"{path}: row {number} of the matrix has '{text.strip()[:20]}', which is not "
                    "a number. Export the frame again."
                )
        return np.array(["nan" if is_empty(text) else text for text in texts], np.float32)


def _counts_up(values: NDArray[np.float32]) -> bool:
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _without_labels(matrix: NDArray[np.float32]) -> NDArray[np.float32]:
    """Without the numbers of rows and columns, and the empty columns of spare delimiters."""
    matrix = matrix[1:] if _counts_up(matrix[0, 1:-1]) or _counts_up(matrix[0, :-1]) else matrix
    if np.isnan(matrix[:, -1]).all():
        matrix = matrix[:, :-1]
    is_label = np.isnan(matrix[:, 0]).all() or _counts_up(matrix[:, 0])
    return matrix[:, 1:] if is_label else matrix


def _require_declared_size(path: Path, export: _Export, shape: tuple[int, ...]) -> None:
    for key, side in zip(("height", "width"), shape, strict=True):
        declared = export.settings.get(f"image{key}") or export.settings.get(key, "")
        if declared.isdecimal() and int(declared) != side:
            raise InputError(
                f"{path}: its header gives a {key} of {declared}, but the matrix has {side}. It "
                "is cut short or was edited: export it again."
            )


def _require_whole_numbers_apart(path: Path, matrix: NDArray[np.float32]) -> None:
    """With commas both between and within the numbers, every second column holds decimals."""
    whole, decimals = matrix[:, 0:-1:2], matrix[:, 1::2]
    if not (matrix % 1 > 0).any() and np.nanstd(decimals) > 2 * np.nanstd(whole) > -1:
        raise InputError(
            f"{path}: commas seem to be both its decimal marks and its delimiters. Export it "
            "with semicolons or tabs."
        )


def _read_matrix(path: Path, export: _Export) -> NDArray[np.float32]:
    rows = [export.cells(row) for row in export.rows]
    titles = [row[0] for row in rows if _ROW_TITLE.fullmatch(row[0].strip())]
    if 1 < len(titles) < len(rows):
        raise InputError(f"{path}: holds {len(titles)} frames. {_REMEDY}")
    if [cell.strip() for cell in rows[0][1:4]] in (list("012"), list("123")):  # numbers of columns
        titles.append(rows[0][0])
    width = len(rows[len(rows) // 2])
    if len(rows) < _SMALLEST_SIDE:
        raise InputError(f"{path}: has only {len(rows)} rows, so it is cut short. Export it again.")
    for number, row in enumerate(rows, start=1):
        row[0] = "" if row[0] in titles else row[0]
        if len(row) != width:
            raise InputError(
                f"{path}: row {number} of the matrix has {len(row)} values, and others have "
                f"{width}. It is cut short, or holds several frames. Export one frame again."
            )
    matrix = np.array([_to_numbers(path, row, n) for n, row in enumerate(rows, start=1)])
    matrix = _without_labels(matrix)
    if export.delimiter == ",":
        _require_whole_numbers_apart(path, matrix)
    _require_declared_size(path, export, matrix.shape)
    if max(matrix.shape) > _LONGEST_SIDE_RATIO * min(matrix.shape):
        raise NoFramesError(f"{path}: a table of shape {matrix.shape}, not a frame. {_REMEDY}")
    return np.ascontiguousarray(matrix)


def is_text_export(path: Path) -> bool:
    """Esri's ASCII grids share an extension with IRBIS, and GDAL reads those."""
    if path.suffix.lower() not in TEXT_SUFFIXES or path.with_suffix(".hdr").exists():
        return False
    require_file(path)
    with path.open("rb") as file:
        return not re.match(rb"\s*n(cols|rows)\s+\d", file.read(64), re.IGNORECASE)


def holds_matrix(path: Path) -> bool:
    """Whether a text file is a frame, whole or not, and no table whose columns have titles."""
    try:
        export = _find_matrix(path)
    except InputError:
        return False
    words = set(re.findall(r"[^\W\d]\w*", export.settings[""]))
    width = len(export.cells(export.rows[0]))
    has_titles = len(words) >= 0.8 * width and "=" not in export.settings[""]
    return not has_titles and len(export.rows) <= _LONGEST_SIDE_RATIO * width


def _time(settings: dict[str, str]) -> datetime | None:
    day = settings.get("recdate") or settings.get("date", "")
    clock = settings.get("rectime") or settings.get("time") or settings.get("datetime", "")
    with contextlib.suppress(ValueError, AmbiguousDateError):
        return parse_times([f"{day} {clock}"])[0] if ":" in clock else None
    return None


def _unit(settings: dict[str, str]) -> tuple[float, float] | None:
    """From `TempUnit=°C` or `Units = Temperature (C)`. A degree sign is often garbled."""
    named = (value for key, value in settings.items() if "unit" in key)
    bracketed = re.findall(r"[(\[]\s*(?:°|deg)\s*(\w+)\s*[)\]]", settings[""])
    texts = (
        re.sub(r"[^\w.]|temperature|[^\0-\x7f]", "", t.lower())
        for t in itertools.chain(named, bracketed)
    )
    return next(filter(None, map(to_kelvin, texts)), None)


def text_header(path: Path) -> Header:
    export = _find_matrix(path)
    rows, columns = _read_matrix(path, export).shape
    info = read_capture(path.stem, {})
    info = replace(
        info,
        time=_time(export.settings) or info.time,
        to_kelvin=_unit(export.settings),
        imagery="thermal",
        evidence="it is a thermal camera's text export",
    )
    return Header(shape=(rows, columns), bands=1, info=info)


def read_text_export(path: Path, windows: Sequence[Window] | None) -> list[NDArray[np.float32]]:
    whole = _read_matrix(path, _find_matrix(path))[None]
    return [window.cut(whole).copy() for window in windows] if windows else [whole]
