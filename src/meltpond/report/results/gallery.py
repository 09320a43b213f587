"""The frames that a report shows beside their masks: typical ones, and the least confident."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meltpond.classes import SURFACE, ClassScheme
from meltpond.io.windows import Window
from meltpond.report.document import Picture, shown
from meltpond.report.pages import data_uri
from meltpond.report.plotting import visible_picture
from meltpond.report.results.sample import quick_to_read, shown_window
from meltpond.results.masks.reader import read_as
from meltpond.results.source_frames import read_images
from meltpond.results.stored import StoredFrame

_SHOWN = 4  # of each kind
_SIDE, _SIDE_ALONE = 480, 960  # pixels
TYPICAL, DOUBTFUL, EVERY = "Typical frames", "Least confident frames", "Images and masks"


def _picture(
    frame: StoredFrame,
    window: Window | None,
    image: NDArray[np.float32] | None,
    scheme: ClassScheme,
    side: int,
) -> Picture:
    assert frame.mask is not None
    row, mask = frame.row, read_as(scheme, frame.mask, window)
    scale = min(1, side / max(mask.shape))
    size = (max(1, round(mask.shape[1] * scale)), max(1, round(mask.shape[0] * scale)))
    classes, base = Image.fromarray(mask).resize(size, Image.Resampling.NEAREST), None
    classes.putpalette([level for colour in scheme.palette for level in colour])
    if image is not None:
        if bands := frame.settings.get("bands"):
            image = image[np.minimum(bands, len(image)) - 1]
        base = data_uri(Image.fromarray(visible_picture(image)).resize(size), "jpeg", quality=85)
    facts = [f"MPF {shown(row.mpf) or 'none'}"]
    facts += [f"confidence {shown(row.confidence, 2)}"] if row.confidence else []
    facts += [f"flagged as {' and '.join(row.flags)}"] if row.flags else []
    caption = f"{frame.label}: {', '.join(facts)}{'. One window is shown.' if window else ''}"
    return Picture(caption, base, data_uri(classes, "png"))


def _typical(frames: Sequence[StoredFrame], doubtful: Sequence[StoredFrame]) -> list[StoredFrame]:
    """One from each quarter of the frames, as ordered by their MPF."""
    sound = [f for f in frames if not f.row.flags and f.row.mpf is not None]
    if not sound:
        return []
    targets = np.quantile([f.row.mpf or 0 for f in sound], (np.arange(_SHOWN) + 0.5) / _SHOWN)
    pool = quick_to_read(sound, near=doubtful) or quick_to_read(sound)
    fractions = np.array([frame.row.mpf for frame in pool], float)
    return [pool[n] for n in dict.fromkeys(int(np.abs(fractions - t).argmin()) for t in targets)]


def galleries(
    frames: Sequence[StoredFrame], scheme: ClassScheme = SURFACE
) -> dict[str, list[Picture]]:
    """The pictures under each title. Where the input has gone, a picture is the mask alone."""
    frames = [frame for frame in frames if frame.mask]
    groups = {EVERY: frames}
    if len(frames) > 2 * _SHOWN:
        rated = [frame for frame in frames if frame.row.confidence is not None]
        doubtful = sorted(rated, key=lambda frame: frame.row.confidence or 0)[:_SHOWN]
        groups = {TYPICAL: _typical(frames, doubtful), DOUBTFUL: doubtful}
    in_order = sorted(itertools.chain(*groups.values()), key=lambda f: (str(f.source), f.row.frame))
    pieces = [(frame, shown_window(frame)) for frame in in_order]
    side = _SIDE if len(frames) > 1 else _SIDE_ALONE
    pictures = {
        id(frame): _picture(frame, window, image, scheme, side)
        for (frame, window), (image, _) in zip(pieces, read_images(pieces), strict=True)
    }
    return {title: [pictures[id(f)] for f in group] for title, group in groups.items() if group}
