"""Frames without labels, read from a flight or a folder for a model to label."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meltpond.classes import NODATA
from meltpond.datasets.fingerprint import same_frame
from meltpond.datasets.labelled import LabelledFrame
from meltpond.io.folders import list_inputs
from meltpond.io.images.reader import LargeImage
from meltpond.io.sources import is_folder, open_source


def read_unlabelled(
    path: Path, most: int, labelled: Sequence[LabelledFrame]
) -> list[LabelledFrame]:
    """Up to `most` frames spread evenly over a flight or a folder, with empty masks.

    Copies of labelled frames are left out, or validation and test frames would be trained on.
    """
    sources = [open_source(file) for file in list_inputs(path)]
    total = sum(len(source) for source in sources)
    wanted = np.unique(np.linspace(0, total - 1, min(most, total)).round().astype(int))
    frames = []
    for source in sources:
        own = wanted[(wanted >= 0) & (wanted < len(source))].tolist()
        if own and isinstance(source, LargeImage):
            source = source.sampled()[0]
        name = source.path.relative_to(path if is_folder(path) else path.parent).as_posix()
        for slab in source.slabs(own):
            for index, image in zip(slab, source.read(slab), strict=True):
                empty = np.full(image.shape[1:], NODATA, np.uint8)
                title, info = f"{name}[{index}]" if len(source) > 1 else name, source.info(index)
                frames.append(LabelledFrame(title, image, empty, name, info=info))
        wanted -= len(source)
    known = [frame.fingerprint for frame in labelled]
    return [f for f in frames if not any(same_frame(f.fingerprint, other) for other in known)]
