"""A transform is any albumentations transform. It gets float patches between 0 and 1."""

from typing import Any

import albumentations
import numpy as np
from numpy.typing import NDArray


class SensorStripes(albumentations.ImageOnlyTransform):
    """Adds an offset to each column, as the readout of a thermal sensor does."""

    def __init__(self, strength: float = 0.002, p: float = 0.5) -> None:
        super().__init__(p=p)
        self.strength = strength

    def apply(self, img: NDArray[np.float32], **_: Any) -> NDArray[np.float32]:
        # meltpond seeds `random_generator`, so a continued run draws the same stripes.
        offsets = self.random_generator.normal(0, self.strength, (1, img.shape[1], 1))
        return img + offsets.astype(np.float32)
