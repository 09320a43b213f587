"""Labelled sets from a user's own code: any sequence of frames with their masks."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from meltpond.classes import SURFACE, ClassScheme
from meltpond.components import TARGET, build, is_live
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.lazy_frames import FrameCache, FrameSummary, Pixels
from meltpond.errors import DatasetError
from meltpond.own_classes import from_mask_codes

_MOST_BANDS = 64


def _as_frame(name: str, item: Any) -> LabelledFrame:
    if isinstance(item, LabelledFrame):
        return item
    if isinstance(item, tuple | list) and len(item) == 2:
        return LabelledFrame(name=name, image=item[0], mask=item[1])
    parts = item if isinstance(item, Mapping) else getattr(item, "__dict__", {})
    if not {"image", "mask"} <= set(parts):
        raise DatasetError(
            f"{name}: is a {type(item).__name__}, not a labelled frame. Give a "
            "meltpond.LabelledFrame, an (image, mask) pair, or a dict with those two keys."
        )
    texts = {key: str(parts[key]) for key in ("name", "group", "split") if parts.get(key)}
    return LabelledFrame(
        name=texts.get("name", name),
        image=parts["image"],
        mask=parts["mask"],
        group=texts.get("group", ""),
        split=texts.get("split", "train"),
    )


def _checked(frame: LabelledFrame, scheme: ClassScheme | None) -> LabelledFrame:
    """The frame with a float32 (band, row, column) image, and its mask in the scheme's codes."""
    image = np.ma.filled(np.ma.asarray(frame.image).astype(np.float32), np.nan)
    mask = np.asarray(frame.mask)
    mask = mask[0] if mask.ndim == 3 and len(mask) == 1 else mask
    if image.shape == mask.shape:
        image = image[None]
    elif image.shape[1:] != mask.shape and image.shape[:-1] == mask.shape:
        image = np.moveaxis(image, -1, 0)
    if mask.ndim != 2 or image.shape[1:] != mask.shape or len(image) > _MOST_BANDS:
        raise DatasetError(
            f"{frame.name}: its image has the shape {np.shape(frame.image)} and its mask "
            f"{np.shape(frame.mask)}. Give (band, row, column) and (row, column)."
        )
    codes = from_mask_codes(frame.name, mask, scheme or SURFACE)
    return replace(frame, image=np.ascontiguousarray(image), mask=codes)


def _read_item(frames: Any, index: int, scheme: ClassScheme | None) -> LabelledFrame:
    return _checked(_as_frame(f"frame_{index}", frames[index]), scheme)


def _read_pixels(frames: Any, index: int, scheme: ClassScheme | None) -> Pixels:
    frame = _read_item(frames, index, scheme)
    return frame.image, frame.mask


def _lazy_frames(frames: Any, scheme: ClassScheme | None) -> Iterator[LabelledFrame]:
    """Each item is checked once, and asked for again when its pixels have left the cache."""
    cache = FrameCache()
    for index in range(len(frames)):
        frame = _read_item(frames, index, scheme)
        read = functools.partial(_read_pixels, frames, index, scheme)
        details = {each.name: getattr(frame, each.name) for each in fields(frame)}
        cache.hold(frame.name, (details.pop("image"), details.pop("mask")))
        yield cache.frame(read, FrameSummary.of(frame), **details)


def _frames(frames: Any, scheme: ClassScheme | None) -> Iterator[LabelledFrame]:
    """A torch `Dataset` has a length, but need not stop an iteration."""
    if hasattr(frames, "__len__") and not hasattr(frames, "__iter__"):
        return _lazy_frames(frames, scheme)
    return (_checked(_as_frame(f"frame_{n}", item), scheme) for n, item in enumerate(frames))


def from_sequence(frames: Any, scheme: ClassScheme | None = None, name: str = "own") -> LabelledSet:
    """A labelled set from `LabelledFrame`s, `(image, mask)` pairs, or dicts with those keys.

    A `LabelledSet` that already has the scheme, or is given none, is returned as it is.
    """
    if isinstance(frames, LabelledSet):
        if scheme in (None, frames.scheme):
            return frames
        checked = tuple(_checked(frame, scheme) for frame in frames.frames)
        return replace(frames, frames=checked, scheme=scheme or SURFACE)
    if not (hasattr(frames, "__iter__") or hasattr(frames, "__getitem__")):
        raise DatasetError(f"{name}: is not a sequence. Return a list of labelled frames.")
    checked = tuple(_frames(frames, scheme))
    if not checked:
        raise DatasetError(f"{name}: gave no frames. Check its arguments.")
    if len({frame.name for frame in checked}) < len(checked):
        raise DatasetError(f"{name}: several frames have the same name. Give each its own.")
    return LabelledSet(name=name, frames=checked, scheme=scheme or SURFACE)


def read_with(reader: Mapping[str, Any], scheme: ClassScheme | None = None) -> LabelledSet:
    """The labelled set that the part `data.reader` gives."""
    target = reader[TARGET]
    name = target.split(":")[1] if is_live(target) else target
    return from_sequence(build("data.reader", reader), scheme, name)
