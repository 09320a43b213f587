"""Synthetic ice as a thermal and a visible camera see it, with the true transform between them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meltpond.classes import ICE, OCEAN, POND
from meltpond.datasets.synthetic.flight import METRES_A_PIXEL, ROWS_PER_SECOND, START
from meltpond.datasets.synthetic.optical import Mask
from meltpond.datasets.synthetic.photographs.fields import distance_inside, log_uniform
from meltpond.datasets.synthetic.photographs.scenes import render_photograph
from meltpond.datasets.synthetic.thermal import (
    Field,
    Shape,
    add_camera_noise,
    draw_mask,
    render_thermal,
)
from meltpond.transforms.random_fields import smooth_noise

_FAIR_WEATHER_SEED = 1
_MOST_RENDERED_PIXELS = 350_000


def without_faint_ponds(rng: np.random.Generator, mask: Mask) -> Mask:
    """The mask as a thermal camera sees it: the smaller a pond, the more often it is missed."""
    count, pond_of_pixel, facts, _ = cv2.connectedComponentsWithStats((mask == POND).view(np.uint8))
    is_missed = rng.random(count) < 0.1 + 0.8 * np.exp(-facts[:, cv2.CC_STAT_AREA] / 60)
    return np.where((mask == POND) & is_missed[pond_of_pixel], ICE, mask).astype(np.uint8)


@dataclass(frozen=True)
class View:
    """A camera over a map of the ground. `pixel` is the size of its pixels in those of the map.

    `tilt` is the change of scale from the centre to the corner distance, along the columns and
    the rows. `distortion` is the lens's: negative for a barrel.
    """

    shape: Shape
    centre: tuple[float, float]
    pixel: float = 1.0
    degrees: float = 0.0
    tilt: tuple[float, float] = (0.0, 0.0)
    distortion: float = 0.0

    def on_ground(self, columns: Field, rows: Field) -> tuple[Field, Field]:
        """The column and the row of the map that each of these pixels shows."""
        radius = float(np.hypot(*self.shape)) / 2
        x, y = (
            (columns - (self.shape[1] - 1) / 2) / radius,
            (rows - (self.shape[0] - 1) / 2) / radius,
        )
        gain = self.pixel * radius / (1 + self.distortion * (x * x + y * y))
        gain /= 1 + self.tilt[0] * x + self.tilt[1] * y
        cosine, sine = (
            float(np.cos(np.radians(self.degrees))),
            float(np.sin(np.radians(self.degrees))),
        )
        return (
            self.centre[0] + gain * (cosine * x + sine * y),
            self.centre[1] + gain * (cosine * y - sine * x),
        )

    def mask(self, ground: Mask) -> Mask:
        """The classes that the camera sees of a map of classes."""
        classes = np.array([ground == code for code in (POND, ICE, OCEAN)], np.float32)
        return np.asarray(self.picture(classes).argmax(axis=0), np.uint8)

    def picture(self, ground: Field) -> Field:
        """What the camera sees of a (band, row, column) picture of the ground."""
        rows, columns = np.indices(self.shape, np.float32)
        x, y = (each.astype(np.float32) for each in self.on_ground(columns, rows))
        seen = [cv2.remap(b, x, y, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT) for b in ground]
        return np.array(seen, np.float32)

    def photograph(self, rng: np.random.Generator, ground: Mask) -> Field:
        """A (band, row, column) photograph in random weather. A large one is an enlargement."""
        factor = max(1, float(np.sqrt(self.shape[0] * self.shape[1] / _MOST_RENDERED_PIXELS)))
        rows, columns = (round(side / factor) for side in self.shape)
        small = replace(self, shape=(rows, columns), pixel=self.pixel * factor)
        bands = render_photograph(rng, small.mask(ground), small.pixel * METRES_A_PIXEL)
        return np.array([cv2.resize(band, self.shape[::-1]) for band in bands], np.float32)


@dataclass(frozen=True)
class SyntheticPair:
    """A (1, row, column) frame in kelvin, a (3, row, column) photograph, and their cameras."""

    thermal: Field
    visible: Field
    thermal_view: View
    visible_view: View

    def errors_px(self, thermal: NDArray[np.float64], visible: NDArray[np.float64]) -> Field:
        """How far apart on the ground (point, 2) columns and rows of the two images are."""
        ours = self.thermal_view.on_ground(*thermal.astype(np.float32).T)
        theirs = self.visible_view.on_ground(*visible.astype(np.float32).T)
        return np.asarray(np.hypot(*np.subtract(ours, theirs)) / self.thermal_view.pixel)


def synthetic_pair(seed: int, shape: Shape = (480, 640)) -> SyntheticPair:
    """A thermal frame of this shape and a photograph of the same ice.

    The photograph has any rotation, pixels from 8 times smaller to 1.5 times larger, a quarter
    to four times the footprint, perspective and lens distortion. One pair in three has warm ice.
    """
    rng = np.random.default_rng(seed)
    footprint = log_uniform(rng, 0.5, 2)
    ratio = log_uniform(rng, 0.67, min(8, 5 / footprint))
    rows, columns = (round(side * footprint * ratio) for side in shape)
    side = round(1.1 * np.hypot(*shape) * max(1, footprint))
    mask = draw_mask(rng, (side, side), cover=rng.uniform(0.7, 1))

    thermal_view = View(shape, (side / 2, side / 2), distortion=rng.uniform(-0.03, 0.03))
    play = min(shape) * (0.05 + 0.3 * abs(footprint - 1))
    column, row = side / 2 + rng.uniform(-play, play, 2)
    visible_view = View(
        shape=(rows, columns),
        centre=(float(column), float(row)),
        pixel=1 / ratio,
        degrees=rng.uniform(0, 360),
        tilt=(rng.uniform(-0.08, 0.08), rng.uniform(-0.08, 0.08)),
        distortion=rng.uniform(-0.08, 0.04),
    )
    kelvin = render_thermal(rng, without_faint_ponds(rng, thermal_view.mask(mask)))
    if rng.random() < 1 / 3:
        kelvin = 2 * kelvin.mean() - kelvin
    return SyntheticPair(
        thermal=add_camera_noise(rng, kelvin)[None],
        visible=visible_view.photograph(rng, mask),
        thermal_view=thermal_view,
        visible_view=visible_view,
    )


def write_photographs(folder: Path, ground: Field, views: Mapping[datetime, View]) -> None:
    """Save what each view shows of a (3, row, column) picture, as a JPEG named by its time."""
    folder.mkdir(parents=True, exist_ok=True)
    for time, view in views.items():
        levels = np.moveaxis(view.picture(ground), 0, -1).round().astype(np.uint8)
        name = f"{time:%Y%m%d_%H%M%S}_{time.microsecond // 1000:03d}.jpg"
        Image.fromarray(levels).save(folder / name, quality=90)


def photographs_of_flight(
    folder: Path, truth: NDArray[np.uint8], clock_ahead_s: float, scale: float = 1.5
) -> list[View]:
    """Photograph the ground of `synthetic_flight`, whose true masks are `truth`.

    The camera is turned and tilted, has pixels `scale` times smaller, and fires a little after
    each frame. It also shows small ponds that the frames lack.

    Returns:
        Each photograph's view of the ground, on which frame 0 has its first pixel at (0, 0).
    """
    rng, (rows, columns) = np.random.default_rng(_FAIR_WEATHER_SEED), truth.shape[1:]
    ground = np.vstack([*truth[:-1, :ROWS_PER_SECOND], truth[-1]])
    hollows = smooth_noise(np.random.default_rng(0), ground.shape, 7) > 1.9
    ground[hollows & (distance_inside(ground == ICE) > 3)] = POND
    views = {
        START + timedelta(seconds=second + clock_ahead_s): View(
            shape=(round(scale * 0.95 * rows), round(scale * columns)),
            centre=(columns / 2 + 15, (rows - 1) / 2 + second * ROWS_PER_SECOND),
            pixel=1 / scale,
            degrees=168,
            tilt=(0.03, -0.02),
            distortion=-0.04,
        )
        for second in (np.arange(len(truth)) + 0.25).tolist()
    }
    colours = render_photograph(rng, ground, METRES_A_PIXEL)
    white = np.percentile(colours, 99, axis=(1, 2), keepdims=True).astype(np.float32)
    write_photographs(folder, (colours * (235 / white)).clip(max=255), views)
    return list(views.values())
