"""Our own inflating of chunks gives what the NetCDF library gives."""

import weakref

import netCDF4
import numpy as np
import pytest
from builders import scenes, write_flight
from hypothesis import given
from hypothesis import strategies as st

import meltpond
from meltpond.errors import InputError
from meltpond.inference import work
from meltpond.io.flights import chunks
from meltpond.io.flights.reader import Flight

SHAPE = (7, 9, 11)
LAYOUTS = {
    "shuffled": {"datatype": "f4", "zlib": True},
    "plain": {"datatype": "i2", "zlib": True, "shuffle": False},
    "bytes": {"datatype": "u1", "zlib": True},
    "doubles": {"datatype": "f8", "zlib": True},
    "big_endian": {"datatype": ">f4", "zlib": True, "endian": "big"},
    "checksummed": {"datatype": "f4", "zlib": True, "fletcher32": True},
    "half_written": {"datatype": "f4", "zlib": True},
}


def part_of(side):
    ends = st.tuples(st.integers(0, side - 1), st.integers(1, side), st.integers(1, 5))
    return st.integers(0, side - 1) | ends.map(lambda e: slice(e[0], e[0] + e[1], e[2]))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("chunks") / "layouts.nc"
    with netCDF4.Dataset(path, "w") as file:
        axes = [
            file.createDimension(name, side).name for name, side in zip("txy", SHAPE, strict=True)
        ]
        for name, layout in LAYOUTS.items():
            variable = file.createVariable(
                f"g/{name}", dimensions=axes, chunksizes=(3, 4, 5), **layout
            )
            count = 3 if name == "half_written" else SHAPE[0]
            variable[:count] = np.random.default_rng(0).uniform(0, 200, SHAPE)[:count]
    return path


@given(st.sampled_from(list(LAYOUTS)), st.tuples(*map(part_of, SHAPE)))
def test_any_part_of_any_layout_equals_the_librarys(path, name, key):
    with netCDF4.Dataset(path) as file, chunks.stored_values(path, file["g"][name]) as read:
        file.set_auto_mask(False)
        assert np.array_equal(read(key), file["g"][name][key])


def test_a_usual_flight_is_inflated_here_and_a_damaged_chunk_is_refused(flight, monkeypatch):
    monkeypatch.setattr(chunks, "read_stored", None)
    assert np.array_equal(meltpond.open_flight(flight)[3][0], scenes(10)[0][3])
    data = bytearray(flight.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 64] = bytes(64)
    flight.write_bytes(data)
    with pytest.raises(InputError, match=r"flight\.nc.*damaged"):
        list(meltpond.open_flight(flight))


def test_a_large_slab_is_freed_before_the_next_is_read(cli, tmp_path, monkeypatch):
    slabs, alive, read = [], [], Flight.read

    def counting(flight, indices):
        alive.append(sum(slab() is not None for slab in slabs))
        slabs.append(weakref.ref(frames := read(flight, indices)))
        return frames

    monkeypatch.setattr(Flight, "read", counting)
    monkeypatch.setattr("meltpond.io.flights.reader._SMALL_SLAB_BYTES", 1)
    monkeypatch.setattr(work, "_LARGEST_READ_AHEAD_BYTES", 1)
    assert cli("predict", write_flight(tmp_path / "f.nc", scenes(12)[0]), "-o", "out").status == 0
    assert len(alive) >= 3
    assert not any(alive)
