"""What the writers of results are given."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import ClassScheme
from meltpond.io.fraction_table import FrameRow
from meltpond.io.frames import FrameSource

RESULT_VERSION = 1


@dataclass(frozen=True)
class Classification:
    """An input file's result. The masks and probabilities are streamed, one frame at a time."""

    source: FrameSource
    scheme: ClassScheme
    provenance: Mapping[str, str]
    rows: Sequence[FrameRow]
    masks: Iterable[NDArray[np.uint8]]
    probabilities: Iterable[NDArray[np.float16]] | None

    @property
    def tags(self) -> dict[str, str]:
        """The metadata that every mask file carries."""
        described = {"scheme": self.scheme.name, "classes": self.scheme.legend, **self.provenance}
        described["format_version"] = str(RESULT_VERSION)
        return {f"meltpond_{key}": value for key, value in described.items()}
