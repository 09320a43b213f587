"""Masks in a labelled set's folder: ours, and those that people made elsewhere."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, PngImagePlugin

from meltpond.classes import SURFACE
from meltpond.datasets.readers.folders import read_one_mask
from meltpond.io.files import whole_file
from meltpond.io.images.pictures import open_picture
from meltpond.io.labels.mask_decoding import Legend, holds_codes
from meltpond.io.labels.mask_files import read_drawing
from meltpond.results.masks.classification import RESULT_VERSION

Mask = NDArray[np.uint8]

_TAGS = {
    "meltpond_scheme": SURFACE.name,
    "meltpond_classes": SURFACE.legend,
    "meltpond_format_version": str(RESULT_VERSION),
}


def write_mask(path: Path, mask: Mask) -> None:
    """A palette image whose index is the class, like those of `predict`."""
    picture, text = Image.fromarray(mask), PngImagePlugin.PngInfo()
    picture.putpalette([level for colour in SURFACE.palette for level in colour])
    for key, value in _TAGS.items():
        text.add_text(key, value)
    with whole_file(path) as partial:
        picture.save(partial, "PNG", pnginfo=text, compress_level=2)


def _our_codes(path: Path) -> Mask | None:
    if path.suffix.lower() != ".png":
        return None
    picture = open_picture(path)
    is_ours = picture.mode == "P" and picture.info.get("meltpond_scheme") == SURFACE.name
    return np.asarray(picture) if is_ours else None


def is_ours(path: Path) -> bool:
    return _our_codes(path) is not None


def read_mask(path: Path, image: Path, others: Iterable[Path], legend: Legend | None) -> Mask:
    """As training reads it. One of only 0 and 255 is read the way that the `others` are."""
    if (codes := _our_codes(path)) is not None:
        return codes
    theirs = (read_drawing(other) for other in others if not is_ours(other))
    return read_one_mask(path, image, legend, lambda: any(map(holds_codes, theirs)))
