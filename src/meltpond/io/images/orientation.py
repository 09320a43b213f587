"""EXIF's orientations, which a camera records in place of turning its pixels."""

import contextlib
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, TiffImagePlugin

QUARTER_TURNS = (5, 6, 7, 8)  # those that exchange rows and columns


def upright(image: NDArray[Any], orientation: int) -> NDArray[Any]:
    """An array whose last two axes are as a viewer shows them."""
    image = image.swapaxes(-1, -2) if orientation in QUARTER_TURNS else image
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return np.ascontiguousarray(image[..., ::rows, ::columns])


def tiff_orientation(path: Path) -> int:
    """GDAL does not read this tag. Any file that is not a plain TIFF counts as upright."""
    with path.open("rb") as file, contextlib.suppress(SyntaxError, ValueError, struct.error):
        if (head := file.read(8))[:4] in (b"II*\0", b"MM\0*"):
            tags = TiffImagePlugin.ImageFileDirectory_v2(head)
            file.seek(tags.next)
            tags.load(file)
            orientation = tags.get(ExifTags.Base.Orientation)
            return orientation if isinstance(orientation, int) and 1 < orientation <= 8 else 1
    return 1
