"""Whole synthetic photographs, and the labelled set that trains the `optical` model."""

from collections.abc import Sequence

import numpy as np

from meltpond.classes import ICE, NODATA, POND, SHADOW
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.published import PUBLISHED, read_published, read_published_table
from meltpond.datasets.synthetic.optical import TYPICAL_SWATCHES, Mask, Swatches, swatches_of
from meltpond.datasets.synthetic.photographs import surfaces
from meltpond.datasets.synthetic.photographs.camera import photograph
from meltpond.datasets.synthetic.photographs.fields import log_uniform
from meltpond.datasets.synthetic.photographs.layout import draw_layout
from meltpond.datasets.synthetic.photographs.sunlight import direct_light, draw_heights
from meltpond.datasets.synthetic.thermal import Field, Shape

PIXEL_SIZES_M = (0.1, 2.0)
# The shadows are about the quartiles of OSSP's spring table.
SWATCHES: Swatches = {
    **TYPICAL_SWATCHES,
    SHADOW: np.array([[42, 74, 108, 15], [60, 93, 126, 20], [82, 111, 147, 25]], np.float32),
}
_SHARE_WITH_PONDS = 0.6
_SHARE_WITH_LEVEL_SNOW = 0.3


def render_photograph(
    rng: np.random.Generator, mask: Mask, pixel_m: float, swatches: Swatches = SWATCHES
) -> Field:
    """A photograph (band, row, column) of a mask in random weather, in levels from 1 to 255."""
    shape = (mask.shape[0], mask.shape[1])
    # Ponds form on level ice, and melting rounds the ridges and often comes with cloud.
    is_melting = bool((mask == POND).any())
    roughness = rng.random() ** (1.3 if is_melting else 0.5)
    is_sunny = rng.random() < (0.5 if is_melting else 0.85)
    depth = rng.uniform(0.35, 0.95 if is_melting else 1.35) if is_sunny else rng.uniform(0.03, 0.3)
    direct = direct_light(rng, draw_heights(rng, mask, pixel_m, roughness))
    light = surfaces.illumination(rng, direct, swatches, shadow_depth=depth)

    sea = surfaces.paint_sea(rng, shape, swatches)
    scene = surfaces.add_submerged_ice(rng, sea, mask)
    if is_melting:
        ponds = surfaces.paint_ponds(rng, mask, swatches, sea)
        ponds = sea + (ponds - sea) * np.minimum(0.5 + 0.5 * light, 1)
        scene = np.where((mask == POND)[..., None], ponds, scene)
    ice = surfaces.paint_ice(rng, mask, swatches) * light
    if rng.random() < _SHARE_WITH_LEVEL_SNOW:
        ice = surfaces.add_level_snow(rng, ice)
    return photograph(rng, np.where((mask == ICE)[..., None], ice, scene))


def photograph_scene(
    seed: int, shape: Shape, outlines: Mask | None = None, swatches: Swatches = SWATCHES
) -> tuple[Field, Mask]:
    """A photograph and its mask. A seed always gives the same scene.

    Args:
        seed: Chooses the pixel size, the season, the ice, the weather and the camera.
        shape: Rows and columns.
        outlines: A mask to take floes and ponds from. By default they are generated.
        swatches: The colours of each class, and of shadow.
    """
    rng = np.random.default_rng(seed)
    pixel_m = PIXEL_SIZES_M[0] * (PIXEL_SIZES_M[1] / PIXEL_SIZES_M[0]) ** rng.random() ** 0.75
    mask = draw_layout(rng, shape, pixel_m, rng.random() < _SHARE_WITH_PONDS, outlines)
    image = render_photograph(rng, mask, pixel_m, swatches)
    if rng.random() < 0.05:  # the corner that rectification leaves empty
        rows, columns = np.indices(shape)
        beyond = rows * log_uniform(rng, 0.3, 3) + columns < rng.uniform(0.2, 0.7) * shape[1]
        image[:, beyond], mask[beyond] = np.nan, NODATA
    return image, mask


def photograph_set(splits: Sequence[str], size: int) -> LabelledSet:
    """One square scene for each entry of `splits`, in the colours of OSSP's segments.

    Every fourth has the outlines of a published thermal mask of its own split, and the scenes
    of one mask form a group.
    """
    published, spring = read_published("published"), read_published_table("spring")
    shadows = spring.attributes[spring.classes == SHADOW][:, [0, 1, 2, 4]]
    swatches = {**swatches_of(read_published_table("summer")), SHADOW: shadows}
    frames = []
    for number, split in enumerate(splits):
        real = published.split(split)
        source = real[number // 4 % len(real)] if number % 4 == 0 else None
        image, mask = photograph_scene(
            number, (size, size), source.mask if source else None, swatches
        )
        group = source.name if source else str(number)
        frames.append(
            LabelledFrame(name=f"scene_{number}", image=image, mask=mask, group=group, split=split)
        )
    credit = f"Synthetic. Outlines: {published.credit} Colours: {PUBLISHED['ossp'].credit}"
    return LabelledSet(name="photographs", frames=tuple(frames), credit=credit)
