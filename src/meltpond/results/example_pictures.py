"""A run's `examples/N.png`: a frame, its truth and its prediction, side by side."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, PngImagePlugin

from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.io.files import whole_file
from meltpond.io.images.pictures import open_picture

# One palette holds the classes and, from `_BLACK` to `_WHITE`, the grey levels. So the picture
# can be looked at, and still gives the exact masks back.
_BLACK, _WHITE = 64, NODATA - 1
_TITLES = ("Image", "Truth", "Prediction")
_TITLE_ROWS, _GAP = 18, 6
_VERSION = 2  # version 1 held the three planes as the red, green and blue of one picture


def write_example(
    path: Path, planes: Sequence[NDArray[np.uint8]], scheme: ClassScheme = SURFACE
) -> None:
    """Write a frame's grey levels, its true mask and its predicted mask."""
    (grey, *masks), (rows, columns) = planes, planes[0].shape
    shades = (_BLACK + grey / 255 * (_WHITE - _BLACK)).round().astype(np.uint8)
    picture = Image.new("P", (3 * columns + 2 * _GAP, _TITLE_ROWS + rows), _WHITE)
    for place, (title, plane) in enumerate(zip(_TITLES, [shades, *masks], strict=True)):
        left = place * (columns + _GAP)
        ImageDraw.Draw(picture).text((left + 2, 3), title, fill=_BLACK)
        picture.paste(Image.frombytes("P", (columns, rows), plane.tobytes()), (left, _TITLE_ROWS))
    palette = np.array(scheme.palette, np.uint8)
    palette[_BLACK : _WHITE + 1] = np.linspace(0, 255, _WHITE + 1 - _BLACK)[:, None].round()
    picture.putpalette(palette.tobytes())
    tags = PngImagePlugin.PngInfo()
    tags.add_text("meltpond_example_version", str(_VERSION))
    with whole_file(path) as partial:
        picture.save(partial, pnginfo=tags)


def read_example(path: Path) -> list[NDArray[np.uint8]]:
    """The grey levels, the true mask and the predicted mask."""
    values = np.asarray(open_picture(path))
    if values.ndim == 3:
        return list(np.moveaxis(values, -1, 0))
    step = (values.shape[1] + _GAP) // 3
    shades, *masks = (values[_TITLE_ROWS:, i * step : (i + 1) * step - _GAP] for i in range(3))
    return [((shades - _BLACK) / (_WHITE - _BLACK) * 255).round().astype(np.uint8), *masks]
