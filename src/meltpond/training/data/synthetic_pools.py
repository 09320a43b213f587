"""Synthetic thermal scenes to train on, of surfaces that the labelled frames hardly show."""

import functools
from collections.abc import Iterable

import numpy as np

from meltpond.classes import ClassScheme
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.preparation import prepare
from meltpond.datasets.synthetic.thermal import ridged_scene, thermal_scene
from meltpond.transforms.normalisation import Normalisation, Scene
from meltpond.transforms.patches import Patch

Pool = list[tuple[Patch, Scene]]
_SEEDS = range(1_000_000, 1_000_048)  # apart from the synthetic set's and the demo's scenes
_SHAPE = (384, 384)


def _pool(scenes: Iterable[Patch], normalisation: Normalisation, scheme: ClassScheme) -> Pool:
    frames = (LabelledFrame("", image, scheme.from_surfaces(mask)) for image, mask in scenes)
    return [prepare(frame, normalisation, cold_ice=False) for frame in frames]


@functools.lru_cache(maxsize=1)
def loose_ice(normalisation: Normalisation, scheme: ClassScheme) -> Pool:
    """Mostly loose ice and open water."""
    covers = np.linspace(-0.25, 1, len(_SEEDS)).clip(min=0)
    scenes = (thermal_scene(seed, _SHAPE, c) for seed, c in zip(_SEEDS, covers, strict=True))
    return _pool(scenes, normalisation, scheme)


@functools.lru_cache(maxsize=1)
def ridged_ice(normalisation: Normalisation, scheme: ClassScheme) -> Pool:
    """Ice without ponds, as in spring. Every third scene has leads."""
    scenes = (ridged_scene(seed, _SHAPE, leads=seed % 3 == 0) for seed in _SEEDS)
    return _pool(scenes, normalisation, scheme)
