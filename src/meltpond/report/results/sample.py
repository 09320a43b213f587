"""Which frames a report reads again from the input, so that it stays quick for any result."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meltpond.io.windows import LARGEST_WHOLE_PIXELS, Window
from meltpond.results.source_frames import try_reopen
from meltpond.results.stored import StoredFrame

_QUICK_FRAMES = 1500  # of flights, which can all be decompressed in a few seconds


def quick_to_read(
    frames: Sequence[StoredFrame], near: Sequence[StoredFrame] = ()
) -> list[StoredFrame]:
    """All the frames or, of long flights, the stretches around those in `near`.

    Reading one frame of a long flight decompresses hundreds of its neighbours as well. By
    default there are two stretches, after a quarter and after three quarters of the frames.
    """
    by_file: dict[Path | None, dict[int, StoredFrame]] = defaultdict(dict)
    for frame in frames:
        by_file[frame.source][frame.row.frame] = frame
    if sum(max(own) - min(own) for path, own in by_file.items() if path) <= _QUICK_FRAMES:
        return list(frames)
    chosen: list[StoredFrame] = []
    for anchor in near or (frames[len(frames) // 4], frames[3 * len(frames) // 4]):
        source, own = try_reopen(anchor), by_file[anchor.source]
        numbers = sorted({*own, anchor.row.frame})
        slabs = source.slabs(numbers) if source is not None else [numbers]
        place = next(place for place, slab in enumerate(slabs) if anchor.row.frame in slab)
        reach = max(0, _QUICK_FRAMES // 4 // len(slabs[place]) - 1)
        for slab in slabs[max(0, place - reach) : place + reach + 1]:
            chosen += [own[number] for number in slab if number in own]
    return list({frame.label: frame for frame in chosen}.values())


def shown_window(frame: StoredFrame) -> Window | None:
    """The part of a large image that stands for it, or None for a frame that is read whole."""
    assert frame.mask is not None
    is_large = np.prod(frame.mask.shape) > LARGEST_WHOLE_PIXELS
    return frame.mask.fullest_piece()[0] if is_large else None
