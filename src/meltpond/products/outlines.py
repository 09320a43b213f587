"""The polygons of numbered ponds or floes, and the GeoPackage that holds them."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from meltpond.io.windows import Window

Polygons = NDArray[np.object_]
ToGround = Callable[[NDArray[np.float64]], NDArray[np.float64]]  # of pixels' corners, as (x, y)


class Outlines:
    """Collects the polygons of one mask's labels, window by window."""

    def __init__(self) -> None:
        self._pieces: list[tuple[int, Any]] = []

    def add(self, window: Window, labels: NDArray[np.int32]) -> None:
        from rasterio import Affine, features

        corner = Affine.translation(window.left, window.top)
        for shape, label in features.shapes(labels, labels > 0, transform=corner):
            shell, *holes = shape["coordinates"]
            self._pieces.append((int(label), shapely.Polygon(shell, holes)))

    def finish(self, numbers: NDArray[np.int64], to_ground: ToGround) -> Polygons:
        """One polygon for each object; `numbers` has the object, from 1, of each label."""
        parts: list[list[Any]] = [[] for _ in range(numbers.max(initial=0) + 1)]
        for label, piece in self._pieces:
            parts[numbers[label - 1]].append(piece)
        whole = [own[0] if len(own) == 1 else shapely.union_all(own) for own in parts[1:]]
        polygons = np.array(whole, object)
        return np.asarray(shapely.transform(polygons, to_ground)) if whole else polygons


def write_layer(
    path: Path,
    layer: str,
    columns: Mapping[str, NDArray[Any]],
    polygons: Polygons | None,
    crs: str | None,
) -> None:
    """Add a layer to a GeoPackage; without polygons it is a plain table."""
    from pyogrio import raw

    shapes = None if polygons is None else shapely.to_wkb(polygons)
    with warnings.catch_warnings(action="ignore"):  # of a table without a CRS
        raw.write(
            str(path.absolute()),
            shapes,
            list(columns.values()),
            list(columns),
            layer=layer,
            driver="GPKG",
            geometry_type=None if polygons is None else "Polygon",
            crs=crs,
        )
