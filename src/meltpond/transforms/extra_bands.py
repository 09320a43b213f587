"""Extra bands for any model: each band's texture, and facts such as the day and the hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import InputError
from meltpond.io.frames import FrameInfo
from meltpond.transforms.normalisation import Normalisation, Scene, to_levels

Fact = Literal["day", "hour", "year", "patch", "patch_x", "patch_y", "row", "column"]
MEASURES = ("entropy", "ASM", "contrast", "homogeneity", "dissimilarity")
_OF_PIXEL = ("row", "column")


@dataclass(frozen=True)
class Features:
    """A model sees its bands, then each texture measure of every band in turn, then the `facts`.

    `locations` has each patch's number, x and y.
    """

    texture: bool = False
    facts: tuple[Fact, ...] = ()
    locations: tuple[tuple[int, float, float], ...] = ()

    def __post_init__(self) -> None:
        if unknown := set(self.facts) - set(get_args(Fact)):
            raise ValueError(f"the fact {min(unknown)} is unknown")

    def __bool__(self) -> bool:
        return self.texture or bool(self.facts)

    def names(self, bands: int) -> list[str]:
        """Those of the extra bands."""
        texture = [f"{measure} of band {band + 1}" for measure in MEASURES for band in range(bands)]
        return [*(texture if self.texture else ()), *self.facts]

    def channels(self, bands: int) -> int:
        return bands + len(self.names(bands))

    @property
    def needs_place_in_frame(self) -> bool:
        return any(fact in _OF_PIXEL for fact in self.facts)

    def _known(self, info: FrameInfo) -> dict[str, float | None]:
        day, place = info.time or info.day, {p: (x, y) for p, x, y in self.locations}
        x, y = place.get(info.patch, (None, None)) if info.patch is not None else (None, None)
        return {
            "day": info.day_of_year,
            "hour": info.time.hour if info.time else None,
            "year": day.year if day else None,
            "patch": info.patch,
            "patch_x": x,
            "patch_y": y,
        }

    def require_facts(self, name: object, info: FrameInfo) -> None:
        known = self._known(info)
        if not (lacking := [fact for fact in self.facts if known.get(fact, 0) is None]):
            return
        if lacking[0] in ("patch_x", "patch_y") and info.patch is not None:
            raise InputError(
                f"{name}: the model needs its patch's place, but data.locations has no patch "
                f"{info.patch}. Add it and train again, or use a model without patch_x and patch_y."
            )
        example = "P12-2016082318" if "patch" in "".join(lacking) else "scene_20160823_180000"
        raise InputError(
            f"{name}: the model needs its {' and '.join(lacking)}. Name the file like {example}, "
            "or use a model trained without model.facts."
        )

    def _fact_bands(self, info: FrameInfo, shape: Sequence[int]) -> list[NDArray[np.float32]]:
        self.require_facts("The image", info)
        values = self._known(info) | dict(
            zip(_OF_PIXEL, np.indices(shape, sparse=True), strict=True)
        )
        return [np.broadcast_to(np.asarray(values[f], np.float32), shape) for f in self.facts]

    def add_to(
        self, image: NDArray[np.float32], method: Normalisation, scene: Scene
    ) -> NDArray[np.float32]:
        """A normalised (band, row, column) image with its extra bands, which are not scaled."""
        if not self:
            return image
        bands = len(image)
        result = np.empty((self.channels(bands), *image.shape[1:]), np.float32)
        result[:bands] = image
        if self.texture:
            from meltpond.transforms.texture import glcm_texture  # numba is slow to import

            for band, levels in enumerate(to_levels(image, method, scene) >> 2):
                result[bands + band : bands * (1 + len(MEASURES)) : bands] = glcm_texture(levels)
        if self.facts:
            result[-len(self.facts) :] = self._fact_bands(scene.info, image.shape[1:])
        return result
