"""Everything besides the model and the input that decides a prediction's result."""

import functools
import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.catalog.loading import Model
from meltpond.errors import ConfigError, InputError
from meltpond.inference.classify import Options
from meltpond.io.files import file_identity
from meltpond.io.images import read_image
from meltpond.version import __version__


@dataclass(frozen=True)
class Settings(Options):
    """`bands` counts from 1; pixels that are not 0 in the image `mask` become no data."""

    frames: slice | None = None
    probabilities: bool = False
    bands: tuple[int, ...] | None = None
    mask: Path | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.frames is not None and self.frames.step is not None and self.frames.step < 1:
            raise ConfigError("The step of --frames must be 1 or more.")
        if self.bands is not None and min(self.bands, default=0) < 1:
            raise ConfigError("Bands are counted from 1, as in --bands 3,2,1.")

    @functools.cached_property
    def excluded(self) -> NDArray[np.bool_] | None:
        if self.mask is None:
            return None
        return np.asarray((np.nan_to_num(read_image(self.mask)) != 0).any(axis=0))

    def select(self, frame: NDArray[np.float32], path: Path) -> NDArray[np.float32]:
        """A copy of a (band, row, column) frame with the chosen bands, and the mask applied."""
        if self.bands and max(self.bands) > len(frame):
            raise InputError(f"{path}: has {len(frame)} band(s), fewer than --bands asks for.")
        chosen = frame[[band - 1 for band in self.bands]] if self.bands else frame.copy()
        if self.excluded is not None:
            if self.excluded.shape != frame.shape[1:]:
                raise InputError(
                    f"{path}: its frames have the shape {frame.shape[1:]}, and {self.mask} has "
                    f"{self.excluded.shape}. Give a mask on the same grid."
                )
            chosen[:, self.excluded] = np.nan
        return chosen


def provenance(model: Model, settings: Settings) -> dict[str, str]:
    """What every result records. Two results may be mixed only if all of it is the same."""
    chosen = asdict(settings)
    if frames := settings.frames:
        chosen["frames"] = [frames.start, frames.stop, frames.step]
    chosen["mask"] = settings.mask and file_identity(settings.mask)
    backend = f"{model.backend} on {model.device.partition(':')[0]}"
    if compiled := model.card.compiled.get(model.backend):
        backend += f", {compiled.sha256[:12]}"
    return {
        "model": model.card.hash,
        "backend": backend,
        "settings": json.dumps(chosen),
        "version": __version__,
    }
