import dask.array
import numpy as np
import pytest
import xarray
from builders import Threshold, scenes, stretch

import meltpond
from meltpond.datasets.synthetic.thermal import thermal_scene
from meltpond.errors import InputError
from meltpond.inference.classify import Options, classify
from meltpond.transforms.random_fields import smooth_noise

FRAMES, TRUTH = scenes(2, (256, 320), first_seed=500)


@pytest.fixture(scope="module")
def model():
    return meltpond.load_model("tir", "cpu")


def result_of(model, frame, **options):
    return classify(model, [frame[None].astype("f4")], Options(**options))[0]


def test_kelvin_celsius_and_grey_levels_give_the_same_true_mask(model):
    mask = meltpond.segment(FRAMES[0], model)
    assert (mask == TRUTH[0]).mean() > 0.85
    for converted in (FRAMES[0] - 273.15, stretch(FRAMES[0])):
        assert (meltpond.segment(converted, model) == mask).mean() > 0.99


def test_ice_that_is_warmer_than_water_is_recognised_and_can_be_overridden(model):
    ordinary, inverted = result_of(model, FRAMES[0]), result_of(model, -FRAMES[0])
    assert (ordinary.polarity, inverted.polarity) == ("cold-ice", "warm-ice")
    assert np.array_equal(ordinary.mask, inverted.mask)
    forced = result_of(model, -FRAMES[0], polarity="cold-ice")
    assert (forced.polarity, forced.flags) == ("cold-ice", ("unfamiliar",))


def test_a_few_cold_floes_in_open_water_are_not_taken_for_ponds(model):
    frame, truth = thermal_scene(3, (480, 640), cover=0.2)
    result = result_of(model, frame[0])
    assert (truth == 2).mean() > 0.6
    assert result.polarity == "cold-ice"
    assert (result.mask == truth).mean() > 0.9


@pytest.mark.parametrize(
    ("noise", "ramp", "swirl"), [(0, 0, 0), (0.05, 0, 0), (0.05, 1, 0), (0.03, 0, 0.08)]
)
def test_an_empty_scene_is_flagged_and_has_no_ponds(model, noise, ramp, swirl):
    rng = np.random.default_rng(0)
    frame = rng.normal(271.4, noise, (480, 640)) + np.linspace(0, ramp, 640)
    result = result_of(model, frame + swirl * smooth_noise(rng, (480, 640), 80))
    assert result.flags == ("featureless",)
    assert not (result.mask == 0).any()


@pytest.mark.parametrize("shape", [(1, 1), (7, 5), (33, 95), (1100, 1001)])
def test_any_frame_size_comes_back_whole(model, shape):
    assert meltpond.segment(np.resize(FRAMES, shape), model).shape == shape


def test_missing_pixels_stay_missing(model):
    frame = np.ma.masked_array(FRAMES[0], np.indices(FRAMES[0].shape)[1] < 200)
    assert np.array_equal(meltpond.segment(frame, model) == 255, frame.mask)
    assert "missing" in result_of(model, frame.filled(np.nan)).flags


def test_a_colour_array_is_not_mistaken_for_narrow_frames(model):
    with pytest.raises(InputError, match="row, column"):
        meltpond.segment(np.zeros((64, 64, 3)), model)


def test_xarray_keeps_its_coordinates_and_order(model):
    data = xarray.DataArray(FRAMES, {"t": [5, 6]}, ("t", "x", "y")).transpose("x", "y", "t")
    masks = meltpond.segment(data.to_dataset(name="Ts"), model)["surface_class"]
    assert (masks.dims, list(masks.t)) == (data.dims, [5, 6])
    assert np.array_equal(masks[..., 1], meltpond.segment(FRAMES[1], model))


def test_a_dask_backed_xarray_stays_lazy():
    calls = []

    class Counting(Threshold):
        def __call__(self, images, scenes=()):
            calls.append(len(images))
            return super().__call__(images)

    data = xarray.DataArray(dask.array.from_array(FRAMES, (1, 100, 100)), dims=("t", "x", "y"))
    masks = meltpond.segment(data, Counting())
    assert not calls
    assert np.array_equal(masks.compute(), meltpond.segment(FRAMES, Threshold()))
