from datetime import UTC, datetime

import netCDF4
import numpy as np
import pytest
import xarray
from builders import write_flight
from hypothesis import given
from hypothesis import strategies as st

from meltpond import open_flight
from meltpond.errors import InputError
from meltpond.io.flights import reader as flights

KELVIN = (273 + np.random.default_rng(0).integers(0, 300, (7, 10, 12)) / 100).astype("f4")


def read_all(path, **options):
    return np.stack(list(open_flight(path, **options)))[:, 0]


def test_the_published_layout_gives_temperatures_and_track(tmp_path):
    flight = open_flight(write_flight(tmp_path / "f.nc", KELVIN, roll=3))
    assert np.array_equal(read_all(flight.path), KELVIN)
    assert np.array_equal(flight[-1][0], KELVIN[-1])
    info = flight.info(2)
    assert info.time == datetime(2022, 7, 18, 14, 29, 22, tzinfo=UTC)
    assert (info.lat, info.lon, info.roll, info.pitch) == (80.5, 8.25, 3, None)


@given(indices=st.sets(st.integers(0, 6), min_size=1), depth=st.integers(1, 7))
def test_any_choice_of_frames_reads_as_those_frames(tmp_path_factory, indices, depth):
    flight = open_flight(write_flight(tmp_path_factory.mktemp("f") / "f.nc", KELVIN, depth))
    slabs = flight.slabs(sorted(indices))
    read = np.concatenate([flight.read(slab) for slab in slabs])
    assert np.array_equal(read[:, 0], KELVIN[sorted(indices)])


def test_a_long_flight_is_read_along_its_chunks_in_bounded_slabs(tmp_path):
    with netCDF4.Dataset(tmp_path / "long.nc", "w") as long:
        for name, size in (("t", 4989), ("x", 480), ("y", 640)):
            long.createDimension(name, size)
        long.createVariable("Ts", "f4", ("t", "x", "y"), zlib=True, chunksizes=(624, 60, 80))
        long.createVariable("deep", "f4", ("t", "x", "y"), zlib=True, chunksizes=(4989, 8, 8))
    slabs = open_flight(tmp_path / "long.nc").slabs(range(100, 4989))
    assert [slab[0] for slab in slabs] == [100, *range(624, 4989, 624)]
    deep = open_flight(tmp_path / "long.nc", "deep").slabs(range(4989))
    assert max(map(len, deep)) * 480 * 640 * 4 <= flights.MAX_SLAB_BYTES


@pytest.mark.parametrize(
    ("name", "dims", "options"),
    [
        ("temps", ("time", "row", "col"), {}),
        ("IR", ("row", "col", "time"), {}),
        ("Ts", ("row", "t", "col"), {"format": "NETCDF3_CLASSIC"}),
        (
            "Ts",
            ("t", "row", "col"),
            {
                "encoding": {
                    "Ts": {"dtype": "i2", "scale_factor": 0.01, "add_offset": 273, "_FillValue": -9}
                }
            },
        ),
    ],
)
def test_other_layouts_give_the_same_frames(tmp_path, name, dims, options):
    frames_first = [d for d in dims if d.startswith("t")] + ["row", "col"]
    array = xarray.DataArray(KELVIN, dims=frames_first, name=name).transpose(*dims)
    array.to_netcdf(tmp_path / "f.nc", engine="netcdf4", **options)
    assert np.allclose(read_all(tmp_path / "f.nc"), KELVIN, atol=1e-4)
    assert open_flight(tmp_path / "f.nc").info(0).time is None


def test_a_single_frame_without_time_is_a_flight_of_one(tmp_path):
    xarray.DataArray(KELVIN[0], dims=("y", "x"), name="Ts").to_netcdf(tmp_path / "f.nc")
    assert np.array_equal(read_all(tmp_path / "f.nc"), KELVIN[:1])


def test_the_default_fill_is_no_data(tmp_path):
    filled = KELVIN.copy()
    filled[3], filled[0, 0, 0] = 9.969e36, netCDF4.default_fillvals["f4"]
    assert np.array_equal(np.isnan(read_all(write_flight(tmp_path / "f.nc", filled))), filled > 400)


@pytest.mark.parametrize("seconds", [[86_399, np.nan, 86_401], [86_399, np.nan, 1]])
def test_times_go_on_past_midnight(tmp_path, seconds):
    flight = open_flight(write_flight(tmp_path / "f.nc", KELVIN[:3], time=seconds))
    assert [info.time and info.time.isoformat()[:19] for info in flight.track] == [
        "2022-07-18T23:59:59",
        None,
        "2022-07-19T00:00:01",
    ]


