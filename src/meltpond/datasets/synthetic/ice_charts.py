"""Synthetic satellite patches with their ice charts, written in the layout of the Kaggle set."""

from datetime import datetime, timedelta
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meltpond.classes import CHART_CODES, LAND_CODE
from meltpond.datasets.synthetic.thermal import Field, Shape, blur, polygons
from meltpond.io.files import whole_file
from meltpond.transforms.random_fields import smooth_noise

_FINE = 3  # floes are drawn this much finer than pixels, most of which are then mixed
_DATES_A_PATCH = 3
_POLYGON_PX = 40
# The share of ice that is drawn, where it is not the code's concentration.
_TRACES = {1: 0.03, 2: 0.01}
# Near infrared, red and green, under a high sun.
_WATER, _ICE, _TUNDRA = np.array([(14, 24, 40), (205, 228, 236), (140, 84, 74)], np.float32)


def _chart(seed: int, patch: int, shape: Shape) -> NDArray[np.uint8]:
    """Polygons of any concentration, beside a coast that a patch keeps from date to date."""
    rng, place = np.random.default_rng([0, seed]), np.random.default_rng([1, patch])
    cells = polygons(rng, shape, _POLYGON_PX)
    sea = np.array([code for code in CHART_CODES if code != LAND_CODE], np.uint8)
    chart = np.resize(rng.permutation(sea), cells.max() + 1)[cells]
    height = smooth_noise(place, shape, 50) + 0.2 * smooth_noise(place, shape, 8)
    chart[height > np.quantile(height, 1 - 0.25 * (patch % 2))] = LAND_CODE
    return np.asarray(chart, np.uint8)


def draw_floes(rng: np.random.Generator, chart: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Ice on a finer grid than the chart's, covering just the share that each code stands for."""
    fine = np.kron(chart, np.ones((_FINE, _FINE), np.uint8))
    shape, ice = (fine.shape[0], fine.shape[1]), np.zeros(fine.shape, bool)
    for code in np.unique(chart[chart != LAND_CODE]).tolist():
        size_px = _FINE * rng.uniform(1.2, 3.5)
        field = smooth_noise(rng, shape, size_px) + 0.4 * smooth_noise(rng, shape, size_px / 2)
        share = _TRACES.get(code, (CHART_CODES[code] or 0) / 10)
        ranks = field[fine == code].argsort().argsort()
        ice[fine == code] = ranks < round(share * ranks.size)
    return ice


def _render(rng: np.random.Generator, chart: NDArray[np.uint8], time: datetime) -> Field:
    shape = (chart.shape[0], chart.shape[1])
    floes = draw_floes(rng, chart).astype(np.float32)
    cover = blur(cv2.resize(floes, shape[::-1], interpolation=cv2.INTER_AREA), 0.4)[..., None]
    ice = _ICE * (1 + 0.03 * smooth_noise(rng, shape, 12)[..., None])
    snow = (rng.uniform(-0.4, 0.9) + 0.2 * smooth_noise(rng, shape, 4)).clip(0, 1)[..., None]
    land = (snow * _ICE + (1 - snow) * _TUNDRA) * (
        1 + 0.05 * smooth_noise(rng, shape, 3)[..., None]
    )
    surface = np.where((chart == LAND_CODE)[..., None], land, cover * ice + (1 - cover) * _WATER)
    season = np.cos(2 * np.pi * (time.timetuple().tm_yday - 172) / 365)
    sun = 0.78 + 0.22 * season - 0.03 * abs(time.hour - 18)
    haze = (rng.uniform(0, 0.12) * (1 + 0.5 * smooth_noise(rng, shape, 40))).clip(0)[..., None]
    seen = sun * (surface * (1 - haze) + 220 * haze) + rng.normal(0, 1.2, surface.shape)
    return np.asarray(seen.clip(1, 255), np.float32)


def write_synthetic_charts(folder: Path, count: int, size: int) -> None:
    """Write `Images/` and `Masks/`. A file that is there already is left as it is."""
    for seed in range(count):
        rng, patch = np.random.default_rng([2, seed]), 1 + seed // _DATES_A_PATCH
        day, hour = int(rng.integers(60, 300)), int(rng.integers(16, 20))
        time = datetime(2016 + seed % _DATES_A_PATCH, 1, 1) + timedelta(days=day, hours=hour)
        chart, name = _chart(seed, patch, (size, size)), f"P{patch}-{time:%Y%m%d%H}"
        image = _render(rng, chart, time).round().astype(np.uint8)
        for file, values in ((f"Images/{name}.jpg", image), (f"Masks/{name}-mask.png", chart)):
            if not (folder / file).exists():
                with whole_file(folder / file) as partial:
                    Image.fromarray(values).save(partial, quality=92)
