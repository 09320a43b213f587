"""COCO's JSON: polygons, boxes and run lengths, for all the images of a set."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import shapely

from meltpond.io.labels.annotations.shapes import (
    Annotation,
    Shape,
    bitmap,
    from_run_lengths,
    polygon,
)


def _unpack(text: str) -> list[int]:
    """COCO's compressed run lengths: signed numbers of five bits a character, lowest bits first.

    From the fourth on, each is the difference from the length two before it.
    """
    lengths: list[int] = []
    value = shift = 0
    for character in text:
        bits = ord(character) - 48
        value |= (bits & 0b11111) << shift
        shift += 5
        if bits & 0b100000:  # more bits follow
            continue
        if bits & 0b10000:
            value -= 1 << shift
        lengths.append(value + (lengths[-2] if len(lengths) > 2 else 0))
        value = shift = 0
    return lengths


def _geometries(entry: Mapping[str, Any]) -> list[Any]:
    outline = entry.get("segmentation")
    if not outline:
        left, top, width, height = map(float, entry["bbox"])
        return [shapely.box(left, top, left + width, top + height)]
    if isinstance(outline, Mapping):
        counts, (rows, columns) = outline["counts"], outline["size"]
        lengths = _unpack(counts) if isinstance(counts, str) else counts
        return [bitmap(from_run_lengths(lengths, columns, rows).T)]  # they run down the columns
    return [polygon(part) for part in (outline if isinstance(outline[0], list) else [outline])]


def read_coco(path: Path, content: Mapping[str, Any]) -> list[Annotation]:
    names = {category["id"]: str(category["name"]) for category in content["categories"]}
    shapes: dict[str, list[Shape]] = defaultdict(list)
    for entry in content["annotations"]:
        name = names[entry["category_id"]]
        shapes[str(entry["image_id"])] += [Shape(name, each) for each in _geometries(entry)]
    return [
        Annotation(
            file=path,
            image=str(image["file_name"]),
            shapes=shapes[str(image["id"])],
            size=(int(image["height"]), int(image["width"])) if image.get("width") else None,
            subset=path.stem,
        )
        for image in content["images"]
    ]
