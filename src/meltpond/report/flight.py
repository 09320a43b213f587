"""A picture of a flight's frames and masks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.io.files import whole_file
from meltpond.io.flights.reader import open_flight
from meltpond.io.netcdf import LOCK, open_netcdf
from meltpond.report.figures import frames_figure
from meltpond.transforms.normalisation import to_grey


def draw_flight(
    path: Path, flight: Path, classified: Path, truth: NDArray[np.uint8], indices: Sequence[int]
) -> None:
    frames = open_flight(flight).read(indices)
    with open_netcdf(classified) as result, LOCK:
        masks = np.asarray(result["surface_class"][list(indices)])
    columns = [
        (f"Frame {index}", (to_grey(frame), truth[index], mask))
        for index, frame, mask in zip(indices, frames, masks, strict=True)
    ]
    with whole_file(path) as partial:
        frames_figure(columns, ("Temperature", "Truth", "Prediction")).savefig(partial)
