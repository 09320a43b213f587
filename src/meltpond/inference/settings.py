"""Everything besides the model and the input that decides a prediction's result."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.errors import ConfigError, InputError
from meltpond.inference.classify import Options
from meltpond.inference.planning.exclusion import Exclusion, PolygonExclusion, open_exclusion
from meltpond.io.frames import FrameSource
from meltpond.io.images.reader import is_blank
from meltpond.io.sources import source_identity
from meltpond.io.windows import Window
from meltpond.models.loading import Model
from meltpond.version import __version__
from meltpond.versioning import added, to_stored


@dataclass(frozen=True)
class Settings(Options):
    """`bands` counts from 1. `offset` is added to an image's stored values.

    `mask` is an image that is not 0, or polygons, where there is to be no data.
    """

    frames: slice | None = None
    probabilities: bool = False
    bands: tuple[int, ...] | None = None
    mask: Path | None = None
    variable: str | None = None
    frame_dimension: str | None = None
    ossp_files: bool = False
    offset: float | None = added(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.frames is not None and self.frames.step is not None and self.frames.step < 1:
            raise ConfigError("The step of --frames must be 1 or more.")
        if self.offset is not None and not np.isfinite(self.offset):
            raise ConfigError("--offset must be a number, such as -1000.")
        if self.bands is not None and min(self.bands, default=0) < 1:
            raise ConfigError("Bands are counted from 1, as in --bands 3,2,1.")

    @functools.cached_property
    def exclusion(self) -> Exclusion | PolygonExclusion | None:
        return None if self.mask is None else open_exclusion(Path(self.mask))

    def select(
        self,
        frame: NDArray[np.float32],
        source: FrameSource,
        model_bands: int,
        windows: Sequence[Window] | None = None,
    ) -> NDArray[np.float32]:
        """A copy of a (band, row, column) frame with the chosen bands, and the mask applied."""
        if (
            len(frame) == 1
            and model_bands == 3
            and (source.info(0).imagery == "optical" or is_blank(frame))
        ):
            frame = np.repeat(frame, 3, axis=0)
        bands = self.bands or (source.info(0).rgb if model_bands == 3 <= len(frame) else None)
        if bands and max(bands) > len(frame):
            raise InputError(
                f"{source.path}: has {len(frame)} band(s), fewer than --bands asks for."
            )
        chosen = frame[[band - 1 for band in bands]] if bands else frame.copy()
        if self.exclusion is not None:
            chosen[:, self.exclusion.excluded(source, frame.shape[1:], windows)] = np.nan
        return chosen


def provenance(model: Model, settings: Settings) -> dict[str, str]:
    """What every result records. Two results may be mixed only if all of it is the same."""
    chosen = to_stored(settings)
    if frames := settings.frames:
        chosen["frames"] = [frames.start, frames.stop, frames.step]
    chosen["mask"] = settings.mask and source_identity(Path(settings.mask))
    backend = f"{model.backend} on {model.device.partition(':')[0]}"
    if compiled := model.card.compiled.get(model.backend):
        backend += f", {compiled.sha256[:12]}"
    return {
        "model": model.card.hash,
        "backend": backend,
        "settings": json.dumps(chosen),
        "version": __version__,
    }
