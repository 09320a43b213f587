"""From each camera's image to its map of water, through that camera's model."""

from dataclasses import dataclass

from meltpond.alignment.images import Bands, reduced
from meltpond.analysis.registration.water_map import WaterMap, water_map
from meltpond.classes import OCEAN, POND
from meltpond.errors import ModelError
from meltpond.inference.classify import Options, classify
from meltpond.models.segmenter import Segmenter
from meltpond.tasks.lookup import task_of
from meltpond.transforms.exposure import EIGHT_BITS

MAP_PIXELS = 400_000  # a larger image is reduced to this before it is classified


def _map_of(model: Segmenter, image: Bands, options: Options) -> WaterMap:
    image = reduced(image, MAP_PIXELS)
    (result,) = classify(model, [image], options)
    scheme = model.card.scheme
    water = result.probabilities[[*scheme.codes_of(POND), *scheme.codes_of(OCEAN)]].sum(axis=0)
    return water_map(water, image[0])  # of a photograph's bands, red shows ponds best


@dataclass(frozen=True)
class Cameras:
    """The models for the two cameras."""

    thermal_model: Segmenter
    visible_model: Segmenter

    def __post_init__(self) -> None:
        for flag, card, imagery, bands in (
            ("--thermal-model", self.thermal_model.card, "thermal", 1),
            ("--visible-model", self.visible_model.card, "optical", 3),
        ):
            if task_of(card).imagery != imagery or card.bands != bands or card.scheme.is_chart:
                raise ModelError(
                    f"{flag}: needs a model that finds ice and water in {imagery} images of "
                    f"{bands} band(s). Give another, or leave it out."
                )

    def thermal_map(self, frame: Bands) -> WaterMap:
        """The map of a (1, row, column) frame in any unit."""
        return _map_of(self.thermal_model, frame, Options())

    def visible_map(self, photograph: Bands) -> WaterMap:
        """The map of a (3, row, column) photograph in levels up to 255."""
        return _map_of(self.visible_model, photograph, Options(full_scale=EIGHT_BITS))
