"""The attributes of segments, in the columns of OSSP's tables."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from meltpond.models.forest.statistics import Column, SegmentedImage

Attributes = dict[str, Column]


def _neighbours(image: SegmentedImage, band: int) -> Attributes:
    around = image.around(band)
    names = ("mean", "deviation", "maximum", "entropy")
    return {f"neighbours' {name}": getattr(around, name) for name in names}


def _contrast(first: Column, second: Column) -> Column:
    return (first - second) / (first + second)


def srgb_attributes(image: SegmentedImage) -> Attributes:
    bands = {name: image.inside(band) for band, name in enumerate("RGB")}
    means = {f"mean {name}": band.mean.clip(min=1) for name, band in bands.items()}
    red, green, blue = means.values()
    divisor = 2 * blue - green - red
    return {
        **means,
        **{f"deviation {name}": band.deviation for name, band in bands.items()},
        "(B-R)/(B+R)": _contrast(blue, red),
        "(B-G)/(B+G)": _contrast(blue, green),
        "(G-R)/(2B-G-R)": np.where(divisor < 1, 0, (green - red) / divisor.clip(min=1)),
        "size": bands["G"].size,
        "entropy": bands["G"].entropy,
        **_neighbours(image, 1),
        "unused": np.zeros_like(red),
    }


def _band_attributes(image: SegmentedImage, band: int) -> Attributes:
    inside = image.inside(band)
    names = ("median", "minimum", "maximum", "deviation", "size", "entropy")
    own = {name: getattr(inside, name) for name in names}
    return {"mean": inside.mean.clip(min=1), **own, **_neighbours(image, band)}


def pan_attributes(image: SegmentedImage, day_of_year: int) -> Attributes:
    attributes = _band_attributes(image, 0)
    return {**attributes, "day of year": np.full_like(attributes["mean"], day_of_year)}


def multispectral_attributes(
    image: SegmentedImage, white: Sequence[float], black: Sequence[float]
) -> Attributes:
    """For WorldView's eight bands, which are counted from 0."""
    bands = [image.inside(band) for band in range(8)]
    means = [band.mean.clip(min=1) for band in bands]
    return {
        **{f"mean b{band}": mean for band, mean in enumerate(means)},
        "deviation b6": bands[6].deviation,
        **{f"b{a}/b{b}": means[a] / means[b] for a, b in ((0, 2), (1, 6), (3, 6))},
        **{f"neighbours' mean b{band}": image.around(band).mean for band in (3, 7)},
        **{f"(b{a}-b{b})/(b{a}+b{b})": _contrast(means[a], means[b]) for a, b in ((0, 6), (2, 4))},
        **{f"b{band}/white": means[band] / white[band] for band in range(7)},
        **{f"b{band}/black": means[band] / black[band] for band in range(8)},
    }


def other_attributes(image: SegmentedImage) -> Attributes:
    """For imagery that OSSP does not know, such as thermal: its panchromatic ones, band by band."""
    return {
        f"{name}, band {band + 1}": column
        for band in range(len(image.image))
        for name, column in _band_attributes(image, band).items()
    }


def as_matrix(attributes: Mapping[str, Column]) -> NDArray[np.float32]:
    """(segment, attribute), with a row for segment 0 that means nothing."""
    return np.stack(list(attributes.values()), axis=1, dtype=np.float32)
