"""Masks in a labelled set's folder: ours, and those that people made elsewhere."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, PngImagePlugin

from meltpond.classes import SURFACE, ClassScheme
from meltpond.datasets.readers.folders import read_label, read_one_mask
from meltpond.datasets.readers.label_formats import Label
from meltpond.io.files import whole_file
from meltpond.io.images.pictures import open_picture
from meltpond.io.labels.legend import ClassKey, as_key
from meltpond.io.labels.mask_decoding import Legend, holds_codes
from meltpond.io.labels.mask_files import read_drawing
from meltpond.results.masks.classification import RESULT_VERSION

Mask = NDArray[np.uint8]


def write_mask(path: Path, mask: Mask, scheme: ClassScheme = SURFACE) -> None:
    """A palette image whose index is the class, like those of `predict`."""
    picture, text = Image.fromarray(mask), PngImagePlugin.PngInfo()
    picture.putpalette([level for colour in scheme.palette for level in colour])
    text.add_text("meltpond_scheme", scheme.key)
    text.add_text("meltpond_classes", scheme.legend)
    text.add_text("meltpond_format_version", str(RESULT_VERSION))
    with whole_file(path) as partial:
        picture.save(partial, "PNG", pnginfo=text, compress_level=2)


def _our_codes(path: Path, scheme: ClassScheme) -> Mask | None:
    if path.suffix.lower() != ".png":
        return None
    picture = open_picture(path)
    is_ours = picture.mode == "P" and picture.info.get("meltpond_scheme") == scheme.key
    return np.asarray(picture) if is_ours else None


def is_ours(path: Path, scheme: ClassScheme = SURFACE) -> bool:
    return _our_codes(path, scheme) is not None


def read_mask(
    path: Path,
    image: Path,
    others: Iterable[Path],
    legend: Legend | ClassKey | None,
    label: Label | None = None,
) -> Mask:
    """As training reads it, by its `label` if the file is not a plain mask.

    A mask of only 0 and 255 is read the way that the `others` are.
    """
    key = as_key(legend)
    if (codes := _our_codes(path, key.scheme)) is not None:
        return codes

    def others_hold_codes() -> bool:
        theirs = (read_drawing(other) for other in others if not is_ours(other, key.scheme))
        return any(map(holds_codes, theirs))

    if label is not None:
        return read_label(label, image, key, others_hold_codes)
    return read_one_mask(path, image, key, others_hold_codes)
