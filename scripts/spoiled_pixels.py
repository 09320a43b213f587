"""How many of a frame's other pixels keep their class when up to 5 % of it is spoiled.

python scripts/spoiled_pixels.py FOLDER_OF_THERMAL_FRAMES [MODEL]
"""

import sys
from pathlib import Path

import cv2
import numpy as np

import meltpond
from meltpond.io.folders import list_inputs
from meltpond.io.images.reader import read_image

SEED = 0


def stuck_columns(kelvin, rng):
    kelvin[:, rng.choice(kelvin.shape[1], kelvin.shape[1] // 20, replace=False)] = 400


def stuck_within_range(kelvin, rng):
    kelvin[:, rng.choice(kelvin.shape[1], kelvin.shape[1] // 50, replace=False)] = kelvin.max()


def telemetry_rows(kelvin, rng):
    rows = len(kelvin) // 20
    kelvin[-rows:] = rng.uniform(1, 600, kelvin[-rows:].shape)


def bad_pixels(kelvin, rng):
    is_bad = rng.random(kelvin.shape) < 0.05
    kelvin[is_bad] += rng.uniform(-30, 30, is_bad.sum())


def salt_and_pepper(kelvin, rng):
    is_bad = rng.random(kelvin.shape) < 0.02
    kelvin[is_bad] = rng.choice([kelvin.min(), kelvin.max()], is_bad.sum())


def ship(kelvin, rng):
    rows, columns = np.indices(kelvin.shape) / np.reshape(kelvin.shape, (2, 1, 1)) - 0.5
    hull = cv2.GaussianBlur(np.float32(np.hypot(rows / 0.07, columns / 0.22) < 1), (5, 5), 0.8)
    kelvin += hull * (15 + rng.normal(0, 1, kelvin.shape))


def skid(kelvin, rng):
    rows = len(kelvin) // 10
    kelvin[:rows, : 5 * rows] = rng.normal(kelvin.mean() + 15, 0.3, kelvin[:rows, : 5 * rows].shape)


def zero_celsius_corner(kelvin, rng):
    kelvin[np.indices(kelvin.shape).sum(axis=0) < 0.31 * len(kelvin)] = 273.15


def main():
    model = meltpond.load_model(sys.argv[2] if len(sys.argv) > 2 else "tir")
    greys = [read_image(path)[0] for path in list_inputs(Path(sys.argv[1]))]
    frames = [272 + 3 * (grey - grey.min()) / np.ptp(grey) for grey in greys]
    masks = [meltpond.segment(frame, model) for frame in frames]
    faults = [stuck_columns, stuck_within_range, telemetry_rows, bad_pixels, salt_and_pepper]
    for spoil in [*faults, ship, skid, zero_celsius_corner]:
        rng, kept = np.random.default_rng(SEED), []
        for frame, mask in zip(frames, masks, strict=True):
            spoil(spoiled := frame.copy(), rng)
            kept.append(np.mean((meltpond.segment(spoiled, model) == mask)[spoiled == frame]))
        print(f"{spoil.__name__}: mean {np.mean(kept):.3f}, worst frame {min(kept):.3f}")


if __name__ == "__main__":
    main()
