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
_DIRECTIONS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1)])  # as (column, row), by their angle
_SUMS = 10  # for each label, before those of the temperatures
AROUND_PX = 3  # how far from a pond the ice is that it is compared with


@dataclass(frozen=True, eq=False)
class Objects:
    """One value for each pond or each floe. `floe` counts from 1, and is 0 for none.

    The edge is the image's, or that of its data. `crossings` counts how often the outline is
    crossed along rows, one diagonal, columns and the other diagonal. `temperature` is the mean
    over the object and `ice_temperature` that of the ice around it; both are NaN if unknown.
    """

    area: NDArray[np.float64]
    perimeter: NDArray[np.float64]
    pond_area: NDArray[np.float64]
    row: NDArray[np.float64]
    column: NDArray[np.float64]
    touches_ocean: NDArray[np.bool_]
    touches_edge: NDArray[np.bool_]
    floe: NDArray[np.int64]
    crossings: NDArray[np.float64] = field(default_factory=lambda: np.zeros((0, 4)))
    temperature: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    ice_temperature: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))

    @property
    def circularity(self) -> NDArray[np.float64]:
        """4 pi area / perimeter squared: 1 for a disc."""
        return np.asarray(np.minimum(1, 4 * math.pi * self.area / self.perimeter**2))


def true_sizes(
    area_px: NDArray[np.float64], crossings: NDArray[np.float64], sides: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Areas and perimeters, where each object's pixels have these (object, 2, axis) sides.

    The perimeter is Crofton's: the crossings of the outline with parallel lines, times the
    distance between the lines, averaged over their angle. Counting the sides of pixels would make
    a disc's 27 % too long. The pixels need not be square.
    """
    pixel_area = np.sqrt(np.linalg.det(sides @ sides.swapaxes(-1, -2)))
    steps = _DIRECTIONS @ sides
    lengths = np.linalg.norm(steps, axis=-1)
    along = steps / lengths[..., None]
    following = np.concatenate([along[..., 1:, :], -along[..., :1, :]], axis=-2)
    gaps = np.arccos((along * following).sum(axis=-1).clip(-1, 1))
    angles = (gaps + np.roll(gaps, 1, axis=-1)) / 2
    return area_px * pixel_area, (crossings * angles / lengths).sum(axis=-1) * pixel_area / 2


def temperature_planes(
    surfaces: NDArray[np.uint8], kelvin: NDArray[np.float32]
) -> NDArray[np.float64]:
    """What `Census.add` sums for temperatures: each pixel's, and those of the ice around it.

    Each is a sum and a count, so that the pieces of an object can be added up.
    """
    is_known = np.isfinite(kelvin)
    values, is_ice = np.where(is_known, kelvin, 0).astype(float), is_known & (surfaces == ICE)
    box = (2 * AROUND_PX + 1,) * 2
    around = [
        cv2.boxFilter(plane, -1, box, normalize=False, borderType=cv2.BORDER_CONSTANT)
        for plane in (values * is_ice, is_ice.astype(float))
    ]
    return np.stack([values, is_known, *around])


def _sums(
    framed: NDArray[np.uint8],
    inside: NDArray[np.bool_],
    labels: Labels,
    planes: NDArray[np.float64] | None,
) -> NDArray[np.float64]:
    """For each label from 1, the sums over its pixels from which `Objects` follows."""
    rows, columns = np.nonzero(labels)
    places, width = (rows + 1) * framed.shape[1] + columns + 1, framed.shape[1]
    beside = np.array([framed.take(places + down * width + right) for down, right in _SIDES])
    crossings = [
        2 - inside.take(places + step).astype(np.uint8) - inside.take(places - step)
        for step in _DIRECTIONS @ (1, width)
    ]
    touching = [(beside == code).any(axis=0) for code in (OCEAN, NODATA)]
    weights = [None, framed.take(places) == POND, rows, columns, *touching, *crossings]
    weights += [] if planes is None else list(planes[:, rows, columns])
    owners, sums = labels[rows, columns] - 1, np.zeros((int(labels.max()), _SUMS + 4))
    for column, each in enumerate(weights):
        sums[:, column] = np.bincount(owners, each, len(sums))
    return sums


@dataclass
class _Kind:
    """The ponds or the floes of the pieces so far, numbered from 1 through all pieces."""

    codes: tuple[int, ...]
    count: int = 0
    sums: list[NDArray[np.float64]] = field(default_factory=lambda: [np.zeros((0, _SUMS + 4))])
    links: list[NDArray[np.int32]] = field(default_factory=lambda: [np.zeros((2, 0), np.int32)])
    rims: dict[tuple[str, int, int], Labels] = field(default_factory=dict)

    def add(
        self, window: Window, framed: NDArray[np.uint8], planes: NDArray[np.float64] | None
    ) -> Labels:
        inside = np.isin(framed, self.codes)
        core = np.ascontiguousarray(inside[1:-1, 1:-1]).view(np.uint8)
        labels = np.asarray(cv2.connectedComponents(core, connectivity=4)[1], np.int32)
        sums = _sums(framed, inside, labels, planes)
        sums[:, 2:4] += sums[:, :1] * (window.top, window.left)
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
        sums = np.zeros((count, _SUMS + 4))
        np.add.at(sums, owners, np.concatenate(self.sums))
        return owners.astype(np.int64), sums


def _objects(sums: NDArray[np.float64], floe: NDArray[np.int64]) -> Objects:
    area, pond_area, rows, columns, ocean, edge = sums.T[:6]
    crossings, (own, own_count, around, around_count) = sums[:, 6:_SUMS], sums.T[_SUMS:]
    return Objects(
        area=area,
        perimeter=true_sizes(area, crossings, np.eye(2))[1],
        pond_area=pond_area,
        row=rows / area,
        column=columns / area,
        touches_ocean=ocean > 0,
        touches_edge=edge > 0,
        floe=floe,
        crossings=crossings,
        temperature=own / np.where(own_count > 0, own_count, np.nan),
        ice_temperature=around / np.where(around_count > 0, around_count, np.nan),
    )


class Census:
    """Takes the windows of one mask row by row, each with a frame of one more pixel all round."""

    def __init__(self) -> None:
        self._ponds, self._floes = _Kind((POND,)), _Kind((POND, ICE))
        self._holders: list[Labels] = [np.zeros(0, np.int32)]

    def add(
        self, window: Window, framed: NDArray[np.uint8], planes: NDArray[np.float64] | None = None
    ) -> tuple[Labels, Labels]:
        """The labels of the window's ponds and floes, which `finish` turns into numbers.

        `planes` are the window's `temperature_planes`, if it has temperatures.
        """
        before = self._ponds.count
        ponds, floes = (
            self._ponds.add(window, framed, planes),
            self._floes.add(window, framed, None),
        )
        holders = np.zeros(self._ponds.count - before, np.int32)
        holders[ponds[ponds > 0] - before - 1] = floes[ponds > 0]
        self._holders.append(holders)
        return ponds, floes

    def finish(self) -> Iterator[tuple[Objects, NDArray[np.int64]]]:
        """The ponds and then the floes, each with the number, from 1, of the object of each label.

        A pond without any ice around it is no floe.
        """
        (pond_of, ponds), (floe_of, floes) = self._ponds.join(), self._floes.join()
        has_ice = floes[:, 0] > floes[:, 1]
        floe_numbers = np.where(has_ice, np.cumsum(has_ice), 0)[floe_of].astype(np.int64)
        holder = np.zeros(len(ponds), np.int64)
        holder[pond_of] = floe_numbers[np.concatenate(self._holders) - 1]
        yield _objects(ponds, holder), pond_of + 1
        yield _objects(floes[has_ice], np.arange(1, has_ice.sum() + 1)), floe_numbers


def measure_objects(
    mask: NDArray[np.uint8], kelvin: NDArray[np.float32] | None = None
) -> tuple[Objects, Objects]:
    """The ponds and the floes of a whole mask."""
    census = Census()
    planes = None if kelvin is None else temperature_planes(mask, kelvin)
    census.add(Window(0, 0, *mask.shape), np.pad(mask, 1, constant_values=NODATA), planes)
    (ponds, _), (floes, _) = census.finish()
    return ponds, floes
