"""A classified flight as a CF-1.8 NetCDF file."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from meltpond.classes import NODATA
from meltpond.io.flights.track import read_track
from meltpond.io.frames import FrameInfo
from meltpond.io.netcdf import LOCK, create_netcdf, open_netcdf
from meltpond.results.fraction_table import FLAGS, TEMPERATURE_COLUMNS, FrameRow
from meltpond.results.masks.classification import Classification

_FRACTIONS = {
    "mpf": {"long_name": "melt pond fraction, pond / (pond + ice)"},
    "sic": {"long_name": "sea ice concentration", "standard_name": "sea_ice_area_fraction"},
    "confidence": {"long_name": "share of the frame's pixels that are expected to be right"},
}
_POSITIONS = {"lat": ("latitude", "degrees_north"), "lon": ("longitude", "degrees_east")}
# With these, GDAL accepts coordinates that are neither degrees nor those of a map.
_PIXEL_GRID = {"res": (1.0, 1.0), "transform": (1.0, 0.0, 0.0, 0.0, -1.0, 0.0)}
_POLARITY_CODES = {"warm-ice": -1, "": 0, "cold-ice": 1}


def _add(dataset: Any, name: str, kind: str, values: Sequence[Any], **attributes: Any) -> None:
    fill = np.nan if kind.startswith("f") else None
    variable = dataset.createVariable(name, kind, ("frame",), fill_value=fill)
    variable.setncatts(attributes)
    variable[:] = np.array([np.nan if value is None else value for value in values], kind)


def _add_track(dataset: Any, rows: Sequence[FrameRow]) -> dict[str, str]:
    """Write what is known of time and position; return the attribute that points to them."""
    _add(dataset, "frame", "i4", [row.frame for row in rows], long_name="index in the flight")
    if times := [row.time for row in rows if row.time]:
        midnight = min(times).replace(hour=0, minute=0, second=0, microsecond=0)
        seconds = [row.time and (row.time - midnight).total_seconds() for row in rows]
        units = f"seconds since {midnight:%Y-%m-%d} 00:00:00"
        _add(dataset, "time", "f8", seconds, standard_name="time", units=units, calendar="standard")
    for name, (standard_name, units) in _POSITIONS.items():
        values = [getattr(row, name) for row in rows]
        if any(value is not None for value in values):
            _add(dataset, name, "f8", values, standard_name=standard_name, units=units)
    present = [name for name in ("time", *_POSITIONS) if name in dataset.variables]
    return {"coordinates": " ".join(present)} if present else {}


def _add_fractions(dataset: Any, rows: Sequence[FrameRow], located: dict[str, str]) -> None:
    for name, labels in _FRACTIONS.items():
        _add(dataset, name, "f8", [getattr(r, name) for r in rows], units="1", **labels, **located)
    for name in TEMPERATURE_COLUMNS:
        medians = [getattr(row, name) for row in rows]
        if any(median is not None for median in medians):
            title = f"median temperature of {name.partition('_')[0]}, as the camera measured it"
            _add(dataset, name, "f8", medians, units="K", long_name=title, **located)
    _add(
        dataset,
        "flags",
        "i2",
        [sum(1 << FLAGS.index(flag) for flag in row.flags) for row in rows],
        long_name="reasons not to trust the frame",
        flag_masks=(1 << np.arange(len(FLAGS))).astype("i2"),
        flag_meanings=" ".join(FLAGS),
        **located,
    )
    _add(
        dataset,
        "polarity",
        "i1",
        [_POLARITY_CODES[row.polarity] for row in rows],
        long_name="whether ice was taken to be warmer or colder than water",
        flag_values=np.array(list(_POLARITY_CODES.values()), "i1"),
        flag_meanings="warm_ice undecided cold_ice",
        **located,
    )


def _add_pixel_grid(dataset: Any) -> None:
    """GDAL puts the first row at the bottom, unless the rows have coordinates that fall."""
    for side, direction, sign in (("row", "upwards", -1), ("column", "to the right", 1)):
        variable = dataset.createVariable(side, "f4", (side,))
        variable.long_name = f"pixels {direction}, from the upper left corner to a pixel's centre"
        variable.units = "1"
        variable[:] = sign * (np.arange(len(variable)) + 0.5)


def _add_frames(dataset: Any, name: str, kind: str, **attributes: Any) -> Any:
    """A variable of which each frame is one chunk, so that any frame is quick to read."""
    shape = [len(dataset.dimensions[side]) for side in ("row", "column")]
    variable = dataset.createVariable(
        name,
        kind,
        ("frame", "row", "column"),
        zlib=True,
        complevel=1,
        shuffle=kind == "f4",
        chunksizes=(1, *shape),
        fill_value=False,  # a fill value would make xarray read the classes as floats
    )
    variable.setncatts(attributes | _PIXEL_GRID)
    variable.set_auto_maskandscale(False)
    return variable


def _lay_out(dataset: Any, result: Classification, shape: tuple[int, int]) -> list[Any]:
    """Write all but the frames, and return the variables for their probabilities."""
    dataset.setncatts(
        {
            "Conventions": "CF-1.8",
            "title": f"Surface classes of {result.source.path.name}",
            "source": result.source.path.name,
            "history": f"Classified by meltpond {result.provenance['version']}",
            **result.tags,
        }
    )
    for name, size in zip(("frame", "row", "column"), (len(result.rows), *shape), strict=True):
        dataset.createDimension(name, size)
    _add_pixel_grid(dataset)
    located = _add_track(dataset, result.rows)
    _add_fractions(dataset, result.rows, located)
    _add_frames(
        dataset,
        "surface_class",
        "i1",
        _Unsigned="true",  # CF-1.8 has no unsigned type; with this mark it still reads as uint8
        long_name="surface class",
        flag_values=np.arange(len(result.scheme), dtype="i1"),
        flag_meanings=" ".join(result.scheme.classes),
        comment=f"{NODATA} is no data",
        **located,
    )
    return [
        _add_frames(
            dataset,
            "probability_" + re.sub(r"\W", "_", name),
            "f4",
            long_name=f"probability of {name}",
            units="1",
            **located,
        )
        for name in (result.scheme.classes if result.probabilities is not None else ())
    ]


def _copy_in_masks(path: Path, result: Classification) -> None:
    """The masks are deflated already, and only h5py can store a chunk as it is."""
    import h5py

    with LOCK, h5py.File(path, "r+") as file:
        chunks = file["surface_class"].id
        for position, mask in enumerate(result.masks):
            chunks.write_direct_chunk((position, 0, 0), mask.data)


def write_classified_flight(path: Path, result: Classification, shape: tuple[int, int]) -> None:
    # Only in the classic model can GDAL read a byte of 255 that is marked as unsigned.
    with create_netcdf(path, "NETCDF4_CLASSIC") as dataset:
        with LOCK:
            probabilities = _lay_out(dataset, result, shape)
        for position, planes in enumerate(result.probabilities or ()):
            with LOCK:
                for variable, plane in zip(probabilities, planes.inflate(), strict=True):
                    variable[position] = plane.astype(np.float32)
    _copy_in_masks(path, result)


def read_flight_marks(
    path: Path, check: Callable[[Path, dict[Any, Any]], None]
) -> list[tuple[int, FrameInfo, tuple[str, ...]]]:
    """Each classified frame's index, time and position, and flags, if `check` passes its tags."""
    with open_netcdf(path) as dataset, LOCK:
        check(path, dataset.__dict__)
        numbers, bits = dataset["frame"][:].tolist(), dataset["flags"][:].tolist()
        track = read_track(path, dataset, ("frame",), len(numbers))
    flags = [tuple(flag for i, flag in enumerate(FLAGS) if value >> i & 1) for value in bits]
    return list(zip(numbers, track, flags, strict=True))
