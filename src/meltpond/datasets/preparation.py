"""Preparing a labelled frame for training: its labels say which way up it is."""

import numpy as np

from meltpond.classes import ICE, NODATA, SURFACE, ClassScheme
from meltpond.datasets.labelled import LabelledFrame
from meltpond.transforms.normalisation import Normalisation, Scene
from meltpond.transforms.patches import Patch
from meltpond.transforms.preparation import prepare_frame
from meltpond.transforms.resampling import resize_mask


def has_warm_ice(frame: LabelledFrame, scheme: ClassScheme = SURFACE) -> bool:
    """Whether, by its labels, the frame's ice is warmer than its water."""
    surfaces = scheme.to_surfaces(frame.mask)
    ice, water = surfaces == ICE, (surfaces != ICE) & (surfaces != NODATA)
    if not (ice.any() and water.any()):
        return False
    return bool(frame.image[:, ice].mean(dtype=float) > frame.image[:, water].mean(dtype=float))


def prepare(
    frame: LabelledFrame,
    normalisation: Normalisation,
    cold_ice: bool,
    scheme: ClassScheme = SURFACE,
    resample_to_m: tuple[float, float] | None = None,
) -> tuple[Patch, Scene]:
    """The frame's own bands as the network is to see them, with its mask, and its scene."""
    prepared = prepare_frame(frame.image, normalisation, frame.info).resampled(resample_to_m)
    prepared = prepared.signed(-1 if cold_ice and has_warm_ice(frame, scheme) else 1)
    mask = resize_mask(frame.mask, prepared.valid.shape)
    if not prepared.valid.all():
        mask = np.where(prepared.valid, mask, np.uint8(NODATA))
    return (prepared.image, mask), prepared.scene
