"""Frames whose pixels stay in their files until they are used, so that a set of any size fits."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from meltpond.datasets.labelled import LabelledFrame

Key = TypeVar("Key")
Value = TypeVar("Value")
Pixels = tuple[NDArray[np.float32], NDArray[np.uint8]]  # an image and its mask
ReadPixels = Callable[[], Pixels]
CACHE_BYTES = 400 * 2**20  # about 270 thermal frames
_PIXEL_FIELDS = ("image", "mask")


@dataclass(frozen=True)
class FrameSummary:
    """The properties of a `LabelledFrame` that follow from its pixels."""

    shape: tuple[int, ...]
    class_counts: dict[int, int]
    fingerprint: str
    digest: str

    @classmethod
    def of(cls, frame: LabelledFrame) -> "FrameSummary":
        return cls(**{each.name: getattr(frame, each.name) for each in fields(cls)})


class BoundedCache(Generic[Key, Value]):
    """The values that were used last, up to `CACHE_BYTES`. Threads may share it."""

    def __init__(self) -> None:
        self._held: OrderedDict[Key, Value] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()  # another process starts with an empty one

    def hold(self, key: Key, value: Value) -> Value:
        with self._lock:
            if key not in self._held:
                self._held[key] = value
                self._bytes += _bytes_in(value)
            self._held.move_to_end(key)
            while self._bytes > CACHE_BYTES and len(self._held) > 1:
                self._bytes -= _bytes_in(self._held.popitem(last=False)[1])
        return value

    def get(self, key: Key, make: Callable[[], Value]) -> Value:
        return self.hold(key, self._held.get(key) or make())


def _bytes_in(value: Any) -> int:
    """The size of the arrays in nested tuples."""
    return sum(map(_bytes_in, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)


class FrameCache(BoundedCache[str, Pixels]):
    """The pixels of a set's frames, by name."""

    def frame(self, read: ReadPixels, summary: FrameSummary, **details: Any) -> LabelledFrame:
        """A frame that calls `read` for its pixels. `details` are its other fields."""
        frame = _LazyFrame(image=np.empty(0, "f4"), mask=np.empty(0, "u1"), **details)
        for name in _PIXEL_FIELDS:
            del vars(frame)[name]
        vars(frame).update(vars(summary), _source=(self, frame.name, read))
        return frame


class _LazyFrame(LabelledFrame):
    """`dataclasses.replace` reads the pixels, and gives a frame that holds them."""

    def __getattr__(self, name: str) -> Any:
        if name not in _PIXEL_FIELDS:
            raise AttributeError(f"'LabelledFrame' object has no attribute '{name}'")
        cache, key, read = vars(self)["_source"]
        return cache.get(key, read)[_PIXEL_FIELDS.index(name)]
