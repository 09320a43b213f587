"""Data for the notebooks: real where it is at hand, and otherwise synthetic. Each says which."""

import subprocess
import sys
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from PIL import Image

from meltpond.datasets.loading import DataConfig, load_dataset
from meltpond.datasets.published import data_folder, is_fetched
from meltpond.datasets.synthetic.flight import METRES_A_PIXEL, synthetic_flight
from meltpond.datasets.synthetic.optical import render_optical
from meltpond.datasets.synthetic.pairs import photographs_of_flight
from meltpond.datasets.synthetic.thermal import add_camera_noise, draw_mask, render_thermal
from meltpond.errors import TrainingError
from meltpond.inference.pipeline import predict
from meltpond.transforms.normalisation import to_grey

_THERMAL_SIDE, _VISIBLE_SIDE = 240, 320
VISIBLE_CROP = (_THERMAL_SIDE / _VISIBLE_SIDE,) * 2
VISIBLE_CLOCK_AHEAD_S = 2
PIXEL_SIZE_M = METRES_A_PIXEL  # about that of the published frames too


@dataclass(frozen=True)
class Example:
    """`source` is a path, or the name of a labelled set."""

    source: str
    origin: str

    def __repr__(self) -> str:
        return self.origin


def labelled_set() -> Example:
    if is_fetched("published"):
        return Example("published", "Real data: the 16 published frames, labelled by people.")
    return Example("synthetic", "Synthetic scenes. For real frames, run `meltpond data fetch`.")


def held_out_images(folder: Path) -> Example:
    """The test frames of `labelled_set`, which no shipped model has seen, as a folder of images."""
    labelled = labelled_set()
    folder.mkdir(parents=True, exist_ok=True)
    for frame in load_dataset(DataConfig(labelled.source)).split("test"):
        Image.fromarray(frame.image[0]).save(folder / f"{frame.name}.tif")
    return Example(str(folder), f"{labelled.origin} Its test frames.")


def flight(folder: Path, frames: int = 36, hover: int = 0) -> Example:
    """The first published flight in the data folder, or else a synthetic one."""
    if real := sorted(data_folder().glob("IRdata_*.nc")):
        return Example(str(real[0]), f"Real data: {real[0].name}.")
    synthetic_flight(folder / "synthetic_flight.nc", frames, seed=1, hover=hover)
    origin = "A synthetic flight. Put an IRdata_*.nc file into the data folder for a real one."
    return Example(str(folder / "synthetic_flight.nc"), origin)


def track(folder: Path) -> Example:
    """The first published track in the data folder, or else the result of `flight`."""
    if real := sorted(data_folder().glob("tracks/*_fraction.csv")):
        return Example(str(real[0]), f"Real data: the published track {real[0].name}.")
    flown = flight(folder)
    return Example(str(predict(flown.source, folder / "track").results[0].table), flown.origin)


def sensor_pair(folder: Path, frames: int = 24) -> tuple[Example, Example]:
    """One synthetic scene as both sensors see it. The camera sees wider, and its clock is ahead."""
    rng, step, rim = np.random.default_rng(0), 80, (_VISIBLE_SIDE - _THERMAL_SIDE) // 2
    ground = draw_mask(rng, (_VISIBLE_SIDE + step * frames, _VISIBLE_SIDE))
    kelvin, colour = render_thermal(rng, ground), np.moveaxis(render_optical(rng, ground), 0, -1)
    for number in range(frames):
        view, time = slice(number * step, number * step + _VISIBLE_SIDE), datetime(2022, 7, 18, 15)
        grey = to_grey(add_camera_noise(rng, kelvin[view][rim:-rim, rim:-rim])[None])
        for sensor, image, ahead in (
            ("tir", grey, 0),
            ("visible", colour[view], VISIBLE_CLOCK_AHEAD_S),
        ):
            (folder / sensor).mkdir(parents=True, exist_ok=True)
            name = f"{sensor}_{time + timedelta(seconds=number + ahead):%Y%m%d_%H%M%S}.png"
            Image.fromarray(image.astype(np.uint8)).save(folder / sensor / name)
    origin = "Synthetic: one generated scene, seen by both sensors. No real pair is at hand."
    return Example(str(folder / "tir"), origin), Example(str(folder / "visible"), origin)


def flight_with_photographs(folder: Path, frames: int = 16) -> tuple[Example, Example]:
    """A synthetic flight, and photographs from a camera that is turned and has a wrong clock."""
    path, photographs = folder / "two_cameras.nc", folder / "photographs"
    photographs_of_flight(photographs, synthetic_flight(path, frames, seed=2), clock_ahead_s=97)
    origin = "Synthetic: a thermal flight, and photographs whose clock is 97 s ahead."
    return Example(str(path), origin), Example(str(photographs), origin)


def train(*overrides: str) -> str:
    """Run `meltpond train` in a process of its own, and return what it printed."""
    command = [sys.executable, "-m", "meltpond", "train", *overrides]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise TrainingError(finished.stderr.strip().splitlines()[-1])
    return finished.stdout
