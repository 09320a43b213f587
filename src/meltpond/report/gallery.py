"""The frames that a report shows: the least confident ones, and typical ones."""

import base64
import contextlib
import io
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meltpond.classes import SURFACE, ClassScheme
from meltpond.errors import InputError
from meltpond.io.images.reader import ImageFile, LargeImage
from meltpond.io.sources import open_source
from meltpond.io.windows import LARGEST_WHOLE_PIXELS
from meltpond.report.document import Picture, shown
from meltpond.report.plotting import visible_picture
from meltpond.results.masks.reader import read_as
from meltpond.results.reading import StoredFrame

_SHOWN = 3  # of each kind
_LARGEST_SIDE = 560
_NEARBY = 300  # frames


def _data_uri(picture: Image.Image, kind: str, **options: object) -> str:
    packed = io.BytesIO()
    picture.save(packed, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(packed.getvalue()).decode()}"


def _picture(frame: StoredFrame, image: NDArray[np.float32] | None, scheme: ClassScheme) -> Picture:
    assert frame.mask is not None
    row, is_large = frame.row, np.prod(frame.mask.shape) > LARGEST_WHOLE_PIXELS
    mask = read_as(scheme, frame.mask, frame.mask.fullest_piece()[0] if is_large else None)
    scale = min(1, _LARGEST_SIDE / max(mask.shape))
    size = (max(1, round(mask.shape[1] * scale)), max(1, round(mask.shape[0] * scale)))
    overlay, base = Image.fromarray(mask).resize(size, Image.Resampling.NEAREST), None
    overlay.putpalette([level for colour in scheme.palette for level in colour])
    if image is not None and image.shape[1:] == mask.shape:
        base = _data_uri(Image.fromarray(visible_picture(image)).resize(size), "jpeg", quality=80)
    facts = [f"MPF {shown(row.mpf) or 'none'}", *row.flags]
    facts += [f"confidence {shown(row.confidence, 2)}"] if row.confidence else []
    caption = f"{frame.label}{', one window' if is_large else ''}: {', '.join(facts)}"
    return Picture(caption, base, _data_uri(overlay, "png"))


def _read(path: Path, frames: Sequence[StoredFrame]) -> dict[str, NDArray[np.float32]]:
    """The images of one file's frames, by label."""
    source, first = open_source(path), frames[0]
    if isinstance(source, LargeImage) and first.mask:
        window = first.mask.fullest_piece()[0]
        if window not in source.windows:  # the input has been replaced
            return {}
        number = source.windows.index(window)
        own = window.within(source.widened(number))
        return {first.label: own.cut(source.sampled()[0].read([number])[0])}
    if isinstance(source, ImageFile):
        return {first.label: source.read([0])[0]}
    labels = {frame.row.frame: frame.label for frame in frames if frame.row.frame < len(source)}
    return {
        labels[index]: image
        for slab in source.slabs(sorted(labels))
        for index, image in zip(slab, source.read(slab), strict=True)
    }


def _typical(frames: Sequence[StoredFrame], doubtful: Sequence[StoredFrame]) -> list[StoredFrame]:
    """Those nearest to the quartiles of MPF.

    Reading one frame of a long flight inflates hundreds, so they are sought near the doubtful.
    """
    sound = [f for f in frames if not f.row.flags and f.row.mpf is not None]
    if not sound:
        return []
    quartiles = np.percentile([f.row.mpf or 0 for f in sound], np.linspace(25, 75, _SHOWN))
    near = [
        frame
        for frame, other in itertools.product(sound, doubtful)
        if frame.source == other.source and abs(frame.row.frame - other.row.frame) < _NEARBY
    ]
    pool = near if len(near) > _NEARBY else sound
    chosen = (pool[int(np.argmin([abs((f.row.mpf or 0) - q) for f in pool]))] for q in quartiles)
    return list({frame.label: frame for frame in chosen}.values())


def galleries(
    frames: Sequence[StoredFrame], scheme: ClassScheme = SURFACE
) -> dict[str, list[Picture]]:
    """Where the input has gone, a picture is the mask alone."""
    frames = [frame for frame in frames if frame.mask]
    rated = [frame for frame in frames if frame.row.confidence is not None]
    doubtful = sorted(rated, key=lambda frame: frame.row.confidence or 0)[:_SHOWN]
    groups = {"Typical frames": _typical(frames, doubtful), "Least confident frames": doubtful}
    everything = [*itertools.chain(*groups.values())]
    images: dict[str, NDArray[np.float32]] = {}
    for path in {frame.source for frame in everything if frame.source}:
        with contextlib.suppress(InputError):
            images |= _read(path, [frame for frame in everything if frame.source == path])
    return {
        title: [_picture(frame, images.get(frame.label), scheme) for frame in group]
        for title, group in groups.items()
        if group
    }
