"""Images and masks of one camera on the grid of the other."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.registration.transform import (
    Points,
    Shape,
    Transform,
    centre_of,
    sampling_map,
    shrunk,
)
from meltpond.classes import NODATA

Mask = NDArray[np.uint8]


def _sampled(
    plane: NDArray[np.float32], places: NDArray[np.float32], outside: float
) -> NDArray[np.float32]:
    """Interpolated values. The outer half of an edge pixel still belongs to the image."""
    values = cv2.remap(plane, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    right, bottom = 2 * centre_of((plane.shape[0], plane.shape[1])) + 0.5
    values[cv2.inRange(places, np.array([-0.5, -0.5]), np.array([right, bottom])) == 0] = outside
    return np.asarray(values, np.float32)


def photograph_on_thermal(image: NDArray[np.float32], transform: Transform) -> NDArray[np.float32]:
    """A (band, row, column) photograph of any size on the thermal grid, with NaN for no data."""
    factor = transform.scale * image.shape[2] / transform.visible_shape[1]
    bands = [shrunk(band, 0.8 * factor) for band in image]
    between = transform.resized(transform.thermal_shape, bands[0].shape)
    places = sampling_map(between.to_visible, transform.thermal_shape)
    return np.stack([_sampled(band, places, np.nan) for band in bands])


def _carried(
    mask: Mask,
    factor: float,
    mapping_to: Callable[[Shape], Callable[[Points], Points]],
    onto: Shape,
) -> Mask:
    """Each new pixel takes the class that covers most of it. `factor` is its size in old pixels."""
    carried, most = np.full(onto, NODATA, np.uint8), np.zeros(onto, np.float32)
    places = None
    for code in np.flatnonzero(np.bincount(mask.ravel())):
        share = shrunk((mask == code).view(np.uint8) * np.uint8(255), 0.8 * factor)
        if places is None:
            places = sampling_map(mapping_to(share.shape), onto)
        share = _sampled(share.astype(np.float32), places, 0)
        carried[share > most] = code
        np.maximum(most, share, out=most)
    return carried


def mask_on_thermal(mask: Mask, transform: Transform) -> Mask:
    """A photograph's mask on the thermal grid. Ground that it does not show is no data."""
    onto = transform.thermal_shape
    return _carried(mask, transform.scale, lambda s: transform.resized(onto, s).to_visible, onto)


def mask_on_visible(mask: Mask, transform: Transform) -> Mask:
    """A thermal frame's mask on the photograph's grid. Ground that it does not show is no data."""
    onto = transform.visible_shape
    return _carried(
        mask, 1 / transform.scale, lambda s: transform.resized(s, onto).to_thermal, onto
    )
