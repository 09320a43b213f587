"""The GLCM texture against scikit-image's loop over pixels, on one core, in the same run.

python scripts/benchmark_texture.py [IMAGE]
"""

import argparse
import statistics
import time
import timeit
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from skimage.feature import graycomatrix, graycoprops

from meltpond.io.images.reader import read_image
from meltpond.transforms.texture import LEVELS, glcm_texture

PROPERTIES = ("entropy", "ASM", "contrast", "homogeneity", "dissimilarity")
LOOPED_SIDE = 48


def loop_over_pixels(levels: NDArray[np.uint8]) -> NDArray[np.float64]:
    padded, result = np.pad(levels, 2, mode="reflect"), np.empty((5, *levels.shape))
    for row, column in np.ndindex(levels.shape):
        window = padded[row : row + 5, column : column + 5]
        matrices = graycomatrix(window, [1], np.arange(8) * np.pi / 4, LEVELS)
        pooled = matrices.sum(axis=3, keepdims=True)
        result[:, row, column] = [graycoprops(pooled, name)[0, 0] for name in PROPERTIES]
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path, nargs="?", help="of 8 bits; by default, noise")
    path = parser.parse_args().image
    band = read_image(path)[0] if path else np.random.default_rng(0).integers(256, size=(512, 512))
    levels = np.nan_to_num(band).astype(np.uint8) >> 2
    corner = levels[:LOOPED_SIDE, :LOOPED_SIDE]
    start = time.perf_counter()
    expected = loop_over_pixels(corner)
    theirs = (time.perf_counter() - start) / corner.size
    difference = np.abs(glcm_texture(corner) - expected) / np.maximum(expected, 1)
    seconds = timeit.repeat(lambda: glcm_texture(levels), number=1, repeat=7)
    ours = statistics.median(seconds) / levels.size
    print(f"scikit-image: {1e6 * theirs:.0f} microseconds a pixel and band")
    print(f"meltpond: {1e6 * ours:.3f}, {theirs / ours:,.0f} times as fast")
    print(f"Largest difference: {difference.max():.1e}")


if __name__ == "__main__":
    main()
