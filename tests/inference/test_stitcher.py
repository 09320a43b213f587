import numpy as np
from builders import Threshold
from hypothesis import given
from hypothesis import strategies as st

from meltpond.inference.stitcher import spline_window, stitch, with_symmetries


@given(
    rows=st.integers(1, 90), columns=st.integers(1, 90), tile=st.integers(5, 64), tta=st.booleans()
)
def test_a_pixelwise_segmenter_gives_the_untiled_result(rows, columns, tile, tta):
    image = np.random.default_rng(0).normal(size=(2, rows, columns)).astype("f4")
    stitched = stitch(Threshold(), image, tile, tta)
    assert stitched.shape == (3, rows, columns)
    assert np.allclose(stitched, Threshold()(image[None])[0], atol=1e-5)


@given(half=st.integers(1, 300))
def test_windows_that_overlap_by_half_add_up_to_one(half):
    window = spline_window(2 * half)
    assert window.min() > 0
    assert np.allclose(window[:half] + window[half:], 1)


def test_the_window_is_a_second_order_spline():
    assert spline_window(8).tolist() == [
        1 / 32,
        9 / 32,
        23 / 32,
        31 / 32,
        31 / 32,
        23 / 32,
        9 / 32,
        1 / 32,
    ]


def test_errors_at_the_edges_of_tiles_leave_no_seam():
    def wrong_at_edges(tiles):
        answer = np.zeros_like(tiles)
        answer[..., 1:-1, 1:-1] = 1
        return answer

    assert stitch(wrong_at_edges, np.zeros((1, 150, 131), "f4"), 64)[0, 1:-1, 1:-1].min() > 0.99


def test_averaging_over_symmetries_spreads_a_shift_to_all_four_sides():
    image = np.zeros((1, 1, 3, 5), "f4")
    image[..., 1, 2] = 4
    averaged = with_symmetries(lambda images: np.roll(images, 1, axis=-1))(image)
    assert averaged[0, 0].tolist() == [[0, 0, 1, 0, 0], [0, 1, 0, 1, 0], [0, 0, 1, 0, 0]]
