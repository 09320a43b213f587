"""Results in GDAL, and Windows' limits on files, which are imitated here."""

import errno
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray
from builders import read_rows, scenes, write_flight

import meltpond
from meltpond.io import netcdf


def test_gdal_and_xarray_read_the_masks_that_we_wrote(cli, tmp_path):
    frames = scenes(3)[0].copy()
    frames[1, :5, :9] = np.nan
    cli("predict", write_flight(tmp_path / "f.nc", frames), "-o", "out", "--probabilities")
    path, masks = tmp_path / "out/f_classified.nc", meltpond.segment(frames)
    assert (masks[1, :5, :9] == 255).all()
    with rasterio.open(f'netcdf:"{path}":surface_class') as raster:
        assert np.array_equal(raster.read(), masks)
    with (
        rasterio.open(f'netcdf:"{path}":probability_ice') as raster,
        xarray.open_dataset(path) as ds,
    ):
        assert np.array_equal(ds.surface_class, masks)
        assert np.array_equal(raster.read(1), ds.probability_ice[0])


def test_flights_are_read_and_written_where_netcdf_cannot_take_accents(cli, tmp_path, monkeypatch):
    folder = tmp_path / "Müller"
    folder.mkdir()
    write_flight(tmp_path / "f.nc", scenes(3)[0]).rename(folder / "vol_été.nc")
    real = netCDF4.Dataset

    class WindowsDataset:
        def __new__(cls, path, *arguments, **options):
            if not str(path).isascii():
                raise PermissionError(errno.EACCES, "Permission denied")
            return real(path, *arguments, **options)

    monkeypatch.setattr(netcdf, "_IS_WINDOWS", True)
    monkeypatch.setattr(netcdf, "netCDF4", type("Library", (), {"Dataset": WindowsDataset}))
    assert cli("predict", folder / "vol_été.nc", "-o", folder / "out").status == 0
    assert len(read_rows(folder / "out/vol_été_fractions.csv")) == 3
    masks = meltpond.open_result(folder / "out").to_xarray().surface_class
    assert np.array_equal(masks, meltpond.segment(scenes(3)[0]))


@pytest.mark.parametrize(
    ("code", "remedy"), [(errno.EACCES, "Excel"), (errno.ENOSPC, "disk space")]
)
def test_a_table_that_cannot_be_replaced_gets_the_right_remedy(
    cli, flight, monkeypatch, code, remedy
):
    replace = Path.replace

    def refusing(source, target):
        if target.suffix == ".csv":
            raise OSError(code, "Refused")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    assert cli("predict", flight, "-o", "out").is_refusal("flight_fractions.csv", remedy)
