"""Stacks and text exports give the frames that were saved, and damaged ones are refused."""

import os
import random
import tracemalloc
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from builders import read_classes, read_rows, scenes
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.io import savemat

import meltpond
from meltpond.errors import InputError
from meltpond.inference.candidates import list_candidates
from meltpond.inference.settings import Settings
from meltpond.io.flights import reader as flights
from meltpond.io.folders import list_inputs
from meltpond.io.images.reader import read_header, read_image
from meltpond.io.sources import open_source

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "12"))
FRAMES = scenes(3, (40, 48))[0].round(2)
LAST = np.moveaxis(FRAMES, 0, -1)
CELSIUS = (FRAMES[0].astype(float) - 273.15).round(2)
FLIGHT = xarray.Dataset(
    {"Ts": (("time", "y", "x"), FRAMES, {"units": "K"}), "lat": ("time", [80.0, 80.1, 80.2])},
    {"time": np.datetime64("2022-07-18T14:00:00") + np.arange(3)},
).assign(lon=("time", [8.0] * 3))
IRBIS = "[Settings]\nImageWidth=48\nImageHeight=40\nTempUnit=°C\n\n[Parameter]\n"
IRBIS += "RecDate=01.08.2022\nRecTime=15:03:22\n\n[Data]\n"


def write_hdf5(path, values, user_block=0, **attributes):
    with h5py.File(path, "w", userblock_size=user_block) as file:
        file.create_dataset("camera/data", data=values, compression="lzf").attrs.update(attributes)


def write_pages(path):
    first, *rest = map(Image.fromarray, FRAMES)
    first.save(path, save_all=True, append_images=rest, compression="tiff_lzw")


def matrix(delimiter, decimal=".", start="", end=""):
    rows = (delimiter.join(f"{t:.2f}".replace(".", decimal) for t in row) for row in CELSIUS)
    return "".join(f"{start}{row}{end}\n" for row in rows)


STACKS = {
    "pages.tif": write_pages,
    "plain.mat": lambda path: savemat(path, {"Ts": LAST, "note": "text"}),
    "packed.mat": lambda path: savemat(path, {"run": {"id": 1, "ir": LAST}}, do_compression=True),
    "first.mat": lambda path: savemat(path, {"Ts": FRAMES.astype(float)}, do_compression=True),
    "v73.mat": lambda path: write_hdf5(path, LAST.T, 512, MATLAB_class=np.bytes_("single")),
    "plain.h5": lambda path: write_hdf5(path, FRAMES),
    "netcdf.h5": lambda path: FLIGHT.to_netcdf(path, engine="netcdf4"),
    "v2.zarr": lambda path: FLIGHT.to_zarr(path, zarr_format=2, consolidated=False),
    "v3.zarr": lambda path: FLIGHT.to_zarr(path, zarr_format=3, consolidated=False),
}
TEXTS = {
    "irbis.asc": (IRBIS + matrix("\t", ",", end="\t")).replace("\n", "\r\n").encode("cp1252"),
    "flir.csv": ("Filename = a.seq\nUnits = Temperature (C)\n\n" + matrix(",")).encode(),
    "tools.csv": ("File:;a.jpg\n\nFrame 1" + matrix(";", ",", start=";")).encode("utf-16"),
    "spaces.txt": matrix("  ").encode(),
    "pandas.csv": xarray.DataArray(CELSIUS).to_pandas().to_csv().encode(),
}
pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries remark on the damage


def written(folder, name):
    STACKS[name](folder / name) if name in STACKS else (folder / name).write_bytes(TEXTS[name])
    return folder / name


def read_all(path):
    source = open_source(path)
    return np.array([f[0] for slab in source.slabs(range(len(source))) for f in source.read(slab)])


def largest_file(path):
    files = [file for file in path.rglob("*") if file.is_file()] or [path]
    return max(files, key=lambda file: file.stat().st_size)


@pytest.mark.parametrize("name", STACKS)
def test_a_stack_gives_its_frames(tmp_path, name):
    assert np.array_equal(read_all(written(tmp_path, name)), FRAMES)


@pytest.mark.parametrize("name", ["netcdf.h5", "v2.zarr", "v3.zarr"])
def test_a_stack_gives_its_track(tmp_path, name):
    info = open_source(written(tmp_path, name)).info(2)
    assert (info.time, info.lat) == (datetime(2022, 7, 18, 14, 0, 2, tzinfo=UTC), 80.2)


