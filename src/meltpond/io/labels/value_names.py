"""The files in which annotation tools name the colours or the values of their masks."""

import re
from collections.abc import Callable
from pathlib import Path

from meltpond.errors import InputError
from meltpond.io.labels.mask_files import Colour
from meltpond.io.tables.csv_files import read_table

ValueNames = dict[Colour | int, str]


def _lines(path: Path) -> list[str]:
    lines = map(str.strip, path.read_text("utf-8-sig", "replace").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _read_cvat(path: Path) -> ValueNames:
    """Lines such as `pond:255,0,204::`. A mask of one band holds the number of the line."""
    names: ValueNames = {}
    for number, line in enumerate(_lines(path)):
        if not (match := re.match(r"(.+?):\s*(\d+),\s*(\d+),\s*(\d+)\s*(:|$)", line)):
            raise InputError(f"{path}: cannot read '{line}'. Write it as pond:255,0,204::")
        names[number] = names[int(match[2]), int(match[3]), int(match[4])] = match[1]
    return names


def _read_roboflow(path: Path) -> ValueNames:
    try:
        return {int(row["pixel_value"]): row["class"] for row in read_table(path, "class")}
    except (KeyError, ValueError):
        raise InputError(f"{path}: needs the columns Pixel Value and Class. Mend it.") from None


def _read_labelme(path: Path) -> ValueNames:
    return dict(enumerate(line for line in _lines(path) if line != "__ignore__"))


_READERS: dict[str, Callable[[Path], ValueNames]] = {
    "labelmap.txt": _read_cvat,
    "_classes.csv": _read_roboflow,
    "class_names.txt": _read_labelme,
}


def find_value_names(mask: Path, top: Path) -> ValueNames:
    """The names in the nearest such file, from the mask's folder up to the set's `top` folder."""
    for folder in (mask.parent, *(up for up in mask.parents if up.is_relative_to(top))):
        for name, read in _READERS.items():
            if (folder / name).is_file():
                return read(folder / name)
    return {}
