"""Small files in the real formats, and stand-in segmenters, for the tests."""

import csv
import signal
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import h5py
import netCDF4
import numpy as np
import rasterio
from PIL import Image

from meltpond.datasets.synthetic.optical import optical_scene
from meltpond.datasets.synthetic.thermal import thermal_scene
from meltpond.inference.classify import Classified
from meltpond.inference.pipeline import predict
from meltpond.models.card import ModelCard, NetworkSpec

MELTPOND = [sys.executable, "-m", "meltpond"]
# A run of a few seconds. It is a real one, but learns little.
TINY = [
    "+experiment=demo",
    "data.scenes=4",
    "data.scene_size=96",
    "model.widths=[8,8]",
    "model.decoder_widths=[8]",
    "patches.size=64",
    "patches.batch_size=2",
    "trainer.epochs=2",
    "trainer.pixels_per_epoch=24576",
    "trainer.device=cpu",
    "trainer.precision=32-true",
    "trainer.threads=1",
]


def scenes(count, shape=(96, 128), first_seed=0):
    """Frames in kelvin and their masks, both (frame, row, column)."""
    made = [thermal_scene(first_seed + i, shape) for i in range(count)]
    return np.stack([image[0] for image, _ in made]), np.stack([mask for _, mask in made])


def stretch(frame):
    return ((frame - frame.min()) / np.ptp(frame) * 255).round().astype(np.uint8)


def save_image(path, values, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(values).save(path, **options)
    return path


def write_flight(path, frames, depth=4, **track):
    """A flight in the published layout, whose chunks are `depth` frames deep."""
    count, rows, columns = frames.shape
    track = {"time": 52_160 + np.arange(count), "lat": 80.5, "lon": 8.25, **track}
    with netCDF4.Dataset(path, "w") as flight:
        for name, size in (("x", rows), ("y", columns), ("t", count)):
            flight.createDimension(name, size)
        chunks = (min(depth, count), -(-rows // 2), -(-columns // 3))
        for name, units, values in (("xd", "m", 0), ("Ts", "K", frames), ("yd", "m", 0)):
            stack = flight.createVariable(name, "f4", ("t", "x", "y"), zlib=True, chunksizes=chunks)
            stack.units = units
            stack[:] = values
        flight.createVariable("grad", "f4", ("x", "y")).units = "K"
        for name, values in track.items():
            flight.createVariable(name, "f4", ("t",))[:] = values
        flight["time"].units = "seconds since 2022-07-18 00:00:00"
    return path


def write_labelled_folder(folder, count=4, shape=(96, 96)):
    for number, (frame, mask) in enumerate(zip(*scenes(count, shape), strict=True)):
        save_image(folder / "images" / f"f{number}.png", stretch(frame))
        save_image(folder / "masks" / f"f{number}.png", mask)
    return folder


def photograph(seed=1, shape=(192, 256)):
    """A synthetic photograph as uint8 (band, row, column), and its mask."""
    image, mask = optical_scene(seed, shape)
    return np.nan_to_num(image).astype(np.uint8), mask


def save_photograph(path, image, **options):
    return save_image(path, np.ascontiguousarray(np.moveaxis(image, 0, -1)), **options)


def write_raster(path, image, west=500_000, **profile):
    """A raster in the NSIDC polar stereographic projection, with pixels of half a metre."""
    bands, rows, columns = image.shape
    transform = rasterio.Affine(0.5, 0, west, 0, -0.5, -800_000)
    profile = {"driver": "GTiff", "crs": "EPSG:3413", "transform": transform, **profile}
    with rasterio.open(
        path, "w", height=rows, width=columns, count=bands, dtype=image.dtype, **profile
    ) as raster:
        raster.write(image)
    return path


def read_mask(path):
    with rasterio.open(path) as raster:
        return raster.read(1)


def write_result(name, masks, folder=Path("out")):
    """Our files for these masks, through `predict` with a model that reads them off its input.

    `name` is a flight, a raster, or a folder for which `masks` has a mask for each file's name.
    """
    path = Path(name)
    if isinstance(masks, dict):
        for file, mask in masks.items():
            save_image(path / file, mask + np.uint8(1))
    elif path.suffix == ".tif":
        write_raster(path, np.where(masks == 255, 0, masks + 1).astype(np.uint8)[None], nodata=0)
    return predict_codes(path, folder)


def predict_codes(path, folder):
    """Classify an input whose values are the class codes plus 1."""

    def read_off(model, frames, *_):
        masks = [np.nan_to_num(frame[0] - 1, nan=255).round().astype(np.uint8) for frame in frames]
        return [
            Classified(m, np.zeros((3, *m.shape), "f4"), float(np.mean(m == 1)), "", ())
            for m in masks
        ]

    with mock.patch("meltpond.inference.work.classify", read_off):
        predict(path, folder, "tir", polarity="cold-ice")
    return Path(folder)


def write_mapped_flight(path, ground, step=20, rows=60, heading=0.0):
    """A flight along the rows of `ground`, in pixels of 0.5 m, whose values are its codes plus 1.

    The ground's first pixel is centred on (1000.25, 2000.25) m, and at heading 0 rows run north.
    """
    tops = range(0, len(ground) - rows + 1, step)
    write_flight(path, np.stack([ground[top : top + rows] + 1.0 for top in tops]))
    along, across = np.indices(ground.shape) * 0.5
    sin, cos = np.sin(np.radians(heading)), np.cos(np.radians(heading))
    places = {
        "xd": 1000.25 + across * cos + along * sin,
        "yd": 2000.25 + along * cos - across * sin,
    }
    with netCDF4.Dataset(path, "a") as flight:
        origin = {"latitude_of_projection_origin": 80.9, "longitude_of_projection_origin": 8.9}
        flight.createVariable("crs", "c").setncatts(
            {"grid_mapping_name": "stereographic", **origin}
        )
        for name, metres in places.items():
            flight[name][:] = np.stack([metres[top : top + rows] for top in tops])
    return path


def write_table(path, columns=16, **labels):
    """An OSSP table whose first attribute, the brightness, gives each row's class away."""
    with h5py.File(path, "w") as table:
        for name, codes in labels.items():
            matrix = np.ones((len(codes) + 3, columns))
            matrix[: len(codes), 0] = np.array([0, 220, 150, 80, 10, 120, 0])[codes]
            is_season = name in ("spring", "summer")
            table[f"{name}_labels" if is_season else name] = codes
            table[f"{name}_feature_matrix" if is_season else "feature_matrix"] = matrix
    return path


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_classes(path):
    with netCDF4.Dataset(path) as result:
        result.set_auto_mask(False)
        return result["surface_class"][:]


def start(*arguments):
    command = [*MELTPOND, *map(str, arguments)]
    # A shell ignores Ctrl-C in its background jobs, and a child would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    finally:
        signal.signal(signal.SIGINT, before)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, process):
    """Wait for something that a running command is to do."""
    deadline = time.monotonic() + 240
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


@dataclass
class Threshold:
    """A pixelwise segmenter: cold is ice, warm is pond, and warmer still is ocean."""

    card: ModelCard = ModelCard(NetworkSpec("threshold", "none"), 1, "robust")  # noqa: RUF009

    def __call__(self, images, scenes=()):
        value = images[:, 0]
        weights = np.exp(4 * np.stack([value, np.ones_like(value) * 0.3, 2 * value - 1.5], axis=1))
        return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
