import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import measure

from meltpond.analysis.ground.footprints import fit_footprint
from meltpond.analysis.ground.geometry import (
    Census,
    measure_objects,
)
from meltpond.analysis.ground.mosaic import grid_around, vote
from meltpond.analysis.statistics.shapes import fractal_dimension, size_distribution
from meltpond.classes import ICE, NODATA, OCEAN, POND
from meltpond.io.windows import Window

SEEDS = st.integers(0, 2**31)
LATTICE = np.indices((9, 9)).reshape(2, -1).T * [79.875, 59.875]


def random_mask(seed):
    return np.random.default_rng(seed).choice(np.uint8([0, 0, 1, 1, 2, 255]), (20, 24))


def test_a_disc_has_its_area_and_perimeter_and_is_circular():
    inside = np.hypot(*(np.indices((101, 101)) - 50)) <= 40
    ponds, _ = measure_objects(np.where(inside, POND, ICE).astype(np.uint8))
    assert (*ponds.area, *ponds.perimeter) == pytest.approx((np.pi * 1600, np.pi * 80), rel=0.01)
    assert (*ponds.circularity, *ponds.row) == pytest.approx((1, 50), abs=0.02)


@given(seed=SEEDS)
def test_ponds_equal_scikit_images_regions(seed):
    mask = random_mask(seed)
    regions = measure.regionprops(measure.label(mask == POND, connectivity=1))
    ponds, _ = measure_objects(mask)
    ours = sorted(zip(ponds.area, ponds.row.round(6), ponds.column.round(6), strict=True))
    assert ours == sorted((r.area, *np.round(r.centroid, 6)) for r in regions)
    assert ponds.perimeter.sum() == pytest.approx(
        measure.perimeter_crofton(np.pad(mask == POND, 1))
    )


@given(seed=SEEDS, side=st.integers(1, 15))
def test_a_mask_in_pieces_has_the_objects_of_the_whole(seed, side):
    def described(ponds, floes):
        holder = np.append(0, floes.area)[ponds.floe]
        columns = [ponds.area, ponds.perimeter, ponds.row, ponds.touches_ocean, holder]
        return sorted(np.round(columns, 6).T.tolist()), sorted(floes.pond_area)

    mask, census = random_mask(seed), Census()
    framed = np.pad(mask, 1, constant_values=NODATA)
    for top in range(0, 20, side):
        for left in range(0, 24, side):
            piece = framed[top : top + side + 2, left : left + side + 2]
            census.add(Window(top, left, *np.subtract(piece.shape, 2)), piece)
    assert described(*(objects for objects, _ in census.finish())) == described(
        *measure_objects(mask)
    )


def test_a_pond_knows_its_floe_and_what_it_touches():
    codes = {"p": POND, "#": ICE, ".": OCEAN}
    rows = ["p#......", "##.####.", "...#p#p.", ".p.####.", "........"]
    ponds, floes = measure_objects(np.uint8([[codes[c] for c in row] for row in rows]))
    assert ponds.floe.tolist() == [1, 2, 2, 0]
    assert ponds.touches_ocean.tolist() == [False, False, True, True]
    assert ponds.touches_edge.tolist() == [True, False, False, False]
    assert (floes.area.tolist(), floes.pond_area.tolist()) == ([4, 12], [1, 2])


def test_the_fractal_dimension_is_1_for_discs_and_2_for_threads():
    areas = np.geomspace(100, 1e5, 200)
    for perimeters, dimension in ((2 * np.sqrt(np.pi * areas), 1), (2 * areas, 2)):
        curve = fractal_dimension(areas, perimeters)
        assert [found for _, found in curve] == pytest.approx([dimension] * 11)


def test_size_bins_double():
    edges, counts = size_distribution(np.array([2.0, 3, 9]))
    assert (edges.tolist(), counts.tolist()) == ([2, 4, 8, 16], [2, 0, 1])


@given(seed=SEEDS)
def test_a_footprint_follows_a_tilted_camera_with_a_bent_lens(seed):
    rng = np.random.default_rng(seed)
    tilt, turn, bend = rng.uniform(-0.15, 0.15, 2), rng.uniform(0, 7), rng.uniform(-0.02, 0.02)

    def ground(pixels):
        view = (pixels - [320, 240]) / 320
        view = view * (1 + bend * (view**2).sum(axis=1, keepdims=True))
        x, y = (180 * view / (1 + view @ tilt)[:, None]).T
        return (
            np.transpose([x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn)])
            + 9e4
        )

    footprint, pixels = (
        fit_footprint((480, 640), LATTICE, ground(LATTICE)),
        rng.random((50, 2)) * [639, 479],
    )
    assert np.abs(footprint.to_pixels(ground(pixels)) - pixels).max() < 0.5
    assert np.abs(footprint.to_ground(pixels) - ground(pixels)).max() < 0.5


def test_positions_that_make_no_picture_give_no_footprint():
    for ground in (LATTICE * np.nan, LATTICE * 0, np.random.default_rng(0).permutation(LATTICE)):
        assert fit_footprint((480, 640), LATTICE, ground) is None


@pytest.mark.parametrize(
    ("views", "winner", "votes"),
    [([ICE, POND, ICE, NODATA], ICE, 2), ([OCEAN, OCEAN, POND], OCEAN, 2), ([POND, ICE], ICE, 1)],
)
def test_the_majority_wins_and_a_tie_does_not_favour_pond(views, winner, votes):
    footprints = [fit_footprint((480, 640), LATTICE, LATTICE / 4)] * len(views)
    masks = [np.full((480, 640), code, np.uint8) for code in views]
    (tile,) = vote(footprints, masks, grid_around(footprints, 1))
    seen = tile.classes != NODATA
    assert seen.sum() == 160 * 120
    assert (*np.unique(tile.classes[seen]), *np.unique(tile.votes[seen])) == (winner, votes)
