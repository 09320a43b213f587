"""A small flight with two cameras, made and aligned once."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from builders import write_flight

from meltpond.alignment.pipeline import align
from meltpond.classes import ICE, OCEAN
from meltpond.datasets.synthetic.pairs import View, write_photographs
from meltpond.datasets.synthetic.thermal import add_camera_noise, blur, draw_mask

FRAMES, STEP_PX, SHAPE = 14, 90, (192, 256)
CLOCK_AHEAD_S, LATER_S = 67.0, 0.2
START = datetime(2022, 7, 18, 14, 29, 20)  # that of `write_flight`
COLOURS = np.array([(70, 130, 160), (215, 220, 225), (15, 22, 30)], np.float32)


@dataclass
class TwoCameras:
    """The last frame and photograph show open water."""

    flight: Path
    photographs: Path
    ground: np.ndarray
    thermal_views: list
    visible_views: list


@pytest.fixture(scope="session")
def cameras(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("cameras"), np.random.default_rng(4)
    ground = draw_mask(rng, (FRAMES * STEP_PX + 400, 400))
    rows = 200 + STEP_PX * np.arange(FRAMES)
    ground[rows[-1] - 100 :] = OCEAN
    thermal = [View(SHAPE, (200.5, row + 0.5)) for row in rows]
    visible = [
        View((300, 400), (204, row + 0.5 + LATER_S * STEP_PX), 0.7, 115, (0.03, -0.02), -0.04)
        for row in rows
    ]
    kelvin = 273 + blur(ground != ICE, 1)[None]
    frames = np.stack([add_camera_noise(rng, view.picture(kelvin)[0]) for view in thermal])
    times = [START + timedelta(seconds=n + LATER_S + CLOCK_AHEAD_S) for n in range(FRAMES)]
    colours = np.moveaxis(blur(COLOURS[ground], 0.6), -1, 0)
    write_photographs(folder / "photos", colours, dict(zip(times, visible, strict=True)))
    flight = write_flight(folder / "flight.nc", frames)
    return TwoCameras(flight, folder / "photos", ground, thermal, visible)


@pytest.fixture(scope="session")
def aligned(cameras):
    folder = cameras.flight.with_name("aligned")
    return align(cameras.flight, cameras.photographs, folder, four_band=True)
