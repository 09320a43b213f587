import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from meltpond.analysis.scores import score_frame
from meltpond.classes import CHARTS, NODATA
from meltpond.datasets.balanced_pixels import sample_pixels, sampled_classes
from meltpond.datasets.folds import pixel_folds
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.readers.ice_charts import last_patches, read_locations
from meltpond.datasets.synthetic.ice_charts import draw_floes
from meltpond.errors import InputError
from meltpond.tasks.lookup import summarise
from meltpond.training.data.pixel_batches import oversampled


def frames_of(seed, count=3):
    masks = np.random.default_rng(seed).choice(
        [0, 1, 2, NODATA], (count, 20, 20), p=[0.6, 0.3, 0.05, 0.05]
    )
    image = np.zeros((1, 20, 20), np.float32)
    return [LabelledFrame(f"{i}", image, mask.astype(np.uint8)) for i, mask in enumerate(masks)]


@pytest.mark.parametrize(
    ("classes", "codes"),
    [
        (15, "0;1;2;10;20;30;40;50;60;70;80;90;91;92;100"),
        (8, "0 1 2;10 20;30 40;50 60;70 80;90 91;92;100"),
        (6, "0 1 2;10 20 30;40 50 60;70 80 90;91 92;100"),
        (4, "0 1 2;10 20 30 40;50 60 70 80 90 91 92;100"),
    ],
)
def test_the_schemes_merge_the_papers_codes_and_can_be_told_apart(classes, codes):
    scheme = CHARTS[classes]
    assert ";".join(" ".join(map(str, members)) for members in scheme.chart_codes) == codes
    assert len(set(scheme.classes)) == len(set(scheme.colours)) == classes


@given(st.integers(0, 1000), st.integers(1, 200))
def test_a_sample_is_balanced_but_takes_at_most_a_fifth_of_a_class(seed, wanted):
    frames = sample_pixels(frames_of(seed), wanted)
    present = np.bincount(np.ravel([frame.mask for frame in frames]))[:3]
    assert np.array_equal(
        np.bincount(sampled_classes(frames), minlength=3), np.minimum(present // 5, wanted)
    )
    assert all((np.diff(frame.sample) > 0).all() for frame in frames)


@given(st.integers(0, 1000), st.integers(2, 10))
def test_pixel_folds_are_stratified_and_validate_each_pixel_once(seed, count):
    def pixels(frames):
        return [(frame.name, place) for frame in frames for place in frame.sample]

    frames = sample_pixels(frames_of(seed), 50)
    folds = pixel_folds(frames, count)
    assert sorted(p for fold in folds for p in pixels(fold.validation)) == pixels(frames)
    assert all(sorted(pixels(f.train) + pixels(f.validation)) == pixels(frames) for f in folds)
    sizes = [np.bincount(sampled_classes(fold.validation), minlength=3) for fold in folds]
    assert np.ptp(sizes, axis=0).max() <= 1


def test_thin_classes_are_repeated_up_to_the_largest():
    assert oversampled(np.array([0, 0, 0, 2, 1, 1])).tolist() == [0, 1, 2, 4, 5, 4, 3, 3, 3]


def test_the_test_split_is_the_last_whole_patches_and_never_all():
    patches = [2] * 4 + [9] * 3 + [10] * 2 + [11]
    assert [last_patches(patches, s) for s in (0, 0.1, 0.3, 0.99)] == [
        set(),
        {11},
        {10, 11},
        {9, 10, 11},
    ]
    assert last_patches([3, 3], 0.2) == set()


def test_floes_cover_the_share_of_each_polygon_that_its_code_gives():
    chart = np.repeat(np.array([[0, 30, 91, 92, 100]], np.uint8), 20, axis=1).repeat(20, axis=0)
    shares = draw_floes(np.random.default_rng(0), chart).reshape(60, 5, 60).mean(axis=(0, 2))
    assert shares == pytest.approx([0, 0.3, 0.95, 1, 0])


def test_patch_locations_are_read_as_a_spreadsheet_saves_them(tmp_path):
    path = tmp_path / "places.csv"
    path.write_text("Patch;Lon;Lat\nP12;-85,5;60\n3;-80;58,25\n", encoding="utf-16")
    assert read_locations(path) == ((3, -80, 58.25), (12, -85.5, 60))
    path.write_text("patch,x,y\n3,1,1\n3,2,2\n")
    with pytest.raises(InputError, match="needs one place"):
        read_locations(path)


def scores_of(truth, mask, scheme, sample):
    truth, mask = np.array([truth], np.uint8), np.array([mask], np.uint8)
    probabilities = np.moveaxis(np.eye(len(scheme), dtype=np.float32)[mask], -1, 0)
    tenths = scheme.to_tenths(mask)
    return summarise(
        [score_frame("", truth, mask, probabilities, scheme, tenths, np.array(sample))]
    )


@pytest.mark.filterwarnings("ignore:y_pred contains", "ignore:A single label")
@given(st.lists(st.tuples(st.integers(0, 14), st.integers(0, 14)), min_size=1))
def test_chart_scores_equal_scikit_learns(pairs):
    truth, mask = zip(*pairs, strict=True)
    scores = scores_of(truth, mask, CHARTS[15], [0])
    assert scores["accuracy"] == pytest.approx(metrics.accuracy_score(truth, mask))
    assert scores["balanced_accuracy"] == pytest.approx(
        metrics.balanced_accuracy_score(truth, mask)
    )
    f1 = [value for value in scores["f1"].values() if value is not None]
    assert f1 == pytest.approx(metrics.f1_score(truth, mask, average=None))


def test_land_is_no_neighbour_of_solid_ice_and_has_no_error_in_tenths():
    # The six classes are 0, 2, 5, 8 and 9.75 tenths, and land.
    scores = scores_of([0, 1, 3, 4, 5, NODATA], [0, 3, 4, 5, 5, 2], CHARTS[6], [0, 1])
    assert (scores["accuracy"], scores["within_one"]) == (2 / 5, 3 / 5)
    assert scores["tenths_mae"] == pytest.approx((0 + 6 + 1.75) / 3)
    assert (scores["balanced_pixels"]["accuracy"], scores["balanced_pixels"]["tenths_mae"]) == (
        0.5,
        3,
    )
    assert scores["mpf_mae"] is None
