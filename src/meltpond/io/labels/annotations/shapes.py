"""Labelled shapes in pixel coordinates, and how they are drawn into a mask.

The point (0, 0) is the top left corner of the image. A pixel belongs to a shape if its centre does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely import affinity

from meltpond.errors import InputError
from meltpond.io.frames import MAX_FRAME_PIXELS
from meltpond.io.labels.drawings import Drawing
from meltpond.io.labels.legend import BACKGROUND

_MOST_STRETCH = 0.02
_LEAST_SHOWN = 0.1  # of a shape's area; with less, it counts as hidden


@dataclass(frozen=True)
class Shape:
    """A shapely geometry with its class name. Shapes of a higher `layer` lie on top."""

    name: str
    geometry: Any
    layer: int = 0


@dataclass(frozen=True)
class Annotation:
    """The shapes that one file gives for one image.

    Attributes:
        file: The annotation file.
        image: The name or the path by which the file refers to the image.
        shapes: In the order of the file.
        size: The (rows, columns) of the image on which they were drawn, if the file says so.
        is_relative: Whether the coordinates run from 0 to 1.
        subset: The tool's name for the image's split, such as `Test`.
    """

    file: Path
    image: str
    shapes: Sequence[Shape]
    size: tuple[int, int] | None = None
    is_relative: bool = False
    subset: str = ""


def polygon(points: ArrayLike) -> Any:
    """From x and y in turn. With fewer than three points it is empty."""
    corners = np.asarray(points, float).reshape(-1, 2)
    if not np.isfinite(corners).all():
        raise ValueError("a coordinate is not a number")
    return shapely.Polygon(corners if len(corners) > 2 else None)


def ellipse(x: float, y: float, x_radius: float, y_radius: float) -> Any:
    return affinity.scale(shapely.Point(x, y).buffer(1, 32), x_radius, y_radius)


def bitmap(pixels: NDArray[Any], left: float = 0, top: float = 0) -> Any:
    """The exact outline of the pixels that are not 0."""
    from rasterio import Affine, features

    inside = np.ascontiguousarray(pixels != 0)
    found = features.shapes(inside.view(np.uint8), inside, transform=Affine.translation(left, top))
    return shapely.MultiPolygon([shapely.geometry.shape(outline) for outline, _ in found])


def from_run_lengths(lengths: Sequence[int], rows: int, columns: int) -> NDArray[np.bool_]:
    """Runs along the rows, which are outside and inside the shape in turn."""
    if sum(lengths) != rows * columns or rows * columns > MAX_FRAME_PIXELS:
        raise ValueError(f"run lengths do not fit {columns} x {rows} pixels")
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(rows, columns)


def _are_traced(shapes: Sequence[Shape]) -> bool:
    """Whether the outlines step from pixel to pixel, as those that OpenCV finds in a mask do."""
    rings = shapely.get_rings(shapely.get_parts([shape.geometry for shape in shapes]))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    steps = np.abs(np.diff(points.round(), axis=0))[ring[1:] == ring[:-1]]
    slanted = steps[steps.all(axis=1)]
    is_whole = np.allclose(points, points.round(), rtol=0, atol=1e-3)
    return is_whole and bool((slanted == 1).any() and (slanted[:, 0] == slanted[:, 1]).all())


def _burn(shapes: Sequence[Shape], size: tuple[int, ...], are_traced: bool) -> NDArray[np.int32]:
    """The number, from 1, of the last shape on each pixel."""
    from rasterio import Affine, features

    numbered = [(shape.geometry, number) for number, shape in enumerate(shapes, start=1)]
    if are_traced:  # their corners are pixels that belong to them
        numbered = [(part, n) for whole, n in numbered for part in (whole, whole.boundary)]
    shift = Affine.translation(-0.5, -0.5) if are_traced else Affine.identity()
    empty = np.zeros(size, np.int32)
    return features.rasterize(numbered, out=empty, transform=shift) if shapes else empty


def draw_shapes(where: str, shapes: Sequence[Shape], size: tuple[int, ...]) -> Drawing:
    """Later shapes lie on top. If that would hide one altogether, smaller shapes lie on top."""
    drawn = sorted((s for s in shapes if not s.geometry.is_empty), key=lambda shape: shape.layer)
    are_traced = bool(drawn) and _are_traced(drawn)
    numbers = _burn(drawn, size, are_traced)
    shown = np.bincount(numbers.ravel(), minlength=len(drawn) + 1)[1:]
    frame = (0, 0, size[1], size[0])
    is_inside = shapely.covered_by(
        shapely.envelope([s.geometry for s in drawn]), shapely.box(*frame)
    )
    if (is_inside & (shown < _LEAST_SHOWN * np.array([s.geometry.area for s in drawn]))).any():
        drawn.sort(key=lambda shape: (shape.layer, -shape.geometry.area))
        numbers = _burn(drawn, size, are_traced)
    notes = ("Points and lines have no area, and are left out.",) * (len(drawn) < len(shapes))
    names = (BACKGROUND, *(shape.name for shape in drawn))
    return Drawing(where=where, values=numbers, names=names, notes=notes)


def draw_annotation(annotation: Annotation, size: tuple[int, ...]) -> Drawing:
    """Draw it on an image of this size, which may have been scaled since."""
    where, shapes = f"{annotation.file} [{annotation.image}]", annotation.shapes
    rows, columns = (1, 1) if annotation.is_relative else annotation.size or size
    zoom = np.array([size[1] / max(columns, 1), size[0] / max(rows, 1)])
    if not annotation.is_relative and abs(zoom[0] / zoom[1] - 1) > _MOST_STRETCH:
        raise InputError(
            f"{where}: was drawn on {columns} x {rows} pixels, and the image has {size[1]} x "
            f"{size[0]}. Give the image that was labelled, turned as it was then."
        )
    scaled = [replace(s, geometry=shapely.transform(s.geometry, zoom.__mul__)) for s in shapes]
    return draw_shapes(where, scaled, size)
