"""Augmentation of normalised patches. This is the only module that imports albumentations."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import cv2
import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.components import TARGET, Part, build
from meltpond.errors import ConfigError
from meltpond.transforms.normalisation import LIMIT
from meltpond.transforms.random_fields import broad_noise
from meltpond.versioning import added

os.environ["NO_ALBUMENTATIONS_UPDATE"] = "1"  # or importing it asks the network for a release
import albumentations

# Several transforms clip floats to 0..1, so patches are moved into that range and back.
_SPAN = 2 * LIMIT


@dataclass(frozen=True)
class AugmentationConfig:
    """The probability of each transform, then strengths in standard deviations of the frame.

    `transforms` are a user's own, which come after the others. Unless `independent`, our own
    transforms share one random draw, so that runs of release 0.1.0 get the same batches.
    """

    flip: float = 0.0
    transpose: float = 0.0
    rotate: float = 0.0
    crop: float = 0.0
    elastic: float = 0.0
    brightness_contrast: float = 0.0
    colour: float = 0.0
    shading: float = 0.0
    sharpen_blur: float = 0.0
    noise: float = 0.0
    brightness_limit: float = 1.3
    contrast_limit: float = 0.2
    colour_limit: float = 0.06
    shading_limit: float = 0.4
    noise_limit: float = 0.2
    offline_copies: int = 0
    mode: Literal["on_the_fly", "offline"] = "on_the_fly"
    transforms: tuple[Part, ...] = added(())
    water_contrast: float = added(0.0)
    independent: bool = added(False)

    @property
    def probabilities(self) -> tuple[float, ...]:
        geometry = (self.flip, self.transpose, self.rotate, self.crop, self.elastic)
        light = (self.brightness_contrast, self.colour, self.shading, self.water_contrast)
        return (*geometry, *light, self.sharpen_blur, self.noise)

    def applied_always(self) -> "AugmentationConfig":
        """For offline copies, each of which must differ from its original."""
        chosen = ["rotate", "crop", "elastic", "brightness_contrast", "colour", "shading"]
        chosen += ["sharpen_blur", "noise"]
        certain: dict[str, Any] = {name: 1.0 for name in chosen if getattr(self, name)}
        return replace(self, **certain)


class _Shading(albumentations.ImageOnlyTransform):
    """Adds a smooth field, as lens gradients, haze and drifting calibration do."""

    def __init__(self, limit: float, p: float) -> None:
        super().__init__(p=p)
        self.limit = limit

    def apply(self, img: NDArray[np.float32], **_: Any) -> NDArray[np.float32]:
        rng = self.random_generator
        field = broad_noise(rng, img.shape[:2], rng.uniform(90, 260))
        return img + field[..., None] * np.float32(rng.uniform(0, self.limit))


def _recolour(
    image: NDArray[np.float32], limit: float, rng: np.random.Generator
) -> NDArray[np.float32]:
    """Another saturation, and a gain and an offset for each band, however many there are."""
    grey = image.mean(axis=0)
    gains, offsets = rng.uniform(-limit, limit, (2, len(image), 1, 1))
    saturated = grey + (image - grey) * np.exp(5 * rng.uniform(-limit, limit))
    return np.asarray(saturated * np.exp(gains / 2) + offsets, np.float32).clip(-LIMIT, LIMIT)


def _transforms(config: AugmentationConfig, size: int) -> list[Any]:
    mirror = cv2.BORDER_REFLECT_101
    return [
        albumentations.HorizontalFlip(p=config.flip),
        albumentations.VerticalFlip(p=config.flip),
        albumentations.Transpose(p=config.transpose),
        albumentations.Rotate(border_mode=mirror, p=config.rotate),
        albumentations.RandomSizedCrop((size // 2, size * 4 // 5), (size, size), p=config.crop),
        albumentations.GridDistortion(num_steps=4, border_mode=mirror, p=config.elastic),
        albumentations.OneOf(
            [albumentations.Sharpen(), albumentations.Blur(), albumentations.MotionBlur()],
            p=config.sharpen_blur,
        ),
        _Shading(config.shading_limit / _SPAN, p=config.shading),
        albumentations.GaussNoise((0, config.noise_limit / _SPAN), p=config.noise),
    ]


def _own_transform(part: Part) -> Any:
    """Corners that a transform leaves empty are no data. By default they would be class 0."""
    transform = build("augmentation.transforms", part, offered={"fill": 0.5, "fill_mask": NODATA})
    if not isinstance(transform, albumentations.BasicTransform | albumentations.BaseCompose):
        raise ConfigError(
            f"augmentation.transforms: {part[TARGET]} is not an albumentations transform. Derive "
            "it from ImageOnlyTransform or DualTransform."
        )
    return transform


class Augmenter:
    """Transforms a square patch and its mask alike; a seed always gives the same result."""

    def __init__(self, config: AugmentationConfig, size: int, built: Sequence[Any] = ()) -> None:
        self.config = config
        ours = [transform for transform in _transforms(config, size) if transform.p > 0]
        own = [_own_transform(part) for part in config.transforms]
        self._pipeline = albumentations.Compose([*ours, *own, *built])
        self._independent = [*(ours if config.independent else []), *own, *built]

    def __call__(
        self, image: NDArray[np.float32], mask: NDArray[np.uint8], rng: np.random.Generator
    ) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        """Augment a normalised (band, row, column) patch and its (row, column) mask."""
        if rng.random() < self.config.brightness_contrast:
            # albumentations scales about 0, which for these patches is far below any value.
            gain = np.exp(rng.uniform(-1, 1) * self.config.contrast_limit)
            offset = rng.uniform(-1, 1) * self.config.brightness_limit
            image = (image * np.float32(gain) + np.float32(offset)).clip(-LIMIT, LIMIT)
        if self.config.colour and rng.random() < self.config.colour:
            image = _recolour(image, self.config.colour_limit, rng)
        if not self._pipeline.transforms:
            return image, mask
        self._pipeline.set_random_seed(int(rng.integers(2**31)))  # the same for every transform
        for transform in self._independent:
            transform.set_random_state(self._pipeline.random_generator, self._pipeline.py_random)
        unit = np.ascontiguousarray(np.moveaxis(image, 0, -1)) / _SPAN + 0.5
        result = self._pipeline(image=unit, mask=np.ascontiguousarray(mask))
        augmented = np.moveaxis(result["image"] - 0.5, -1, 0) * _SPAN
        return np.ascontiguousarray(augmented, np.float32), np.ascontiguousarray(result["mask"])
