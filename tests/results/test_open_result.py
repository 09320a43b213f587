import re
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import rasterio
import xarray as xr
from builders import predict_codes, read_rows, write_mapped_flight, write_raster, write_result
from matplotlib.figure import Figure

from meltpond.errors import InputError
from meltpond.inference.classify import Classified
from meltpond.inference.pipeline import predict
from meltpond.models.loading import load_model
from meltpond.own_classes import own_scheme
from meltpond.report.plotting import plot
from meltpond.results import labelled_arrays
from meltpond.results.reading import open_result

CLASSES = [
    {"name": "cloud", "counts_as": "nothing"},
    {"name": "water", "counts_as": "ocean"},
    {"name": "level", "counts_as": "ice"},
    {"name": "ridge", "counts_as": "ice", "colour": "#aa3377"},
    {"name": "melt", "counts_as": "pond"},
    {"name": "land", "counts_as": "nothing"},
]
# Stripes of 10, 10, 30, 10, 10 and 10 columns: the MPF is 10 / 50 and the concentration 50 / 60.
STRIPES = np.tile(np.array([0, 1, 2, 2, 2, 3, 4, 5], np.uint8).repeat(10), (100, 1))
MASKS = np.random.default_rng(0).integers(0, 3, (3, 20, 30), np.uint8)


def predict_own_classes(path):
    """Classify an input whose values are the codes of CLASSES plus 1."""
    shipped = load_model("tir")
    model = replace(shipped, card=replace(shipped.card, scheme=own_scheme(CLASSES)))

    def read_off(model, frames, *_):
        masks = [(frame[0] - 1).round().astype(np.uint8) for frame in frames]
        return [Classified(m, np.zeros((6, *m.shape), "f4"), 0.9, "", ()) for m in masks]

    with mock.patch("meltpond.inference.work.classify", read_off):
        predict(path, "out", model, polarity="cold-ice")


def test_a_map_keeps_own_classes_and_its_fractions_leave_out_cloud_and_land(cli):
    predict_own_classes(write_mapped_flight(Path("f.nc"), STRIPES))
    done = cli("map", "out", "-o", "map.tif", "--include-flagged")
    assert "MPF 0.200, ice concentration 0.833" in done.out
    with rasterio.open("map.tif") as raster:
        assert np.array_equal(raster.read(1, window=raster.window(1000, 2000, 1040, 2050)), STRIPES)
        assert raster.colormap(1)[3][:3] == (0xAA, 0x33, 0x77)
    assert cli("ponds", "map.tif", "-o", "p.gpkg").status == 0
    (pond,) = read_rows(Path("p_ponds.csv"))
    assert float(pond["area_m2"]) == pytest.approx(250, rel=1e-4)
    assert cli("study", "scale", "map.tif", "-o", "study").status == 0


@pytest.mark.parametrize("name", ["a.tif", "a.nc"])
def test_own_classes_are_read_back_and_reported(cli, name):
    if name == "a.nc":
        write_mapped_flight(Path(name), STRIPES, rows=100)
    elif name == "a.npy":
        np.save(name, STRIPES + 1.0)
    else:
        write_raster(name, STRIPES[None] + 1)
    predict_own_classes(name)
    result = open_result("out")
    assert result.scheme == own_scheme(CLASSES)
    assert np.array_equal(result.to_xarray()["surface_class"][0], STRIPES)
    assert result.frames[0].mask.read()[0, ::10].tolist() == [255, 2, 1, 1, 1, 1, 0, 255]
    assert cli("report", "out", "--include-flagged").status == 0
    page = Path("out/report.html").read_text()
    assert "rgb(170, 51, 119)" in page
    assert re.findall(r'"Share">(.*?)<', page) == ["0.125", "0.125", "0.375", *["0.125"] * 3]


def test_a_stack_opens_as_a_table_and_as_masks_with_their_rows(cli):
    np.save("stack.npy", MASKS + 1.0)
    result = open_result(predict_codes("stack.npy", "out"))
    table, arrays = result.to_dataframe(), result.to_xarray()
    assert list(table) == list(read_rows(Path("out/stack_fractions.csv"))[0])
    assert table["pond"].tolist() == (MASKS == 0).sum((1, 2)).tolist()
    assert table["lat"].dtype == float
    assert np.array_equal(arrays["surface_class"].sel(frame=2)[5:, ::-3], MASKS[2, 5:, ::-3])
    assert ((arrays["surface_class"] == 1).sum(["row", "column"]) == arrays["ice"]).all()


def test_a_flight_has_times_and_can_be_saved_by_xarray(cli):
    result = predict_codes(write_mapped_flight(Path("f.nc"), STRIPES % 3), "out")
    open_result(result).to_xarray().to_netcdf("copy.nc")
    with xr.open_dataset("copy.nc") as copy:
        assert copy["time"][1] == np.datetime64("2022-07-18T14:29:21")
        assert np.array_equal(copy["surface_class"][1], STRIPES[:60] % 3)


def test_smaller_images_are_filled_up_with_no_data(cli):
    result = write_result("in", {"a.png": MASKS[0], "b.png": MASKS[1, :10]})
    masks = open_result(result).to_xarray()["surface_class"]
    assert masks["source"].values.tolist() == ["a.png", "b.png"]
    assert np.array_equal(masks[1, :10], MASKS[1, :10])
    assert (masks[1, 10:] == 255).all()


def test_a_raster_has_map_coordinates_and_too_much_is_refused(cli, monkeypatch):
    masks = open_result(write_result("a.tif", MASKS[0])).to_xarray()["surface_class"]
    assert (masks["x"][0], masks["y"][1]) == (500_000.25, -800_000.75)
    monkeypatch.setattr(labelled_arrays, "MOST_LOADED_BYTES", 100)
    assert np.array_equal(masks[0, :5, :5], MASKS[0, :5, :5])
    with pytest.raises(InputError, match="Select a part"):
        masks.load()


@pytest.mark.parametrize("shape", [(20, 30), (1, 20, 30), (3, 20, 30), (20, 30, 3)])
def test_plot_draws_any_layout_with_a_legend(shape):
    image = xr.DataArray(np.random.default_rng(0).random(shape))
    figure = plot(image, MASKS[0], classes=CLASSES, axes=Figure().subplots(1, 2))
    shown, mask = (axes.images[0].get_array() for axes in figure.axes)
    assert shown.shape == ((20, 30, 3) if 3 in shape else (20, 30))
    assert np.array_equal(mask, np.array(own_scheme(CLASSES).colours)[MASKS[0]])
    assert [t.get_text() for t in figure.axes[1].get_legend().texts] == [c["name"] for c in CLASSES]


def test_plot_refuses_a_mask_that_does_not_fit():
    assert len(plot(MASKS[0], MASKS[1] + 2, model="ossp-summer").axes) == 2
    with pytest.raises(InputError, match="model= or the classes="):
        plot(MASKS[0], MASKS[1] + 2)
    with pytest.raises(InputError, match="shape"):
        plot(MASKS[0, :5], MASKS[1])
