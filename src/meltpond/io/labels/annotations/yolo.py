"""YOLO's text files of polygons, one for each image, with the class names in `data.yaml`."""

from pathlib import Path

import shapely
import yaml

from meltpond.io.labels.annotations.shapes import Annotation, Shape, polygon


def _class_names(path: Path) -> dict[int, str]:
    """From at most three folders up, as in `train/labels/frame.txt`."""
    for folder in path.parents[:3]:
        if (folder / "data.yaml").is_file():
            names = yaml.safe_load((folder / "data.yaml").read_bytes())["names"]
            pairs = names.items() if isinstance(names, dict) else enumerate(names)
            return {int(number): str(name) for number, name in pairs}
    return {}


def read_yolo(path: Path) -> list[Annotation]:
    """A text file outside a folder `labels` gives no annotations."""
    if "labels" not in (folder.name.lower() for folder in path.parents[:2]):
        return []
    if path.name == "classes.txt" or not (names := _class_names(path)):
        return []
    shapes = []
    for line in filter(str.strip, path.read_text("utf-8-sig").splitlines()):
        number, *points = map(float, line.split())
        if len(points) == 4:
            x, y, width, height = points
            geometry = shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
        else:
            geometry = polygon(points)
        shapes.append(Shape(names[int(number)], geometry))
    return [Annotation(file=path, image=path.stem, shapes=shapes, is_relative=True)]
