"""A table of the aircraft's positions and attitudes, for frames whose files do not have them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.frames import known_position
from meltpond.io.tables.cells import parse_number, parse_times
from meltpond.io.tables.csv_files import read_table
from meltpond.results.fraction_table import FrameRow

LONGEST_GAP_S = 10  # between two rows, if a frame is to be placed between them
_COLUMNS = {
    "lat": r"(gps_?)?lat(itude)?(_deg)?",
    "lon": r"(gps_?)?lo?n(g|gitude)?(_deg)?",
    "altitude_m": r"(gps_?|relative_?)?(alt(itude)?|height)(_m)?",
    "mss": r"mss(_m)?",
    "heading": r"(true_?)?(heading|yaw)(_deg)?",
    "roll": r"roll(_deg)?",
    "pitch": r"pitch(_deg)?",
    "field_of_view": r"(h?fov|field_of_view)(_deg)?",
}
_NAME = r"source|name|file_?(name)?|source_?file|image|photo"
_TIME = r"(date_?)?time(stamp)?(_utc)?|utc"
_ANGLES = ("lon", "heading", "roll", "pitch")
_OTHER_UNIT = re.compile(rb"[\[(_]\s*(ft|feet|km|rad|radians?)\b", re.IGNORECASE)
_REMEDY = "Give lat and lon in degrees, and a column source, time or frame to match the frames by."


def _stem(name: str) -> str:
    return PureWindowsPath(name).stem.casefold()


@dataclass(frozen=True, eq=False)
class TrackTable:
    """`values` has the columns that were found, under the names of `FrameInfo`'s fields."""

    path: Path
    values: dict[str, NDArray[np.float64]]
    names: Sequence[str]
    numbers: Sequence[float | None]
    seconds: NDArray[np.float64]

    def has(self, name: str) -> bool:
        return bool(np.isfinite(self.values[name]).any())

    def _interpolated(self, seconds: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        found = {}
        for name, column in self.values.items():
            known = np.flatnonzero(np.isfinite(column) & np.isfinite(self.seconds))
            known = known[np.argsort(self.seconds[known])]
            if not known.size:
                continue
            times, values = self.seconds[known], column[known]
            values = np.unwrap(values, period=360) if name in _ANGLES else values
            values = np.interp(seconds, times, values, left=np.nan, right=np.nan)
            after = np.searchsorted(times, seconds).clip(max=len(times) - 1)
            gap = np.where(times[after] == seconds, 0, times[after] - times[(after - 1).clip(0)])
            found[name] = np.where(gap <= LONGEST_GAP_S, values, np.nan)
        return found

    def _looked_up(self, rows: Sequence[FrameRow]) -> list[int]:
        """The line of each frame by its name, its number or both; -1 if it has none or two."""
        is_repeated = len({row.source for row in rows}) < len(rows)
        by_number = any(n is not None for n in self.numbers) and (
            is_repeated or not any(self.names)
        )
        if is_repeated and not by_number:
            return [-1] * len(rows)
        lines: dict[tuple[str, float | None], int] = {}
        for line, (name, number) in enumerate(zip(self.names, self.numbers, strict=True)):
            key = (_stem(name), number if by_number else None)
            lines[key] = -1 if key in lines else line
        has_names = any(self.names)
        return [
            lines.get(
                (_stem(row.source) if has_names else "", row.frame if by_number else None), -1
            )
            for row in rows
        ]

    def at(self, rows: Sequence[FrameRow], offset_s: float = 0) -> list[dict[str, float]]:
        """What the table has for each frame: by its name, else its time, else its number."""
        seconds = np.array([row.time.timestamp() if row.time else np.nan for row in rows])
        lines = np.array(self._looked_up(rows))
        has_times = np.isfinite(seconds).any() and np.isfinite(self.seconds).any()
        if has_times and not (any(self.names) and (lines >= 0).any()):
            columns = self._interpolated(seconds + offset_s)
        else:
            columns = {k: np.where(lines >= 0, v[lines], np.nan) for k, v in self.values.items()}
        for name in columns.keys() & _ANGLES:
            columns[name] = (columns[name] + 180) % 360 - 180
        return [
            {name: float(c[place]) for name, c in columns.items() if np.isfinite(c[place])}
            for place in range(len(rows))
        ]


def _read_cells(path: Path) -> list[dict[str, str]]:
    for key in ("lat", "latitude", "gpslatitude", "gps_latitude", "lat_deg", "latitude_deg"):
        try:
            return read_table(path, key)
        except InputError as error:
            if "has no column" not in str(error):
                raise
    raise InputError(f"{path}: has no column called lat or latitude. {_REMEDY}")


def read_track_table(path: Path) -> TrackTable:
    table = _read_cells(path)
    with path.open("rb") as file:
        if unit := _OTHER_UNIT.search(file.read(2000).replace(b"\0", b"")):
            raise InputError(
                f"{path}: has a column in {unit[1].decode()}. Convert it to metres or degrees."
            )
    header = dict.fromkeys(name for cells in table for name in cells)

    def column(pattern: str) -> list[str]:
        name = next((name for name in header if re.fullmatch(pattern, name)), None)
        return [cells.get(name, "") if name else "" for cells in table]

    clocks = zip(column("date"), column(_TIME), strict=True)
    try:
        values = {
            name: np.array([parse_number(cell) for cell in column(pattern)], float)
            for name, pattern in _COLUMNS.items()
        }
        numbers = [parse_number(cell) for cell in column("frame")]
        times = parse_times([f"{day} {time}".strip() if time else "" for day, time in clocks])
    except ValueError as error:
        raise InputError(f"{path}: not a track table ({error}). {_REMEDY}") from error
    positions = [known_position(*each) for each in zip(values["lat"], values["lon"], strict=True)]
    values["lat"], values["lon"] = np.array(positions, float).reshape(-1, 2).T
    values["altitude_m"] -= np.nan_to_num(values.pop("mss"))
    names = column(_NAME)
    has_key = any(names) or any(times) or any(number is not None for number in numbers)
    if not (has_key and np.isfinite(values["lat"]).any()):
        raise InputError(f"{path}: has no position that a frame could be given. {_REMEDY}")
    seconds = np.array([time.timestamp() if time else np.nan for time in times])
    return TrackTable(path=path, values=values, names=names, numbers=numbers, seconds=seconds)