def test_two_possible_temperatures_need_a_name(tmp_path):
    stack = (("t", "y", "x"), KELVIN, {"units": "K"})
    xarray.Dataset({"raw": stack, "corrected": stack}).to_netcdf(tmp_path / "f.nc")
    with pytest.raises(InputError, match="--variable"):
        open_flight(tmp_path / "f.nc")
    assert np.array_equal(read_all(tmp_path / "f.nc", variable="raw"), KELVIN)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_truncated_flight_is_refused(tmp_path, kind):
    path = tmp_path / "f.nc"
    xarray.DataArray(KELVIN, dims=("t", "y", "x"), name="Ts").to_netcdf(path, format=kind)
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match=r"f\.nc.*cut short"):
        read_all(path)


def save(tmp_path, variables, **options):
    xarray.Dataset(variables).to_netcdf(tmp_path / "f.nc", **options)
    return tmp_path / "f.nc"


@pytest.mark.parametrize(
    ("frames", "fill"),
    [
        (KELVIN, 0),
        (KELVIN, -999),
        (KELVIN - 273, -9999),
        (KELVIN - 273, -273.15),
        ((KELVIN * 100).astype("u2"), 0),
        ((KELVIN * 100).astype("i2"), -32768),
        (KELVIN.astype("f8"), 1e308),
    ],
)
def test_a_fill_that_the_file_does_not_declare_is_no_data(tmp_path, frames, fill):
    frames, missing = frames.copy(), np.zeros(frames.shape, bool)
    missing[3], missing[0, :2] = True, True
    frames[missing] = fill
    read = read_all(save(tmp_path, {"Ts": (("t", "y", "x"), frames)}))
    assert np.array_equal(np.isnan(read), missing)


@pytest.mark.parametrize("frames", [KELVIN - KELVIN.min(), (KELVIN % 1 * 258).astype("u1")])
def test_zero_celsius_and_the_extreme_grey_levels_are_data(tmp_path, frames):
    assert np.array_equal(read_all(save(tmp_path, {"Ts": (("t", "y", "x"), frames)})), frames)


@pytest.mark.parametrize(
    ("dims", "frames", "options"),
    [
        (("time", "band", "y", "x"), KELVIN[:, None], {}),
        (("row", "col", "n"), np.moveaxis(KELVIN, 0, -1), {}),
        (("t", "y", "x"), KELVIN, {"group": "camera/ir"}),
    ],
)
def test_frames_are_found_beside_a_band_axis_last_or_in_a_group(tmp_path, dims, frames, options):
    assert np.array_equal(read_all(save(tmp_path, {"Ts": (dims, frames)}, **options)), KELVIN)


def test_an_axis_of_frames_that_nothing_marks_needs_a_name(cli, tmp_path):
    path = save(tmp_path, {"Ts": (("a", "b", "c"), np.moveaxis(KELVIN, 0, -1))})
    assert cli("predict", path, "-o", "out").is_refusal("a, b, c", "--frame-dimension")
    assert "of 7 frames" in cli("predict", path, "-o", "out", "--frame-dimension", "c").out


@pytest.mark.parametrize(
    "clock",
    [
        ("t", [0, 1.5e9], {"units": "nanoseconds since 2022-07-18T14:00:00"}),
        ("t", [0, 1500], {"units": "ms since 2022-7-18 16:0:0 +2:00"}),
        ("t", [50_400, 50_401.5], {"units": "Seconds since 18.07.2022"}),
        ("t", ["2022-07-18T14:00:00", "2022-07-18 14:00:01.5"]),
        ("t", np.array([b"2022-07-18T14:00:00", b"2022-07-18 14:00:01.5"])),
    ],
)
@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
def test_clocks_of_other_kinds_give_the_same_times(tmp_path, clock, kind):
    path = save(tmp_path, {"Ts": (("t", "y", "x"), KELVIN[:2]), "time": clock}, format=kind)
    times = [info.time.isoformat() for info in open_flight(path).track]
    assert times == ["2022-07-18T14:00:00+00:00", "2022-07-18T14:00:01.500000+00:00"]


def test_a_clock_without_a_date_warns_and_the_frames_are_classified(cli, tmp_path):
    clock = ("t", range(7), {"units": "seconds since take-off"})
    done = cli(
        "predict", save(tmp_path, {"Ts": (("t", "y", "x"), KELVIN), "time": clock}), "-o", "o"
    )
    assert done.status == 0
    assert "the frames get no times" in done.err


def test_fills_in_the_track_are_unknown_and_angles_are_signed(tmp_path):
    track = {"time": [-9999, 1, 2], "lat": [-999, 0, 80], "lon": [8, 0, 350]}
    path = write_flight(tmp_path / "f.nc", KELVIN[:3], roll=[-9999, 0, 359], **track)
    found = [(i.time and i.time.second, i.lat, i.lon, i.roll) for i in open_flight(path).track]
    assert found == [(None, None, None, None), (1, None, None, 0), (2, 80, -10, -1)]


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_a_netcdf3_flight_that_lacks_its_last_values_is_refused(tmp_path, kind):
    path = save(tmp_path, {"Ts": (("t", "y", "x"), KELVIN, {"units": "K"})}, format=kind)
    assert np.array_equal(read_all(path), KELVIN)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="cut short"):
        read_all(path)
