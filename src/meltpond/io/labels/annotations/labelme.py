"""The JSON file that labelme saves for each image."""

import base64
import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from PIL import Image

from meltpond.io.labels.annotations.shapes import Annotation, Shape, bitmap, ellipse, polygon


def _geometry(entry: Mapping[str, Any]) -> Any:
    points = entry["points"]
    match entry.get("shape_type") or "polygon":
        case "polygon" | "rotation" | "oriented_rectangle":
            return polygon(points)
        case "rectangle":
            return shapely.box(*shapely.MultiPoint(points).bounds)
        case "circle":
            centre, rim = points
            return ellipse(centre[0], centre[1], *[math.dist(centre, rim)] * 2)
        case "mask":
            picture = Image.open(io.BytesIO(base64.b64decode(entry["mask"])), formats=["PNG"])
            return bitmap(np.asarray(picture.convert("L")), *map(int, points[0]))
    return shapely.Polygon()


def read_labelme(path: Path, content: Mapping[str, Any]) -> list[Annotation]:
    size = content.get("imageHeight"), content.get("imageWidth")
    annotation = Annotation(
        file=path,
        image=str(content.get("imagePath") or path.stem),
        shapes=[Shape(str(entry["label"]), _geometry(entry)) for entry in content["shapes"]],
        size=(int(size[0]), int(size[1])) if size[0] and size[1] else None,
    )
    return [annotation]
