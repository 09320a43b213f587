"""A short signature by which a frame is recognised again, however it was stretched or saved."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meltpond.transforms.normalisation import normalise

_SIDE = 16
_BLOCK = 500  # fingerprints that are compared with all the others at a time
_MOST_DIFFERING_BITS = 28  # of 256; unrelated frames differ in about 128


def fingerprint(image: NDArray[np.float32]) -> str:
    """Whether each cell of the frame's central square is brighter than the next, as hex.

    Only the centre counts, so a published 480 x 480 frame matches the flight's full frame.
    A frame that is too small or too flat to recognise has an empty fingerprint.
    """
    band = normalise(image, "robust").mean(axis=0)
    side = min(band.shape)
    if side <= _SIDE:
        return ""
    top, left = ((length - side) // 2 for length in band.shape)
    edges = np.linspace(0, side, _SIDE + 1).astype(int)
    square = band[top : top + side, left : left + side]
    sums = np.add.reduceat(np.add.reduceat(square, edges[:-1], axis=0), edges[:-1], axis=1)
    cells = sums / np.outer(np.diff(edges), np.diff(edges))
    bits = cells > np.roll(cells, 1, axis=1)
    return np.packbits(bits).tobytes().hex() if 0.25 < bits.mean() < 0.75 else ""


def same_frame(first: str, second: str) -> bool:
    """Whether two fingerprints are of one frame, or of one frame and its negative."""
    if not first or not second:
        return False
    differing = (int(first, 16) ^ int(second, 16)).bit_count()
    return min(differing, _SIDE**2 - differing) <= _MOST_DIFFERING_BITS


def _signs(fingerprints: Sequence[str]) -> NDArray[np.float32]:
    """Each bit as 1 or -1. An empty fingerprint is all 0, and so matches nothing."""
    signs = np.zeros((len(fingerprints), _SIDE**2), np.float32)
    for row, text in zip(signs, fingerprints, strict=True):
        if text:
            row[:] = 2.0 * np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8)) - 1
    return signs


def first_matches(fingerprints: Sequence[str], others: Sequence[str]) -> list[int | None]:
    """For each fingerprint, the index of the first of `others` that is of the same frame."""
    own, theirs = _signs(fingerprints), _signs([*others, ""])
    found: list[int | None] = []
    for start in range(0, len(own), _BLOCK):
        is_same = (
            np.abs(own[start : start + _BLOCK] @ theirs.T) >= _SIDE**2 - 2 * _MOST_DIFFERING_BITS
        )
        found += [int(row.argmax()) if row.any() else None for row in is_same]
    return found


def first_copies(fingerprints: Sequence[str]) -> list[int]:
    """For each fingerprint, the index of the first one of the same frame, which may be its own."""
    matches = first_matches(fingerprints, fingerprints)
    return [own if match is None else match for own, match in enumerate(matches)]
