"""What the writers of results are given."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from meltpond.classes import ClassScheme
from meltpond.io.frames import FrameSource
from meltpond.io.images.reader import ImageFile, is_raster
from meltpond.io.windows import Window
from meltpond.results.fraction_table import FrameRow

RESULT_VERSION = 1


@dataclass(frozen=True)
class Deflated:
    """An array as a zlib stream, which is also how a NetCDF file stores a chunk."""

    data: bytes
    dtype: str
    shape: tuple[int, ...]

    @classmethod
    def of(cls, array: NDArray[Any]) -> "Deflated":
        return cls(isal_zlib.compress(array.tobytes(), 1), array.dtype.str, array.shape)

    def inflate(self) -> NDArray[Any]:
        return np.frombuffer(isal_zlib.decompress(self.data), self.dtype).reshape(self.shape)


@dataclass(frozen=True)
class Classification:
    """An input file's result. The masks and probabilities are streamed, one frame at a time."""

    source: FrameSource
    scheme: ClassScheme
    provenance: Mapping[str, str]
    rows: Sequence[FrameRow]
    masks: Iterable[Deflated]
    probabilities: Iterable[Deflated] | None

    @property
    def image(self) -> ImageFile:
        assert isinstance(self.source, ImageFile)
        return self.source

    @property
    def raster(self) -> Path | None:
        """The input, if it is a raster that the mask is to overlay."""
        return self.image.path if is_raster(self.image.path) else None

    def pieces(self, arrays: Iterable[Deflated]) -> Iterator[tuple[Window, NDArray[Any]]]:
        """An image's masks or probabilities, each with its place."""
        return zip(self.image.windows, (array.inflate() for array in arrays), strict=True)

    @property
    def tags(self) -> dict[str, str]:
        """The metadata that every mask file carries."""
        described = {"scheme": self.scheme.key, "classes": self.scheme.legend, **self.provenance}
        described["format_version"] = str(RESULT_VERSION)
        return {f"meltpond_{key}": value for key, value in described.items()}
