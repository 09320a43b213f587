"""The XML of the export `CVAT for images`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import shapely
from shapely import affinity

from meltpond.errors import InputError
from meltpond.io.labels.annotations.shapes import (
    Annotation,
    Shape,
    bitmap,
    ellipse,
    from_run_lengths,
    polygon,
)


def _geometry(kind: str, fields: Mapping[str, str]) -> Any:
    def numbers(*keys: str) -> list[float]:
        return [float(fields[key]) for key in keys]

    turn = float(fields.get("rotation", 0))
    match kind:
        case "polygon":
            return polygon([float(number) for number in re.split("[,;]", fields["points"])])
        case "box":
            return affinity.rotate(shapely.box(*numbers("xtl", "ytl", "xbr", "ybr")), turn)
        case "ellipse":
            return affinity.rotate(ellipse(*numbers("cx", "cy", "rx", "ry")), turn)
        case "mask":
            lengths = [int(length) for length in fields["rle"].split(",")]
            pixels = from_run_lengths(lengths, int(fields["height"]), int(fields["width"]))
            return bitmap(pixels, *numbers("left", "top"))
    return shapely.Polygon()


def read_cvat(path: Path) -> list[Annotation]:
    """Another program's XML gives no annotations."""
    root = ElementTree.parse(path).getroot()
    if root.tag != "annotations":
        return []
    if root.find("track") is not None:
        raise InputError(f"{path}: holds the tracks of a video. Export it as `CVAT for images`.")
    return [
        Annotation(
            file=path,
            image=image.attrib["name"],
            shapes=[
                Shape(e.attrib["label"], _geometry(e.tag, e.attrib), int(e.get("z_order", 0)))
                for e in image
                if e.tag != "tag"
            ],
            size=(int(image.attrib["height"]), int(image.attrib["width"])),
            subset=image.get("subset", ""),
        )
        for image in root.iter("image")
    ]
