"""Every pond and floe of a mask, with its area and its perimeter in pixels.

A floe is ice with its ponds. Pixels belong together if they share a side. A mask comes in pieces,
whose objects are joined where they meet, so that it can be of any size.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ICE, NODATA, OCEAN, POND
from meltpond.io.windows import Window

Labels = NDArray[np.int32]

_SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
_FEWEST_OBJECTS = 20  # for a slope
_SMALLEST_FRACTAL_PX = 16  # a smaller outline has the shape of its pixels


@dataclass(frozen=True, eq=False)
class Objects:
    """One value for each pond or each floe. `floe` counts from 1, and is 0 for none.

    The edge is the image's, or that of its data.
    """

    area: NDArray[np.float64]
    perimeter: NDArray[np.float64]
    pond_area: NDArray[np.float64]
    row: NDArray[np.float64]
    column: NDArray[np.float64]
    touches_ocean: NDArray[np.bool_]
    touches_edge: NDArray[np.bool_]
    floe: NDArray[np.int64]

    @property
    def circularity(self) -> NDArray[np.float64]:
        """4 pi area / perimeter squared: 1 for a disc."""
        return np.asarray(np.minimum(1, 4 * math.pi * self.area / self.perimeter**2))


def _sums(
    framed: NDArray[np.uint8], inside: NDArray[np.bool_], labels: Labels
) -> NDArray[np.float64]:
    """For each label from 1, the sums over its pixels from which `Objects` follows.

    The perimeter is Crofton's, from the outline's crossings in four directions. Counting the sides
    of pixels would make a disc's 27 % too long.
    """
    rows, columns = np.nonzero(labels)
    places, width = (rows + 1) * framed.shape[1] + columns + 1, framed.shape[1]
    beside = np.array([framed.take(places + down * width + right) for down, right in _SIDES])
    straight, diagonal = (
        sum(~inside.take(places + down * width + right) for down, right in steps)
        for steps in (_SIDES, _CORNERS)
    )
    perimeter = math.pi / 8 * (straight + diagonal / math.sqrt(2))
    touching = [(beside == code).any(axis=0) for code in (OCEAN, NODATA)]
    weights = [None, perimeter, framed.take(places) == POND, rows, columns, *touching]
    owners = labels[rows, columns] - 1
    return np.stack([np.bincount(owners, w, int(labels.max())) for w in weights], 1, dtype=float)


@dataclass
class _Kind:
    """The ponds or the floes of the pieces so far, numbered from 1 through all pieces."""

    codes: tuple[int, ...]
    count: int = 0
    sums: list[NDArray[np.float64]] = field(default_factory=lambda: [np.zeros((0, 7))])
    links: list[NDArray[np.int32]] = field(default_factory=lambda: [np.zeros((2, 0), np.int32)])
    rims: dict[tuple[str, int, int], Labels] = field(default_factory=dict)

    def add(self, window: Window, framed: NDArray[np.uint8]) -> Labels:
        inside = np.isin(framed, self.codes)
        core = np.ascontiguousarray(inside[1:-1, 1:-1]).view(np.uint8)
        labels = np.asarray(cv2.connectedComponents(core, connectivity=4)[1], np.int32)
        sums = _sums(framed, inside, labels)
        sums[:, 3:5] += sums[:, :1] * (window.top, window.left)
        labels[labels > 0] += self.count
        for side, rim in (("above", labels[0]), ("left", labels[:, 0])):
            if (earlier := self.rims.pop((side, window.top, window.left), None)) is not None:
                self.links.append(np.stack([earlier, rim])[:, (earlier > 0) & (rim > 0)])
        self.rims["above", window.top + window.rows, window.left] = labels[-1].copy()
        self.rims["left", window.top, window.left + window.columns] = labels[:, -1].copy()
        self.sums.append(sums)
        self.count += len(sums)
        return labels

    def join(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The object, from 0, that each label is part of, and the objects' sums."""
        from scipy import sparse

        first, second = np.concatenate(self.links, axis=1) - 1
        graph = sparse.coo_array((np.ones(len(first)), (first, second)), (self.count, self.count))
        count, owners = sparse.csgraph.connected_components(graph, directed=False)
        sums = np.zeros((count, 7))
        np.add.at(sums, owners, np.concatenate(self.sums))
        return owners.astype(np.int64), sums


def _objects(sums: NDArray[np.float64], floe: NDArray[np.int64]) -> Objects:
    area, perimeter, pond_area, rows, columns, ocean, edge = sums.T
    return Objects(
        area, perimeter, pond_area, rows / area, columns / area, ocean > 0, edge > 0, floe
    )


class Census:
    """Takes the windows of one mask row by row, each with a frame of one more pixel all round."""

    def __init__(self) -> None:
        self._ponds, self._floes = _Kind((POND,)), _Kind((POND, ICE))
        self._holders: list[Labels] = [np.zeros(0, np.int32)]

    def add(self, window: Window, framed: NDArray[np.uint8]) -> tuple[Labels, Labels]:
        """The labels of the window's ponds and floes, which `finish` turns into numbers."""
        before = self._ponds.count
        ponds, floes = self._ponds.add(window, framed), self._floes.add(window, framed)
        holders = np.zeros(self._ponds.count - before, np.int32)
        holders[ponds[ponds > 0] - before - 1] = floes[ponds > 0]
        self._holders.append(holders)
        return ponds, floes

    def finish(self) -> Iterator[tuple[Objects, NDArray[np.int64]]]:
        """The ponds and then the floes, each with the number, from 1, of the object of each label.

        A pond without any ice around it is no floe.
        """
        (pond_of, ponds), (floe_of, floes) = self._ponds.join(), self._floes.join()
        has_ice = floes[:, 0] > floes[:, 2]
        floe_numbers = np.where(has_ice, np.cumsum(has_ice), 0)[floe_of].astype(np.int64)
        holder = np.zeros(len(ponds), np.int64)
        holder[pond_of] = floe_numbers[np.concatenate(self._holders) - 1]
        yield _objects(ponds, holder), pond_of + 1
        yield _objects(floes[has_ice], np.arange(1, has_ice.sum() + 1)), floe_numbers


def measure_objects(mask: NDArray[np.uint8]) -> tuple[Objects, Objects]:
    """The ponds and the floes of a whole mask."""
    census = Census()
    census.add(Window(0, 0, *mask.shape), np.pad(mask, 1, constant_values=NODATA))
    (ponds, _), (floes, _) = census.finish()
    return ponds, floes


def size_distribution(areas: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The edges of bins that double in area, and the objects in each."""
    if not areas.size:
        return np.ones(1), np.zeros(0, np.int64)
    powers = np.floor(np.log2(areas)).astype(int)
    return 2.0 ** np.arange(powers.min(), powers.max() + 2), np.bincount(powers - powers.min())


def fractal_dimension(
    areas: NDArray[np.float64], perimeters: NDArray[np.float64], pixel_area: float = 1.0
) -> list[tuple[float, float]]:
    """(area, D), where perimeter grows as area to the D / 2 over the decade around that area.

    D is 1 for smooth outlines and nears 2 for those that wind (Hohenegger et al., 2012).
    """
    kept = areas >= _SMALLEST_FRACTAL_PX * pixel_area
    x, y = np.log10(areas[kept]), np.log10(perimeters[kept])
    curve = []
    for centre in np.unique(np.round(4 * x) / 4):
        near = np.abs(x - centre) <= 0.5
        if near.sum() >= _FEWEST_OBJECTS and np.ptp(x[near]) > 0.3:
            curve.append((float(10**centre), float(2 * np.polyfit(x[near], y[near], 1)[0])))
    return curve
