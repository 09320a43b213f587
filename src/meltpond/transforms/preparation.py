"""Preparing a frame for a segmenter. Training and prediction both do it here."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from meltpond.io.frames import NO_INFO, FrameInfo
from meltpond.transforms.extra_bands import Features
from meltpond.transforms.normalisation import (
    Normalisation,
    Scene,
    measure_scene,
    normalise,
    valid_pixels,
)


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
