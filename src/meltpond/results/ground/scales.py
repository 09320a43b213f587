"""The true size of a mask's pixels, and its way onto a map, as far as those are known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from meltpond.analysis.ground.earth import Points, is_on_earth, pixel_sides_m
from meltpond.errors import InputError
from meltpond.results.ground.placing import Placed, place_frames
from meltpond.results.ground.poses import FROM_FILES, Camera
from meltpond.results.masks.reader import StoredMask
from meltpond.results.source_frames import source_info, with_input
from meltpond.results.stored import StoredFrame, StoredResult

_PIXELS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Ground:
    """A mask on the ground.

    Attributes:
        pixel_size_m: The side of a square with the true area of a pixel in the mask's middle.
        to_ground: From (column, row), with the first pixel's corner at (0, 0), to `crs`.
    """

    name: str
    mask: StoredMask
    pixel_size_m: float | None = None
    crs: str | None = None
    to_ground: Callable[[Points], Points] | None = None
    frame: StoredFrame | None = None

    def pixel_sides_m(self, pixels: Points) -> Points:
        """The true sides of the pixels at these (column, row), as `true_sizes` takes them."""
        if not (self.crs and self.to_ground and len(pixels) and is_on_earth(self.crs)):
            return np.eye(2) * (self.pixel_size_m or 1)
        parts = np.array_split(pixels, -(-len(pixels) // _PIXELS_AT_ONCE))
        return np.concatenate([pixel_sides_m(self.to_ground, self.crs, part) for part in parts])


def _unplaced(frame: StoredFrame, mask: StoredMask) -> Ground:
    """A raster by its georeferencing, and any other mask by the pixel size that `predict` had."""
    if (place := mask.georeference) is None:
        size_m = source_info(None, frame).pixel_size_m
        return Ground(name=frame.label, mask=mask, pixel_size_m=size_m, frame=frame)
    nominal = abs(np.linalg.det(np.reshape(place.transform, (2, 3))[:, :2])) ** 0.5
    ground = Ground(
        name=frame.label,
        mask=mask,
        pixel_size_m=place.unit_m and place.unit_m * float(nominal),
        crs=place.crs,
        to_ground=lambda corners: place.to_map(corners - 0.5),
        frame=frame,
    )
    if not is_on_earth(place.crs):
        return ground
    (sides,) = ground.pixel_sides_m(np.array([mask.shape[::-1]]) / 2)
    size_m = float(np.linalg.norm(np.cross(*sides))) ** 0.5
    return replace(ground, pixel_size_m=size_m if size_m > 0 else None)


def _of_placed(crs: str, placed: Placed) -> Ground:
    return Ground(
        name=placed.frame.label,
        mask=placed.mask,
        pixel_size_m=placed.footprint.pixel_size_m,
        crs=crs,
        to_ground=lambda corners: placed.footprint.to_ground(corners - 0.5),
        frame=placed.frame,
    )


def find_ground(
    result: StoredResult,
    frames: slice,
    flight: Path | None = None,
    include_flagged: bool = False,
    camera: Camera = FROM_FILES,
) -> list[Ground]:
    """Frames are placed if they can be, and must be if a `camera` is given."""
    chosen = [(with_input(f, flight), m) for f, m in result.with_masks(include_flagged)[frames]]
    if not chosen:
        raise InputError(
            f"{result.name}: --frames selects none of its {len(result.frames)} frames."
        )
    is_flight = chosen[0][1].path.suffix == ".nc"
    has_positions = is_flight or camera.table or all(f.row.lat is not None for f, _ in chosen)
    if has_positions and not any(mask.georeference for _, mask in chosen):
        try:
            crs, placed = place_frames(chosen, None, camera=camera)
            return [_of_placed(crs, frame) for frame in placed]
        except InputError:
            if camera != FROM_FILES or (flight and is_flight):
                raise
    return [_unplaced(frame, mask) for frame, mask in chosen]
