"""Matching polygons on a map, and ice charts, to the georeferenced images that they label."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from meltpond.classes import NODATA
from meltpond.datasets.readers.layout import Layout, frames_and_classes
from meltpond.datasets.readers.manifest_matching import name_finder
from meltpond.errors import InputError
from meltpond.io.images.metadata import read_capture
from meltpond.io.images.reader import read_header
from meltpond.io.labels.annotations.shapes import Shape, draw_shapes
from meltpond.io.labels.annotations.sigrid import draw_chart, is_ice_chart
from meltpond.io.labels.annotations.vectors import Layer, is_vector_file, read_layers
from meltpond.io.labels.drawings import Drawing
from meltpond.io.labels.legend import ClassKey
from meltpond.io.labels.placement import Grid, grid_of

_MOST_DAYS_APART = 3  # regional charts are weekly


def has_ice_charts(layout: Layout) -> bool:
    """Whether the set's labels are SIGRID-3 charts, and not masks."""
    files = () if layout.masks else filter(is_vector_file, layout.others)
    return any(is_ice_chart(layer) for path in files for layer in read_layers(path))


def _covers(layer: Layer, grid: Grid) -> bool:
    return any(not geometry.is_empty for geometry in layer.in_pixels(grid))


def layers_for_images(layout: Layout) -> dict[str, list[Layer]]:
    """A file that is named after an image labels that image. Any other labels all that it meets."""
    own: dict[str, list[Layer]] = defaultdict(list)
    shared, find = [], name_finder(set(layout.images))
    for path in filter(is_vector_file, layout.others):
        name, layers = find(layout.others[path]), read_layers(path)
        frame, ending = next(frames_and_classes(name, layout.images), (name, ""))
        if name in layout.images:
            own[name] += layers
        elif ending:
            own[frame] += [replace(e, name=ending) if e.name == path.stem else e for e in layers]
        else:
            shared += layers
    for name in [name for name in layout.images if shared and name not in own]:
        grid = grid_of(layout.images[name][0])
        own[name] = [layer for layer in shared if grid is None or _covers(layer, grid)]
    if shared and not any(own.values()):
        raise InputError(
            f"{shared[0].file}: its polygons lie elsewhere on the map than the images. Check the "
            "projection of both."
        )
    return {name: layers for name, layers in own.items() if layers}


def _day(name: str) -> date | None:
    info = read_capture(name, {})
    return info.time.date() if info.time else info.day


def _draw_nearest_chart(charts: Sequence[Layer], image: Path, grid: Grid) -> Drawing:
    """The chart that is nearest in date. Others of that date fill in what it does not cover."""
    info = read_header(image).info
    day = info.time.date() if info.time else info.day
    days = [_day(chart.file.stem) or _day(chart.name) for chart in charts]
    if len(charts) > 1 and len(set(days)) + (None in days) > 1 and None in (day, *days):
        raise InputError(
            f"{image}: {len(charts)} charts cover it, and their dates are needed to choose. Put "
            "the date, such as 20201102, in the name of each scene and each chart."
        )
    gaps = [abs((own - day).days) if own and day else 0 for own in days]
    nearest = days[gaps.index(min(gaps))]
    first, *more = (
        draw_chart(c, grid) for c, own in zip(charts, days, strict=True) if own == nearest
    )
    for other in more:
        first.values[first.values == NODATA] = other.values[first.values == NODATA]
    note = f"{image.name} is {min(gaps)} days from its chart, so the ice may have changed."
    return replace(first, notes=(note,)) if min(gaps) > _MOST_DAYS_APART else first


def _class_names(layer: Layer, key: ClassKey) -> list[str]:
    """Numbers that the legend does not explain are the codes of a mask."""
    scheme = key.scheme
    taken = scheme.mask_codes or [(code,) for code in range(len(scheme))]
    by_code = {
        str(c): name for name, codes in zip(scheme.classes, taken, strict=True) for c in codes
    }
    names = layer.class_names(lambda name: not name.isdigit() and key.code_of(name) is not None)
    return names if key.colours else [by_code.get(name, name) for name in names]


def draw_on_image(
    layers: Sequence[Layer], image: Path, key: ClassKey, size: tuple[int, ...]
) -> Drawing:
    """Draw the polygons on the pixels of an image of this size."""
    where = f"{layers[0].file} [{image.name}]"
    if (grid := grid_of(image)) is None:
        raise InputError(
            f"{where}: the image is not georeferenced, so map polygons cannot be placed on it. "
            "Give the GeoTIFF on which they were drawn."
        )
    if not any(_covers(layer, grid) for layer in layers):
        raise InputError(
            f"{where}: no polygon lies on the image. Check the projection of both files."
        )
    if charts := [layer for layer in layers if is_ice_chart(layer)]:
        return _draw_nearest_chart(charts, image, grid)
    shapes = [
        Shape(name, geometry)
        for layer in layers
        for name, geometry in zip(_class_names(layer, key), layer.in_pixels(grid), strict=True)
        if not geometry.is_empty
    ]
    notes = tuple(note for layer in layers for note in layer.notes)
    return replace(draw_shapes(where, shapes, size), notes=notes)
