"""Ponds, ice and ocean in thermal infrared frames."""

from meltpond.analysis.frames.quality import MOST_MISSING, edge_strength
from meltpond.analysis.screening.screen import Rules, Screened, screen_thermal
from meltpond.io.frames import FrameInfo
from meltpond.models.segmenter import Batch
from meltpond.tasks.task import Task


class ThermalTask(Task):
    """Temperatures have no fixed meaning, so only contrasts tell the surfaces apart."""

    imagery = "thermal"
    has_polarity = True

    def band_advice(self, expected: int, given: int) -> str:
        if (expected, given) != (1, 3):
            return super().band_advice(expected, given)
        return (
            "a colour image, but the model takes one band of thermal infrared. Give grey "
            "thermal frames, or a --model trained on colour images."
        )

    def require_fit(self, name: object, info: FrameInfo, is_flight: bool) -> None:
        """Any one band can be classified."""

    def screen(self, frame: Batch, info: FrameInfo, rules: Rules) -> Screened:
        return screen_thermal(frame, info, rules)

    def contrast(self, frame: Batch) -> float:
        return max(edge_strength(band) for band in frame)

    def lacks_data(self, share_valid: float) -> bool:
        return 1 - share_valid > MOST_MISSING
