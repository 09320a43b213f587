"""Reading the frames of the thermal camera and the photographs of the visible one."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from meltpond.analysis.registration.transform import shrunk
from meltpond.errors import InputError
from meltpond.inference.candidates import Candidate, list_candidates
from meltpond.inference.settings import Settings
from meltpond.io.frames import require_size
from meltpond.io.images.reader import ImageFile, is_raster, read_bands
from meltpond.transforms.exposure import EIGHT_BITS, black_border, guess_full_scale

Bands = NDArray[np.float32]


def list_frames(path: Path, frames: slice | None = None) -> list[Candidate]:
    """The thermal frames of a flight, a stack, a folder or one image."""
    found = list_candidates(path, Settings(frames=frames), whole=True)
    images = [frame for frame in found if isinstance(frame.source, ImageFile)]
    if len(images) == len(found):  # photographs in their place are refused before any work
        sample = list(read_frames(images[:: -(-len(images) // 3)]))
        if all(isinstance(each, InputError) for each in sample):
            raise InputError(str(sample[0]))
    return found


def list_photographs(path: Path) -> list[Candidate]:
    """The photographs of a folder, or one. They are never taken for false-colour frames."""
    found = list_candidates(path, Settings(bands=(1, 2, 3)), whole=True)
    if not (photographs := [each for each in found if isinstance(each.source, ImageFile)]):
        raise InputError(
            f"{path}: holds no photographs. Give the thermal input first, and then a photograph "
            "or a folder of them."
        )
    return photographs


def file_name(image: Candidate, root: Path) -> str:
    """The image's file, relative to the input that it belongs to."""
    path = image.source.path
    return path.relative_to(root).as_posix() if root.is_dir() else path.name


def reduced(image: Bands, pixels: int) -> Bands:
    """A (band, row, column) image, averaged down if it has more than about `pixels`."""
    factor = float(np.sqrt(image[0].size / pixels))
    return image if factor <= 1.1 else np.stack([shrunk(band, factor) for band in image])


def read_frames(frames: Sequence[Candidate]) -> Iterator[Bands | InputError]:
    """Each (1, row, column) frame in the given order, or why it cannot be read.

    A flight is read along its chunks, so its frames should come in ascending order.
    """
    for _, group in itertools.groupby(frames, key=lambda frame: frame.source.path):
        members = list(group)
        source = members[0].source
        for slab in _ascending_slabs(members):
            try:
                images = source.read(slab)
                if len(images[0]) != 1:
                    raise InputError(
                        f"{source.path}: has {len(images[0])} bands, but a thermal frame has one. "
                        "Give the thermal input first, and then the photographs."
                    )
            except InputError as error:
                yield from [error] * len(slab)
            else:
                yield from (image.copy() for image in images)


def _ascending_slabs(frames: Sequence[Candidate]) -> Iterator[list[int]]:
    indices = np.array([frame.index for frame in frames])
    for run in np.split(indices, np.flatnonzero(np.diff(indices) <= 0) + 1):
        yield from frames[0].source.slabs(run.tolist())


def _small_jpeg(path: Path, pixels: int) -> Bands | None:
    """A large JPEG decoded at a half, a quarter or an eighth of its size, which is much faster."""
    with contextlib.suppress(OSError), Image.open(path, formats=["JPEG"]) as picture:
        if (factor := np.sqrt(picture.width * picture.height / pixels)) >= 2:
            picture.draft("RGB", (int(picture.width / factor), int(picture.height / factor)))
            upright = np.asarray(ImageOps.exif_transpose(picture).convert("RGB"))
            return np.ascontiguousarray(np.moveaxis(upright, -1, 0), np.float32)
    return None


def shape_of(photograph: Candidate) -> tuple[int, int]:
    assert isinstance(photograph.source, ImageFile)
    return photograph.source.header.shape


def read_photograph(photograph: Candidate, pixels: int) -> Bands:
    """Red, green and blue in levels up to 255, with NaN for no data. Grey is three equal bands.

    A photograph that has many more than `pixels` may come reduced.
    """
    path, info = photograph.source.path, photograph.info
    is_large = np.prod(shape_of(photograph)) >= 4 * pixels and not is_raster(path)
    image = _small_jpeg(path, pixels) if is_large else None
    if image is None:
        require_size(path, *shape_of(photograph))
        (image,) = read_bands(path)
        bands = info.rgb or ((1, 2, 3) if len(image) >= 3 else (1, 1, 1))
        image = image[[band - 1 for band in bands]]
        if info.bits != 8:
            image *= np.float32(EIGHT_BITS / guess_full_scale(image[:, ::4], info.bits))
    if (border := black_border(image, EIGHT_BITS)).any():
        image[:, border] = np.nan
    return image
