"""Finding a classified flight's frames on the ground."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from meltpond.analysis.ground.footprints import Footprint, fit_footprint
from meltpond.errors import InputError
from meltpond.io.flights.positions import open_positions
from meltpond.io.flights.reader import Flight
from meltpond.progress import SILENT, Progress
from meltpond.results.masks.reader import StoredMask
from meltpond.results.reading import StoredFrame

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Placed:
    frame: StoredFrame
    mask: StoredMask
    footprint: Footprint


def _is_from(flight: Flight, frame: StoredFrame) -> bool:
    """Whether the flight has this frame, at the time and the latitude of its row."""
    row = frame.row
    if row.frame >= len(flight):
        return False
    info = flight.info(row.frame)
    seconds = (info.time - row.time).total_seconds() if info.time and row.time else 0
    return abs(seconds) < 0.01 and abs((info.lat or 0) - (row.lat or 0)) < 1e-4


def place_frames(
    frames: Sequence[tuple[StoredFrame, StoredMask]],
    flight: Path | None,
    progress: Progress = SILENT,
) -> tuple[str, list[Placed]]:
    """The map's CRS, and the frames whose pixels have positions."""
    frames = sorted(frames, key=lambda pair: pair[0].row.frame)
    first, mask = frames[0]
    if not (flight := flight or first.source):
        raise InputError(
            f"{mask.path}: its flight, which has the pixels' positions, is not where it was. "
            "Give it with --flight."
        )
    positions, shape = open_positions(flight), mask.shape
    if positions.east.frame_shape != shape or not all(
        _is_from(positions.east, f) for f, _ in frames
    ):
        raise InputError(
            f"{flight}: is not the flight of {mask.path.name}. Give that with --flight."
        )
    placed = []
    progress.start("Placing", len(frames), "frames")
    points = positions.control_points([frame.row.frame for frame, _ in frames])
    for pair, lattice in zip(frames, points, strict=True):
        if footprint := fit_footprint(shape, *lattice):
            placed.append(Placed(*pair, footprint))
        progress.advance()
    progress.finish()
    if not placed:
        raise InputError(f"{flight}: no frame has usable xd and yd. Georeference the flight again.")
    if len(placed) < len(frames):
        _log.warning(
            "%d frames have no usable positions, and are left out.", len(frames) - len(placed)
        )
    return positions.crs, placed
