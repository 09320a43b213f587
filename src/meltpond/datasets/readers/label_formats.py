"""The table of label formats: how each finds the labels for the images of a set."""

import functools
import posixpath
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from meltpond.datasets.readers.layout import Layout, frames_and_classes
from meltpond.datasets.readers.manifest_matching import name_finder
from meltpond.datasets.readers.map_labels import draw_on_image, layers_for_images
from meltpond.errors import InputError
from meltpond.io.labels.annotations.files import read_annotations
from meltpond.io.labels.annotations.shapes import Annotation, draw_annotation
from meltpond.io.labels.drawings import Drawing, read_class_masks, read_mask_file
from meltpond.io.labels.legend import ClassKey
from meltpond.io.labels.value_names import find_value_names

Size = tuple[int, ...]


@dataclass(frozen=True)
class Label:
    """The labels of one frame, not yet read.

    Attributes:
        frame: The name of the frame. The set may lack its image.
        files: The files that hold the labels.
        draw: Reads them, given the (rows, columns) of the image.
        is_mask: Whether they are pixels, and not shapes.
        subset: The annotation tool's name for the frame's split.
    """

    frame: str
    files: Sequence[Path]
    draw: Callable[[Size], Drawing]
    is_mask: bool = False
    subset: str = ""

    @property
    def file(self) -> Path:
        return self.files[0]


def _read_mask(path: Path, layout: Layout, key: ClassKey, _: Size) -> Drawing:
    return read_mask_file(path, key, find_value_names(path, layout.folder))


def _read_parts(files: Sequence[tuple[str, Path]], _: Size) -> Drawing:
    return read_class_masks(files)


def _masks(layout: Layout, key: ClassKey) -> Iterator[Label]:
    """One mask for each frame, or one for each class of a frame."""
    parts: dict[str, list[tuple[str, Path]]] = defaultdict(list)
    for name, paths in layout.masks.items():
        readings = () if name in layout.images else frames_and_classes(name, layout.images)
        frame, class_name = next(iter(readings), (name, ""))
        if frame not in layout.masks:
            parts[frame] += [(class_name, path) for path in paths]
            continue
        if class_name and key.code_of(class_name) is not None:
            continue  # the frame's one mask, as the labelling page saves it, replaces these
        for path in paths:
            yield Label(
                name, [path], functools.partial(_read_mask, path, layout, key), is_mask=True
            )
    for frame, files in parts.items():
        paths = [path for _, path in files]
        yield Label(frame, paths, functools.partial(_read_parts, files), is_mask=True)


def _frame_finder(layout: Layout) -> Callable[[Annotation], str]:
    """Tools record an image's path as it was on their machine, so its end may have to do."""
    find, by_end = name_finder(set(layout.images)), defaultdict(list)
    for name in layout.images:
        by_end[posixpath.basename(name)].append(name)
    find_end = name_finder(set(by_end))

    def frame_of(annotation: Annotation) -> str:
        own, typed = layout.others[annotation.file], annotation.image.replace("\\", "/")
        end = find_end(posixpath.basename(typed))
        near = [posixpath.join(posixpath.dirname(own), path) for path in (typed, end)]
        subset = f"{annotation.subset.removeprefix('instances_')}/{typed}"
        only = by_end[end] if len(by_end.get(end, ())) == 1 else []
        choices = map(find, [*near, subset, typed, *only, own])
        return next((name for name in choices if name in layout.images), typed)

    return frame_of


def _annotations(layout: Layout, _: ClassKey) -> Iterator[Label]:
    """Shapes in pixel coordinates: COCO, labelme, CVAT and YOLO."""
    frame_of = _frame_finder(layout)
    for path in layout.others:
        for annotation in (each for each in read_annotations(path) if each.shapes):
            draw = functools.partial(draw_annotation, annotation)
            yield Label(frame_of(annotation), [path], draw, subset=annotation.subset)


def _map_polygons(layout: Layout, key: ClassKey) -> Iterator[Label]:
    """Polygons on a map, including ice charts."""
    for frame, layers in layers_for_images(layout).items():
        draw = functools.partial(draw_on_image, layers, layout.images[frame][0], key)
        yield Label(frame, [layer.file for layer in layers], draw)


FORMATS: tuple[Callable[[Layout, ClassKey], Iterator[Label]], ...] = (
    _masks,
    _annotations,
    _map_polygons,
)


def find_labels(layout: Layout, key: ClassKey, faults: list[str]) -> dict[str, list[Label]]:
    """The labels of each frame, from the first format that has any for it.

    A file that cannot be read adds its message to `faults`.
    """
    labels: dict[str, list[Label]] = {}
    for find in FORMATS:
        waiting = {name: paths for name, paths in layout.images.items() if name not in labels}
        if labels and not waiting:
            break
        found = defaultdict(list)
        try:
            for label in find(layout, key):
                found[label.frame].append(label)
        except InputError as error:
            faults.append(str(error))
        labels = found | labels
    return dict(labels)
