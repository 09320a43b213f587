"""The time and memory of `meltpond report` on an expedition of 16 flights of 5,000 frames.

The flights are synthetic, with 480 x 640 frames in the published layout. They are links to one
file of 4 GB, whose true masks stand for the model's. Their tracks and fractions are simulated.
The baseline is the reading of one frame, which decompresses 625. Run this on Linux or macOS:

python scripts/benchmark_report.py [--keep FOLDER]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import zlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from scipy.signal import lfilter

from meltpond.analysis.fractions import PixelCounts
from meltpond.analysis.ground.earth import moved_by
from meltpond.classes import SURFACE
from meltpond.datasets.synthetic.thermal import add_camera_noise, draw_mask, render_thermal
from meltpond.io.flights.reader import open_flight
from meltpond.io.frames import FrameInfo
from meltpond.models.card import read_card
from meltpond.models.loading import find_model
from meltpond.results.fraction_table import FrameRow, format_fractions
from meltpond.results.frame_facts import FrameFacts
from meltpond.results.ground.outline_file import outline_path, write_outlines
from meltpond.results.ground.outlines import located
from meltpond.results.ground.poses import Camera
from meltpond.results.masks.classification import Classification, Deflated
from meltpond.results.masks.classified_flights import write_classified_flight
from meltpond.results.reading import counted_row, results_of_table
from meltpond.results.record import FinishedFile, Record, write_record
from meltpond.version import __version__

FLIGHTS, FRAMES, SHAPE, CHUNK = 16, 5000, (480, 640), (625, 60, 80)
CYCLE, ROWS_A_SECOND, SPEED = 25, 80, 46  # the ground repeats after so many frames


def write_flight(path: Path) -> list[Deflated]:
    """Write the flight, and return its masks. Each chunk is compressed once and written 8 times."""
    rng = np.random.default_rng(0)
    ground = draw_mask(rng, (CYCLE * ROWS_A_SECOND, SHAPE[1]))
    kelvin = render_thermal(rng, ground)
    views = [(np.arange(SHAPE[0]) - n * ROWS_A_SECOND) % len(ground) for n in range(CYCLE)]
    frames = np.array([add_camera_noise(rng, kelvin[view]) for view in views], np.float32)
    with netCDF4.Dataset(path, "w") as flight:
        for name, size in zip("txy", (FRAMES, *SHAPE), strict=True):
            flight.createDimension(name, size)
        layout = {"zlib": True, "shuffle": False, "chunksizes": CHUNK}
        flight.createVariable("Ts", "f4", tuple("txy"), **layout).units = "K"
    with h5py.File(path, "a") as flight:
        for top, left in np.mgrid[: SHAPE[0] : CHUNK[1], : SHAPE[1] : CHUNK[2]].reshape(2, -1).T:
            block = frames[
                np.arange(CHUNK[0]) % CYCLE, top : top + CHUNK[1], left : left + CHUNK[2]
            ]
            packed = zlib.compress(block.tobytes(), 1)
            for first in range(0, FRAMES, CHUNK[0]):
                flight["Ts"].id.write_direct_chunk((first, top, left), packed)
    masks = [Deflated.of(ground[view]) for view in views]
    return [masks[number % CYCLE] for number in range(FRAMES)]


def simulated_rows(rng: np.random.Generator, name: str, start: datetime) -> list[FrameRow]:
    """A track that wanders and hovers once, over ice that changes slowly."""
    turns, ponding, cover, drift = lfilter([0.1], [1, -0.995], rng.normal(size=(4, FRAMES)))
    heading = rng.uniform(0, 7) + np.cumsum(turns) / 300 + np.linspace(0, 6, FRAMES)
    steps = np.c_[np.sin(heading), np.cos(heading)] * SPEED
    steps[2000:2300] = 0
    positions = moved_by(rng.uniform((2, 80.5), (14, 82)), steps.cumsum(axis=0)).tolist()
    pixels = SHAPE[0] * SHAPE[1]
    floes = pixels / (1 + np.exp(-1 - cover))
    ponds = floes * rng.uniform(0.08, 0.2) * np.exp(ponding / 3)
    rows = []
    for number, (lon, lat) in enumerate(positions):
        pond, floe, ice_k = int(ponds[number]), int(floes[number]), 273 + float(drift[number]) / 4
        info = FrameInfo(time=start + timedelta(seconds=number), lat=lat, lon=lon)
        row = counted_row(number, name, info, PixelCounts(pond, floe - pond, pixels - floe, 0))
        rows.append(
            replace(
                row,
                confidence=rng.uniform(0.8, 1),
                flags=("frozen",) if number % 400 < 3 else (),
                pond_temperature_k=ice_k + rng.normal(0.6, 0.15),
                ice_temperature_k=ice_k,
                ocean_temperature_k=ice_k + rng.normal(1.1, 0.3),
            )
        )
    return rows


def write_expedition(folder: Path) -> None:
    rng, out = np.random.default_rng(0), folder / "results"
    out.mkdir(parents=True)
    masks, counts = write_flight(folder / "flight.nc"), PixelCounts()
    made_by = {"model": read_card(find_model("tir")).hash, "version": __version__}
    facts = [FrameFacts(number, counts, None, (), "", 0, None) for number in range(FRAMES)]
    for day in range(FLIGHTS):
        start = datetime(2022, 7, 15, 10, tzinfo=UTC) + timedelta(days=day)
        name = f"IRdata_{start:%y%m%d_%H%M%S}"
        rows, table = simulated_rows(rng, f"{name}.nc", start), out / f"{name}_fractions.csv"
        if not day:
            flight = open_flight(folder / "flight.nc")
            result = Classification(flight, SURFACE, made_by, rows, masks, None)
            write_classified_flight(folder / "masks.nc", result, SHAPE)
        os.link(folder / "flight.nc", folder / f"{name}.nc")
        os.link(folder / "masks.nc", out / f"{name}_classified.nc")
        table.write_text(format_fractions(rows))
        files = {f"{name}.nc": FinishedFile("", {f"{name}_classified.nc": ""}, facts)}
        record = Record(made_by, table_sha256=name, files=files, input=(f"../{name}.nc",))
        write_record(out / f"{name}_record.json", record, SURFACE.legend)
        (placed,) = located(results_of_table(table, rows), Camera(63, 300))
        write_outlines(outline_path(table), placed.frames, record.table_sha256)


def measure(*arguments: object) -> tuple[float, float, float]:
    """The seconds, the CPU seconds and the peak GiB of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {arguments}")
    memory = usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="keep the expedition here, or use it again")
    parser.add_argument("--write-only", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.write_only:
        write_expedition(arguments.keep)
        return
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        if not (folder / "results").exists():
            # In a process of its own: a child's peak memory starts from its parent's.
            measure(__file__, "--keep", folder, "--write-only")
        read = "import sys, meltpond; meltpond.open_flight(sys.argv[1])[0]"
        _, baseline, _ = measure("-c", read, folder / "flight.nc")
        seconds, cpu, memory = measure("-m", "meltpond", "report", folder / "results")
        size = (folder / "results" / "report.html").stat().st_size / 1e6
    print(f"Baseline: {baseline:.1f} CPU seconds")
    print(
        f"Report of {FLIGHTS} flights of {FRAMES:,} frames: {seconds:.0f} s, {cpu:.0f} CPU s, "
        f"{cpu / baseline:.1f} times the baseline, {memory:.2f} GiB, a page of {size:.1f} MB"
    )


if __name__ == "__main__":
    main()
