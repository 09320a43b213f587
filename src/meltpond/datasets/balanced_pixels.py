"""Class-balanced samples of labelled pixels, and folds of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA
from meltpond.datasets.labelled import LabelledFrame, LabelledSet

MOST_OF_A_CLASS = 0.2  # a denser sample would be of neighbours, which tell the same
SCORED_OF_A_CLASS = 2000  # the paper tests on about 1,600
_SEED = 0  # the sample belongs to the data, so every model is scored on the same pixels


def with_sample(frame: LabelledFrame, sample: NDArray[np.intp]) -> LabelledFrame:
    return frame.with_details(sample=np.sort(sample))


def sample_pixels(frames: Sequence[LabelledFrame], per_class: int) -> list[LabelledFrame]:
    """The frames, with `per_class` pixels of each class drawn evenly from all of them.

    No class gives more than a fifth of its pixels.
    """
    rng = np.random.default_rng(_SEED)
    counts = np.array([[f.class_counts.get(code, 0) for code in range(NODATA)] for f in frames])
    chosen: list[list[NDArray[np.intp]]] = [[np.empty(0, np.intp)] for _ in frames]
    for code in np.flatnonzero(counts.sum(axis=0)):
        ends = counts[:, code].cumsum()
        size = min(per_class, int(MOST_OF_A_CLASS * ends[-1]))
        drawn = np.sort(rng.choice(ends[-1], size, replace=False))
        for number, own in enumerate(np.split(drawn, np.searchsorted(drawn, ends[:-1]))):
            if own.size:
                start = ends[number] - counts[number, code]
                chosen[number].append(np.flatnonzero(frames[number].mask == code)[own - start])
    return [with_sample(f, np.concatenate(parts)) for f, parts in zip(frames, chosen, strict=True)]


def with_samples(dataset: LabelledSet, pixels: int) -> LabelledSet:
    """The set with about `pixels` sampled from its training split, and its test split's sample."""
    sizes = {"train": max(1, pixels // len(dataset.scheme)), "test": SCORED_OF_A_CLASS}
    splits = [sample_pixels(frames, n) for s, n in sizes.items() if (frames := dataset.split(s))]
    sampled = {frame.name: frame for split in splits for frame in split}
    return replace(dataset, frames=tuple(sampled[frame.name] for frame in dataset.frames))


def sampled_classes(frames: Sequence[LabelledFrame]) -> NDArray[np.uint8]:
    return np.concatenate([frame.mask.ravel()[frame.sample] for frame in frames])


def select_pixels(frames: Sequence[LabelledFrame], kept: NDArray[np.bool_]) -> list[LabelledFrame]:
    """The frames that still have a sample, when only some of all their sampled pixels are kept."""
    parts = np.split(kept, np.cumsum([frame.sample.size for frame in frames[:-1]], dtype=int))
    return [
        with_sample(f, f.sample[own]) for f, own in zip(frames, parts, strict=True) if own.any()
    ]
