"""Preparing a frame for a segmenter. Training and prediction both do it here."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meltpond.io.frames import NO_INFO, FrameInfo
from meltpond.transforms.extra_bands import Features
from meltpond.transforms.normalisation import (
    Normalisation,
    Scene,
    measure_scene,
    normalise,
    valid_pixels,
)
from meltpond.transforms.resampling import resampled_shape, resize, resize_mask


@dataclass(frozen=True)
class PreparedFrame:
    """A normalised (band, row, column) image, the pixels that have data, and its scene."""

    image: NDArray[np.float32]
    valid: NDArray[np.bool_]
    scene: Scene
    normalisation: Normalisation

    def signed(self, sign: int) -> "PreparedFrame":
        """The frame itself for a sign of 1, and its negative for -1."""
        return self if sign > 0 else replace(self, image=-self.image)

    def resampled(self, sizes_m: tuple[float, float] | None) -> "PreparedFrame":
        """The frame at the nearest pixel size within a range, if its own pixel size is known."""
        shape = resampled_shape(self.valid.shape, self.scene.info.pixel_size_m, sizes_m)
        if shape == self.valid.shape:
            return self
        valid = resize_mask(self.valid.astype(np.uint8), shape) > 0
        return replace(self, image=resize(self.image, shape), valid=valid)

    def with_extra_bands(self, features: Features) -> "PreparedFrame":
        return replace(self, image=features.add_to(self.image, self.normalisation, self.scene))


def prepare_frame(
    image: NDArray[np.float32],
    normalisation: Normalisation,
    info: FrameInfo = NO_INFO,
    full_scale: float | None = None,
    scene: Scene | None = None,
) -> PreparedFrame:
    """Normalise a (band, row, column) frame in any unit. Pixels without data become 0.

    A window of a larger image is given that image's `scene`.
    """
    scene = scene or measure_scene(image, normalisation, info, full_scale)
    normalised, valid = normalise(image, normalisation, scene), valid_pixels(image, scene)
    if not valid.all():
        normalised *= valid
    return PreparedFrame(image=normalised, valid=valid, scene=scene, normalisation=normalisation)


def normalise_frame(
    image: ArrayLike, normalisation: Normalisation = "robust"
) -> NDArray[np.float32]:
    """Normalise a whole frame as training does, to give it to your own network or to `stitch`.

    Args:
        image: A frame (band, row, column) or (row, column), in any unit. NaN marks missing pixels.
        normalisation: `robust` (median and spread, for thermal frames), `zscore`, or `white`
            (for optical images).

    Returns:
        A float32 array (band, row, column), with 0 where there is no data.
    """
    values = np.ma.filled(np.ma.asarray(image).astype(np.float32), np.nan)
    return prepare_frame(values.reshape(-1, *values.shape[-2:]), normalisation).image
