"""Ponds, ice and ocean in photographs and optical satellite images."""

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.frames.colours import MOST_IMPLAUSIBLE, implausible_share
from meltpond.analysis.frames.sharpness import quality_score
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch
from meltpond.tasks.task import Task
from meltpond.transforms.normalisation import Scene, least_white

_WORLDVIEW_BANDS, _WORLDVIEW_RED = 8, 4
_VISIBLE_BANDS = {1: [0], 3: [0, 1, 2], _WORLDVIEW_BANDS: [_WORLDVIEW_RED, 2, 1]}


class OpticalTask(Task):
    """Brightness tells water from ice, so a frame needs no edges and may be mostly border."""

    def band_advice(self, expected: int, given: int) -> str:
        if (expected, given) != (3, 1):
            return super().band_advice(expected, given)
        return (
            "a grey image, but the model takes colour. Use --model tir for thermal frames, or "
            "--model ossp-pan for panchromatic ones."
        )

    def looks_unfamiliar(
        self, frame: Batch, mask: NDArray[np.uint8], scene: Scene, card: ModelCard
    ) -> bool:
        """A network is as sure of land or cloud as of ice, so the colours are checked."""
        if card.scheme.is_own or len(frame) not in _VISIBLE_BANDS:
            return False
        step = max(1, min(mask.shape) // 100)
        rgb = frame[:, ::step, ::step][_VISIBLE_BANDS[len(frame)]]
        surfaces = card.scheme.to_surfaces(mask[::step, ::step])
        return (
            implausible_share(rgb, surfaces, least_white(scene.full_scale or 0)) > MOST_IMPLAUSIBLE
        )

    def quality(self, frame: Batch, scene_pixels: int | None) -> float | None:
        red = frame[_WORLDVIEW_RED if len(frame) == _WORLDVIEW_BANDS else 0]
        return quality_score(red, scene_pixels)