def test_a_folder_of_stacks_is_classified_like_flights_and_reads_back(cli):
    Path("in").mkdir()
    for name in ("pages.tif", "plain.mat", "v3.zarr"):
        written(Path("in"), name)
    savemat("in/weather.mat", {"wind": np.arange(9.0)})
    assert "Passed over 1 file(s): 1 .mat" in cli("predict", "in", "-o", "out").out
    assert len(read_rows(Path("out/in_fractions.csv"))) == 9
    masks = meltpond.segment(FRAMES)
    assert np.array_equal(read_classes("out/pages_classified.nc"), masks)
    assert np.array_equal(meltpond.open_result("out").to_xarray().surface_class, [*masks] * 3)


def test_every_page_of_a_tiff_can_be_chosen_for_labelling(tmp_path):
    candidates = list_candidates(written(tmp_path, "pages.tif"), Settings())
    assert [each.name for each in candidates] == ["pages_f0000", "pages_f0001", "pages_f0002"]


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_matlab_stack_is_not_held_whole(tmp_path, monkeypatch, is_compressed):
    monkeypatch.setattr(flights, "_SMALL_SLAB_BYTES", 10**5)
    stack = np.tile(LAST, (2, 2, 100))
    savemat(tmp_path / "a.mat", {"Ts": stack}, do_compression=is_compressed)
    flight = meltpond.open_flight(tmp_path / "a.mat", frame_dimension="size_300")
    tracemalloc.start()
    total = sum(frame.sum(dtype=float) for frame in flight)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == pytest.approx(stack.sum(dtype=float))
    assert peak < stack.nbytes / 5


def test_a_colour_picture_in_a_matlab_file_is_not_three_frames(tmp_path):
    savemat(tmp_path / "a.mat", {"photo": np.zeros((40, 48, 3), np.uint8)})
    with pytest.raises(InputError, match="colour picture"):
        open_source(tmp_path / "a.mat")


def test_pickled_chunks_are_never_loaded(tmp_path):
    layout = written(tmp_path, "v2.zarr") / "Ts/.zarray"
    layout.write_text(
        layout.read_text().replace('"filters": null', '"filters": [{"id": "pickle"}]')
    )
    with pytest.raises(InputError, match="pickle"):
        open_source(tmp_path / "v2.zarr")


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_export_gives_its_matrix(tmp_path, name):
    assert list_inputs(written(tmp_path, name).parent) == [tmp_path / name]
    assert np.array_equal(read_image(tmp_path / name)[0], CELSIUS.astype(np.float32))


def test_a_text_export_gives_its_time_and_unit(tmp_path):
    info = read_header(written(tmp_path, "irbis.asc")).info
    assert (info.time, info.to_kelvin) == (datetime(2022, 8, 1, 15, 3, 22, tzinfo=UTC), (1, 273.15))


@given(
    marks=st.sampled_from(["\t,", "\t.", ";,", ";.", ",.", " .", " ,"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
)
def test_however_a_text_export_was_saved(tmp_path_factory, marks, end, encoding):
    path = tmp_path_factory.getbasetemp() / "saved.asc"
    path.write_bytes((IRBIS + matrix(*marks)).replace("\n", end).encode(encoding))
    assert np.array_equal(read_image(path)[0], CELSIUS.astype(np.float32))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (matrix(",", ","), "both its decimal marks"),
        ("".join(f"Frame {n}{matrix(',', start=',')}" for n in (1, 2)), "2 frames"),
        (IRBIS + matrix("\t").split("\n", 1)[1], "height of 40"),
        ("time,lat\n1,2\n", "no matrix"),
    ],
)
def test_text_that_is_not_one_whole_frame_is_refused(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause):
        read_image(tmp_path / "a.csv")


@pytest.mark.parametrize("name", [*STACKS, *TEXTS])
@pytest.mark.parametrize("share", [0.37, 0.81])
def test_a_truncated_file_is_refused_by_name(tmp_path, name, share):
    data = (file := largest_file(written(tmp_path, name))).read_bytes()
    file.write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match=name):
        read_all(tmp_path / name)


@pytest.mark.parametrize("name", [*STACKS, *TEXTS])
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    path, rng = written(tmp_path, name), random.Random(0)
    files = sorted(file for file in path.rglob("*") if file.is_file()) or [path]
    for _ in range(ROUNDS):
        original = (file := rng.choice(files)).read_bytes()
        place = rng.randrange(min(len(original), rng.choice([400, 10**6])))
        noise = rng.randbytes(rng.choice([1, 4]))
        file.write_bytes(original[:place] + noise + original[place + len(noise) :])
        try:
            outcome = read_all(path).ndim == 3
        except InputError as error:
            outcome = name in str(error)
        assert outcome
        file.write_bytes(original)
