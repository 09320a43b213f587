import json
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
from builders import read_rows, write_result

from meltpond.classes import ICE, POND
from meltpond.products.comparison.cells import compare_cells

# The map is 150 m wide and 100 m high, with its corner at (500,000, -800,000) in EPSG:3413.
MAP_MPF = np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])
PRODUCT = np.full((4, 5), 0.9)
PRODUCT[1:3, 1:4] = MAP_MPF + 0.05
X, Y = 499_975 + 50 * np.arange(5), -799_975 - 50 * np.arange(4)
LON, LAT = pyproj.Transformer.from_crs(3413, 4326, always_xy=True).transform(*np.meshgrid(X, Y))


@pytest.fixture
def ice_map(cli):
    rows = np.arange(200)[:, None] % 100
    mask = np.where(rows < np.kron(100 * MAP_MPF, np.ones((100, 100))).round(), POND, ICE)
    return write_result("map.tif", mask.astype(np.uint8)) / "map_classified.tif"


def write_tiff(values, transform=(50, 0, 499_950, 0, -50, -799_950), crs="EPSG:3413", **profile):
    layout = {"height": len(values), "width": values.shape[1], "count": 1, "dtype": values.dtype}
    place = {"crs": crs, "transform": rasterio.Affine(*transform)}
    with rasterio.open("product.tif", "w", **layout, **place, **profile) as raster:
        raster.write(values, 1)
    return "product.tif"


def write_netcdf(with_mapping):
    """Packed percent with a time axis, from the bottom row up."""
    with netCDF4.Dataset("product.nc", "w") as product:
        for name, size in (("time", 1), ("y", 4), ("x", 5)):
            product.createDimension(name, size)
        for name in ("mpf_stddev", "mpf"):
            variable = product.createVariable(name, "i2", ("time", "y", "x"), fill_value=-1)
            variable.setncatts({"units": "%", "scale_factor": 0.1, "grid_mapping": "crs"})
        variable[0] = 100 * PRODUCT[::-1]
        if with_mapping:
            product.createVariable("crs", "i1").setncatts(pyproj.CRS(3413).to_cf())
            for name, metres in (("x", X), ("y", Y[::-1])):
                product.createVariable(name, "f8", (name,))[:] = metres / 1000
                product[name].units = "km"
        else:
            for name, degrees in (("lat", LAT), ("lon", LON)):
                product.createVariable(name, "f8", ("y", "x"))[:] = degrees[::-1]
    return "product.nc"


@pytest.mark.parametrize(
    "write",
    [
        lambda: write_tiff(PRODUCT),
        lambda: write_tiff((100 * PRODUCT).round().astype(np.uint8)),
        lambda: write_netcdf(with_mapping=True),
        lambda: write_netcdf(with_mapping=False),
    ],
)
def test_each_cell_gets_the_maps_fraction_however_the_product_was_saved(ice_map, write):
    found = compare_cells(ice_map, write())
    order = np.argsort(found.cells["a"])
    assert found.cells["a"][order] == pytest.approx(MAP_MPF.ravel(), abs=1e-3)
    assert found.cells["b"][order] == pytest.approx(MAP_MPF.ravel() + 0.05, abs=1e-3)
    assert found.cells["lat"][order] == pytest.approx(LAT[1:3, 1:4].ravel())


def test_cells_with_flags_or_no_data_are_left_out_and_counted(cli, ice_map):
    percent = (100 * PRODUCT).round().astype(np.uint8)
    percent[1, 1:3] = 255, 253
    done = cli("compare", ice_map, write_tiff(percent, nodata=255), "-o", "c")
    assert "2 without a value in the product" in done.out
    assert "read as percent" in done.err
    assert [row["mpf_a"] for row in read_rows(Path("c/cells.csv"))] == ["0.3", "0.4", "0.5", "0.6"]
    assert json.loads(Path("c/comparison.json").read_text())["bias"]["value"] == pytest.approx(
        -0.05
    )
    assert cli("compare", "product.tif", ice_map, "-o", "d").is_refusal("map first")
    elsewhere = write_tiff(PRODUCT, (50, 0, 0, 0, -50, 0))
    assert cli("compare", ice_map, elsewhere, "-o", "d").is_refusal("outside the grid")


def test_a_grid_in_degrees_may_count_its_longitudes_past_180(ice_map):
    product = write_tiff(np.full((20, 360), 0.3), (1, 0, 0, 0, -1, 90), "EPSG:4326")
    cells = compare_cells(ice_map, product).cells
    assert (cells["column"].tolist(), cells["a"]) == ([int(LON[1, 1] % 360)], pytest.approx([0.35]))
