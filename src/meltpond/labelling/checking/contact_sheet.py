"""One picture of a set's images beside their masks, in which wrong labels show at a glance."""

import contextlib
import math
from collections.abc import Collection
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from meltpond.classes import NODATA, ClassScheme
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.readers.layout import CONTACT_SHEET_ENDING
from meltpond.errors import OutputError
from meltpond.io.files import whole_file
from meltpond.labelling.display import to_display

MOST_FRAMES = 48
_SIDE_PX, _GAP_PX, _LINE_PX = 240, 12, 24
_CELL_WIDTH_PX = 2 * _SIDE_PX + 2
_MOST_COLUMNS = 4
_OPACITY = 0.6
_PAPER, _INK, _ALARM = (255, 255, 255), (30, 30, 30), (200, 30, 30)
_COMMENT = b"meltpond contact sheet"


def usual_sheet_path(dataset: LabelledSet) -> Path:
    """`NAME_contact_sheet.jpg`, in the working folder."""
    return Path(f"{Path(dataset.name).resolve().stem}{CONTACT_SHEET_ENDING}.jpg")


def _is_sheet(path: Path) -> bool:
    with contextlib.suppress(OSError), Image.open(path) as picture:
        return bool(picture.info.get("comment") == _COMMENT)
    return False


def _font() -> ImageFont.FreeTypeFont:
    import matplotlib  # its font has the letters of most alphabets

    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), 14)


def _chosen(dataset: LabelledSet, doubted: Collection[str]) -> list[LabelledFrame]:
    """The doubted frames first, and then an even sample of the others."""
    first = [frame for frame in dataset if frame.name in doubted][:MOST_FRAMES]
    others = [frame for frame in dataset if frame.name not in doubted]
    count = min(len(others), MOST_FRAMES - len(first))
    return first + [others[index] for index in np.linspace(0, len(others) - 1, count).astype(int)]


def _cell(frame: LabelledFrame, scheme: ClassScheme) -> Image.Image:
    """The image, and beside it the mask's colours over the image."""
    _, rows, columns = frame.shape
    size = [max(1, round(side * _SIDE_PX / max(rows, columns))) for side in (columns, rows)]
    shown = to_display(frame.image, frame.info.rgb).picture
    shrunk = cv2.resize(shown, size, interpolation=cv2.INTER_AREA)
    image = Image.fromarray(shrunk).convert("RGB")
    mask = cv2.resize(frame.mask, size, interpolation=cv2.INTER_NEAREST_EXACT)
    colours = Image.fromarray(np.array(scheme.palette, np.uint8)[mask.astype(np.uint8)])
    cell = Image.new("RGB", (2 * image.width + 2, image.height), _PAPER)
    cell.paste(image)
    cell.paste(Image.blend(image, colours, _OPACITY), (image.width + 2, 0))
    return cell


def _legend(scheme: ClassScheme, width: int, font: ImageFont.FreeTypeFont) -> Image.Image:
    codes = {**dict(enumerate(scheme.classes)), NODATA: "no label"}
    legend = Image.new("RGB", (width, _LINE_PX * len(codes) + _GAP_PX), _PAPER)
    draw, left, top = ImageDraw.Draw(legend), _GAP_PX, _GAP_PX
    for code, name in codes.items():
        length = 44 + round(font.getlength(name))
        if left + length > width:
            left, top = _GAP_PX, top + _LINE_PX
        draw.rectangle((left, top, left + 16, top + 16), scheme.palette[code], _INK)
        draw.text((left + 22, top), name, _INK, font)
        left += length
    return legend.crop((0, 0, width, top + _LINE_PX))


def _caption(frame: LabelledFrame, is_doubted: bool, font: ImageFont.FreeTypeFont) -> str:
    remarks = [frame.split, frame.group, "see the warning" if is_doubted else ""]
    text = f"{frame.name} ({', '.join(filter(None, remarks))})"
    text = "".join(letter if letter.isprintable() else "?" for letter in text)[-100:]
    while font.getlength(text) > _CELL_WIDTH_PX:
        text = "…" + text[2:]  # long names differ at their ends
    return text


def write_contact_sheet(dataset: LabelledSet, path: Path, doubted: Collection[str] = ()) -> int:
    """Write a JPEG of up to `MOST_FRAMES` frames.

    Args:
        dataset: A set with at least one frame.
        path: The file. Only an earlier contact sheet is replaced.
        doubted: The names of frames to show first, with red captions.

    Returns:
        The number of frames shown.

    Raises:
        OutputError: If another file has this name, or the file cannot be written.
    """
    if path.suffix.lower() not in (".jpg", ".jpeg"):
        raise OutputError(f"{path}: a contact sheet is a JPEG. Give a name that ends in .jpg.")
    if path.exists() and not _is_sheet(path):
        raise OutputError(f"{path}: exists, and is no contact sheet. Choose another with --sheet.")
    frames, font = _chosen(dataset, doubted), _font()
    cells = [_cell(frame, dataset.scheme) for frame in frames]
    columns = min(_MOST_COLUMNS, len(frames))
    across, down = _CELL_WIDTH_PX + _GAP_PX, max(c.height for c in cells) + _LINE_PX + _GAP_PX
    legend = _legend(dataset.scheme, _GAP_PX + columns * across, font)
    height = legend.height + math.ceil(len(frames) / columns) * down
    sheet = Image.new("RGB", (legend.width, height), _PAPER)
    sheet.paste(legend)
    for number, (frame, cell) in enumerate(zip(frames, cells, strict=True)):
        row, column = divmod(number, columns)
        left, top = _GAP_PX + column * across, legend.height + row * down
        is_doubted = frame.name in doubted
        caption = _caption(frame, is_doubted, font)
        ImageDraw.Draw(sheet).text((left, top + 4), caption, _ALARM if is_doubted else _INK, font)
        sheet.paste(cell, (left, top + _LINE_PX))
    with whole_file(path) as partial:
        sheet.save(partial, "JPEG", quality=90, subsampling=0, comment=_COMMENT)
    return len(frames)
