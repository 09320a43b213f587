"""The accuracy of a map, from people's classes for a simple random sample of its pixels."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meltpond.analysis.fractions import PixelCounts
from meltpond.analysis.scores import confusion_matrix
from meltpond.classes import ICE, NODATA, POND, SURFACE

Classes = NDArray[np.uint8]

_Z = 1.959964  # of a 95 % interval
_DRAWS = 20_000
_PRIOR = 1 / len(SURFACE)  # one pixel's worth for each predicted class, shared by the true ones


@dataclass(frozen=True)
class Share:
    """A value from 0 to 1, with its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Fraction:
    """A fraction as the map has it, and corrected for the map's confusion."""

    mapped: float | None
    corrected: Share | None


@dataclass(frozen=True)
class Person:
    """`pixels` were given a class, and `unsure` more were not."""

    pixels: int
    unsure: int
    accuracy: Share | None


@dataclass(frozen=True)
class Agreement:
    """Of two people, on the `pixels` that both gave a class. `kappa` is Cohen's."""

    people: tuple[str, str]
    pixels: int
    share: float
    kappa: float | None


@dataclass(frozen=True)
class Accuracy:
    """`confusion[person's class][map's class]` counts each of the `pixels` once.

    `fractions` has pond, ice and ocean as shares of the map, and `mpf` and `sic`.
    """

    pixels: int
    accuracy: Share | None
    confusion: list[list[float]]
    fractions: dict[str, Fraction]
    people: dict[str, Person]
    agreement: list[Agreement]


def wilson(right: float, count: int) -> Share | None:
    """Wilson's score interval, which holds near 100 % too."""
    if not count:
        return None
    share, pull = right / count, _Z**2 / count
    centre = (share + pull / 2) / (1 + pull)
    margin = _Z * math.sqrt(max(0, share * (1 - share)) / count + pull / count / 4) / (1 + pull)
    return Share(share, max(0.0, centre - margin), min(1.0, centre + margin))


def _fractions(shares: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """From (..., class) shares of the whole."""
    covered = shares[..., POND] + shares[..., ICE]
    with np.errstate(invalid="ignore"):
        mpf = shares[..., POND] / covered
    by_class = {name: shares[..., code] for code, name in enumerate(SURFACE.classes)}
    return {**by_class, "mpf": mpf, "sic": covered}


def corrected_fractions(confusion: ArrayLike, mapped: PixelCounts) -> dict[str, Fraction]:
    """The post-stratified estimate: each class of the map is shared out as its sample was.

    A class that the sample missed is taken as mapped. Intervals come from each class's
    Dirichlet posterior; the usual normal ones have no width where no error was seen.
    """
    seen = np.asarray(confusion, float).T  # (map's class, person's class)
    areas = np.array([mapped.pond, mapped.ice, mapped.ocean], float)
    areas /= areas.sum()
    counts = seen.sum(axis=1, keepdims=True)
    rates = np.where(counts > 0, seen / np.maximum(counts, 1e-12), np.eye(len(SURFACE)))
    rng = np.random.default_rng(0)
    drawn_rates = np.stack([rng.dirichlet(row + _PRIOR, _DRAWS) for row in seen], axis=1)
    best, drawn = _fractions(areas @ rates), _fractions(areas @ drawn_rates)
    fractions = {}
    for name, share in _fractions(areas).items():
        value, corrected = float(best[name]), None
        if counts.any() and not math.isnan(value):
            low, high = np.nanpercentile(drawn[name], (2.5, 97.5)).tolist()
            corrected = Share(value, min(low, value), max(high, value))
        fractions[name] = Fraction(None if np.isnan(share) else float(share), corrected)
    return fractions


def _agreement(people: tuple[str, str], first: Classes, second: Classes) -> Agreement | None:
    table = confusion_matrix(first, second)
    if not (pixels := int(table.sum())):
        return None
    share = float(table.trace() / pixels)
    chance = float(table.sum(axis=0) @ table.sum(axis=1) / pixels**2)
    return Agreement(people, pixels, share, (share - chance) / (1 - chance) if chance < 1 else None)


def measure_accuracy(
    predicted: ArrayLike, answers: Mapping[str, Mapping[int, int]], mapped: PixelCounts
) -> Accuracy:
    """`predicted` has the map's class at each sampled pixel, and `mapped` counts the whole map.

    `answers` has each person's classes by the pixel's place in the sample, with 255 for unsure.
    People who judged the same pixel share its one vote: they add no new pixel to the sample.
    """
    classes = np.asarray(predicted, np.uint8)
    given, people = {}, {}
    votes = np.zeros((len(classes), len(SURFACE)))
    for name, own in answers.items():
        given[name] = np.array([own.get(i, NODATA) for i in range(len(classes))], np.uint8)
        judged = np.flatnonzero(given[name] != NODATA)
        votes[judged, given[name][judged]] += 1
        right = int(np.count_nonzero(given[name] == classes))
        people[name] = Person(len(judged), len(own) - len(judged), wilson(right, len(judged)))
    pixels = int(np.count_nonzero(votes.any(axis=1)))
    votes /= np.maximum(votes.sum(axis=1, keepdims=True), 1)
    confusion = votes.T @ np.eye(len(SURFACE))[classes]
    pairs = [_agreement((a, b), given[a], given[b]) for a, b in itertools.combinations(given, 2)]
    return Accuracy(
        pixels,
        wilson(float(confusion.trace()), pixels),
        confusion.tolist(),
        corrected_fractions(confusion, mapped),
        people,
        [pair for pair in pairs if pair],
    )
