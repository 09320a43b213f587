"""Masks and segments as runs of one value, which is how they travel to a page and back."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.errors import InputError

NO_REVISION = "none"
_WORD = np.dtype("<u4")


def encode_runs(array: NDArray[Any]) -> bytes:
    """(value, length) pairs along the rows."""
    flat = array.ravel()
    starts = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1])
    lengths = np.diff(starts, append=flat.size)
    return np.stack([flat[starts], lengths], axis=1).astype(_WORD).tobytes()


def decode_mask_runs(
    data: bytes, shape: tuple[int, ...], scheme: ClassScheme = SURFACE
) -> NDArray[np.uint8]:
    if len(data) % (2 * _WORD.itemsize) == 0:
        codes, lengths = np.frombuffer(data, _WORD).reshape(-1, 2).T
        is_known = (codes < len(scheme)) | (codes == NODATA)
        if is_known.all() and lengths.sum(dtype=np.int64) == np.prod(shape):
            return np.repeat(codes.astype(np.uint8), lengths).reshape(shape)
    raise InputError("The mask does not fit its image. Reload the page.")


def revision_of(mask: NDArray[np.uint8]) -> str:
    """It follows from the pixels alone, so it outlasts the server, and a page can compute it."""
    return str(zlib.crc32(encode_runs(mask)))
