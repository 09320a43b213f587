"""Seeded damage to small valid files: each is read or refused, and nothing else is raised."""

import os
import random
import re
from pathlib import Path

import numpy as np
import pytest
import xarray
from builders import predict_codes, save_image, write_raster
from PIL import Image

from meltpond import MeltpondError
from meltpond.datasets.loading import DataConfig, load_dataset
from meltpond.io.sources import open_source
from meltpond.results.reading import open_results

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "25"))
CODES = np.random.default_rng(0).integers(0, 3, (2, 32, 32), np.uint8)
TRACK = "flight_date,lat,lon,mpf,sif\n18/07/2022,80.9,8.8,0.16,0.69\n19/07/2022,81,8.9,0.1,1\n"
WORDS = [b"", b"null", b"-1", b"1e999", b"nan", b"[]", b"{}", b'"', b",", b"\n", b"9" * 30, b"\xff"]


pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries remark on the damage


def damage(data, rng):
    kind, place = rng.randrange(4), rng.randrange(min(len(data), rng.choice([200, 10**6])))
    if kind == 0:
        return data[:place]
    if kind == 1:
        word = rng.choice(list(re.finditer(rb"[\w.]+", data)))
        return data[: word.start()] + rng.choice(WORDS) + data[word.end() :]
    noise = rng.randbytes(1 if kind == 2 else 4)
    return data[:place] + noise + data[place + len(noise) :]


def fuzz(path, read):
    original, rng, refused = path.read_bytes(), random.Random(0), 0
    read()
    for _ in range(ROUNDS):
        path.write_bytes(damage(original, rng))
        try:
            read()
        except MeltpondError:
            refused += 1
    path.write_bytes(original)
    assert refused


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_input(path):
    exif = Image.Exif()
    exif[0x0112], exif[0x8769] = 6, {0x9003: "2022:07:18 14:00:00"}
    if path.name == "geo.tif":
        write_raster(path, CODES[:1] + 1)
    elif path.suffix == ".nc":
        clock = ("t", [0, 1], {"units": "seconds since 2022-07-18"})
        flight = xarray.Dataset({"Ts": (("t", "y", "x"), CODES + 1.0), "time": clock})
        flight.to_netcdf(path, format="NETCDF3_CLASSIC")
    elif path.suffix == ".npy":
        np.save(path, CODES + 1)
    else:
        save_image(
            path, CODES[0] + 1, **({} if path.suffix == ".bmp" else {"exif": exif.tobytes()})
        )
    return path


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.bmp", "a.tif", "geo.tif", "a.npy", "a.nc"])
def test_inputs(name):
    def read():
        source = open_source(Path(name))
        assert source.read(source.slabs([0])[0])[0].ndim == 3

    fuzz(write_input(Path(name)), read)


@pytest.mark.parametrize("name", ["masks/a.png", "masks/b.tif", "masks/c.npy", "manifest.csv"])
def test_labelled_sets(name):
    for stem in "abc":
        save_image(Path(f"images/{stem}.png"), CODES[1])
    indexed = Image.fromarray(CODES[0])
    indexed.putpalette([0, 0, 255, 255, 255, 255, 0, 0, 0])
    save_image(Path("masks/b.tif"), CODES[0])
    indexed.save("masks/a.png")
    np.save("masks/c.npy", CODES[0] / 2)
    Path("manifest.csv").write_text("name,group,split\na,x,train\nb,y,test\nc,y,test\n")

    def read():
        if faults := load_dataset(DataConfig(path=".")).faults:
            raise MeltpondError(faults)

    fuzz(Path(name), read)


def read_results(path):
    for result in open_results(path):
        for frame in result.frames:
            assert frame.mask is None or frame.mask.read().ndim == 2


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("a.npy", "a_fractions.csv"),
        ("a.npy", "a_record.json"),
        ("a.npy", "a_classified.npy"),
        ("a.png", "a_classified.png"),
        ("geo.tif", "geo_classified.tif"),
    ],
)
def test_results(source, name):
    folder = predict_codes(write_input(Path(source)), "out")
    fuzz(folder / name, lambda: read_results(folder))


@pytest.mark.parametrize(
    ("name", "text"),
    [("track.csv", TRACK), ("a_md.csv", "White Ice,Gray Ice,Melt Ponds,Open Water\n1,2,3,4\n")],
)
def test_tables(name, text):
    Path(name).write_text(text)
    fuzz(Path(name), lambda: read_results(name))
