"""The table of annotation formats in pixel coordinates, by the suffix of their files."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
from shapely.errors import ShapelyError

from meltpond.errors import InputError, first_line
from meltpond.io.labels.annotations.coco import read_coco
from meltpond.io.labels.annotations.cvat import read_cvat
from meltpond.io.labels.annotations.labelme import read_labelme
from meltpond.io.labels.annotations.shapes import Annotation
from meltpond.io.labels.annotations.yolo import read_yolo

MAX_ANNOTATION_BYTES = 10**9
# Each JSON format, by a key that only it has.
_JSON_READERS: dict[str, Callable[[Path, Any], list[Annotation]]] = {
    "shapes": read_labelme,
    "categories": read_coco,
}
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, SyntaxError, OSError, OverflowError)


def _read_json(path: Path) -> list[Annotation]:
    content = json.loads(path.read_bytes())
    keys = content.keys() if isinstance(content, dict) else ()
    return next((read(path, content) for key, read in _JSON_READERS.items() if key in keys), [])


READERS: dict[str, Callable[[Path], list[Annotation]]] = {
    ".json": _read_json,
    ".xml": read_cvat,
    ".txt": read_yolo,
}


def read_annotations(path: Path) -> list[Annotation]:
    """The annotations in a file. There are none in a file of another kind.

    Raises:
        InputError: If the file is damaged or too large.
    """
    if (read := READERS.get(path.suffix.lower())) is None:
        return []
    try:
        if path.stat().st_size > MAX_ANNOTATION_BYTES:
            raise InputError(f"{path}: past the limit of 1 GB. Export the set in several parts.")
        return read(path)
    except (*_DAMAGE, yaml.YAMLError, ShapelyError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else first_line(error)
        raise InputError(f"{path}: damaged annotations ({cause}). Export them again.") from error
