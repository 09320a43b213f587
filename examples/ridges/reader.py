"""A reader gives a sequence of labelled frames. Yours would open files; this one draws scenes."""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from meltpond import LabelledFrame

POND, ICE, OCEAN, RIDGE, CLOUD = range(5)
KELVIN = np.array([273.6, 272.6, 274.8, 271.8, 269.5], np.float32)  # of each class


def draw_scene(seed: int, size: int = 128) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """A synthetic thermal frame of shape (1, size, size), and its mask."""
    rng = np.random.default_rng(seed)

    def patches(width: float, share: float) -> NDArray[np.bool_]:
        field = gaussian_filter(rng.normal(size=(size, size)), width)
        return field > np.quantile(field, 1 - share)

    mask = np.full((size, size), ICE, np.uint8)
    mask[patches(3, 0.15)] = POND
    mask[patches(2, 0.08) & (mask == ICE)] = RIDGE
    mask[patches(10, 0.15)] = OCEAN
    mask[patches(12, 0.08)] = CLOUD
    image = gaussian_filter(KELVIN[mask], 0.5) + rng.normal(0, 0.1, mask.shape)
    return image[None].astype(np.float32), mask


def read_scenes(count: int = 10) -> list[LabelledFrame]:
    """`count` frames, of which the last two are the test split."""
    frames = []
    for number in range(count):
        image, mask = draw_scene(number)
        split = "test" if number >= count - 2 else "train"
        frames.append(LabelledFrame(name=f"scene_{number}", image=image, mask=mask, split=split))
    return frames


if __name__ == "__main__":  # writes new scenes to classify
    np.save(sys.argv[1], np.concatenate([draw_scene(seed)[0] for seed in range(100, 106)]))
