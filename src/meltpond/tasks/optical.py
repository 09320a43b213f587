"""Ponds, ice and ocean in photographs and optical satellite images."""

from meltpond.analysis.frames.sharpness import quality_score
from meltpond.models.segmenter import Batch
from meltpond.tasks.task import Task

_WORLDVIEW_BANDS, _WORLDVIEW_RED = 8, 4


class OpticalTask(Task):
    """Brightness tells water from ice, so a frame needs no edges and may be mostly border."""

    def band_advice(self, expected: int, given: int) -> str:
        if (expected, given) != (3, 1):
            return super().band_advice(expected, given)
        return (
            "a grey image, but the model takes colour. Use --model tir for thermal frames, or "
            "--model ossp-pan for panchromatic ones."
        )

    def quality(self, frame: Batch, scene_pixels: int | None) -> float | None:
        red = frame[_WORLDVIEW_RED if len(frame) == _WORLDVIEW_BANDS else 0]
        return quality_score(red, scene_pixels)
