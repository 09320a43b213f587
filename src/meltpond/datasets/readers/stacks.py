"""Reading a labelled set from a stack of frames and a stack of masks."""

import functools
from pathlib import Path

from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.readers.assembly import UnreadPair, assemble
from meltpond.datasets.readers.pairs import Pair, PairDecoder
from meltpond.datasets.readers.remembered import stamp
from meltpond.errors import DatasetError
from meltpond.io.labels.drawings import Drawing
from meltpond.io.labels.legend import ClassKey, as_key
from meltpond.io.labels.mask_decoding import Legend
from meltpond.io.labels.mask_files import MaskStack, from_bands
from meltpond.io.stacks import Stack, map_array, open_stack


def _masks_beside(images: Path) -> Path:
    for ours, theirs in (("images", "masks"), ("image", "mask"), ("im", "ma")):
        before, found, after = images.name.rpartition(ours)
        if found and (path := images.with_name(before + theirs + after)).exists():
            return path
    raise DatasetError(
        f"{images}: found no stack of masks beside it. Name the two like images.npy and "
        "masks.npy, or give the masks with --masks (data.masks in training)."
    )


def _read_pair(images: Stack, masks: MaskStack, index: int) -> Pair:
    drawing = Drawing(where=f"{masks.path} [{index}]", values=from_bands(masks.levels(index)))
    return Pair(image=images.read([index])[0], drawing=drawing, info=images.info(index))


def read_stacks(
    images: Path,
    masks: Path | None = None,
    split: str = "train",
    legend: Legend | ClassKey | None = None,
) -> LabelledSet:
    """Read a stack of frames and a stack of masks, by default the one named like it."""
    stack = open_stack(images)
    masks = masks or _masks_beside(images)
    drawings = MaskStack(masks, len(stack))
    if len(drawings) != len(stack):
        raise DatasetError(
            f"{masks}: has shape {map_array(masks).shape} for {len(stack)} frames in "
            f"{images.name}. Save one mask a frame, as (frame, row, column)."
        )
    pairs = [
        UnreadPair(
            name=f"{split}_{index}",
            read=functools.partial(_read_pair, stack, drawings, index),
            stamp=str(index),
            split=split,
        )
        for index in range(len(stack))
    ]
    decoder = PairDecoder(as_key(legend))
    return assemble(images, pairs, [], decoder, stamp([images, masks], decoder))
