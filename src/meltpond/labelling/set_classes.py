"""The classes in which a set is labelled, and a model's predictions in those classes."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.errors import ConfigError
from meltpond.io.labels.class_files import CLASSES_FILE, classes_of_folder, read_classes


def choose_classes(folder: Path, asked: Path | None, of_model: ClassScheme | None) -> ClassScheme:
    """The classes of the file `asked`, or else the set's. A new set takes a model's own classes.

    Raises:
        ConfigError: If the set already has other classes than those that are asked for.
    """
    declared = classes_of_folder(folder)
    if asked is None:
        is_new = not any(folder.glob("[mM]asks/*"))
        return declared or (of_model if of_model and of_model.is_own and is_new else SURFACE)
    scheme = read_classes(asked)
    if declared not in (None, scheme):
        raise ConfigError(
            f"{folder / CLASSES_FILE}: lists other classes than {asked}. Leave out --classes, or "
            "label into another folder."
        )
    return scheme


def _counterparts(model: ClassScheme, scheme: ClassScheme) -> list[int]:
    """For each class of a model, the set's of that name, or else its first of that surface."""
    by_surface = {own: code for code, own in reversed(list(enumerate(scheme.surfaces)))}
    by_surface[NODATA] = NODATA
    return [
        scheme.classes.index(name) if name in scheme.classes else by_surface.get(surface, NODATA)
        for name, surface in zip(model.classes, model.surfaces, strict=True)
    ]


def mask_in(scheme: ClassScheme, mask: NDArray[np.uint8], model: ClassScheme) -> NDArray[np.uint8]:
    """A model's mask in a set's classes. A class that the set lacks becomes no data."""
    codes = np.full(256, NODATA, np.uint8)
    codes[: len(model)] = _counterparts(model, scheme)
    return codes[mask]


def probabilities_in(
    scheme: ClassScheme, probabilities: NDArray[np.float32], model: ClassScheme
) -> NDArray[np.float32]:
    """Likewise. The model has no opinion on a class that it lacks, so that ties with its best."""
    if model.classes == scheme.classes:
        return probabilities
    belongs = np.equal.outer(range(len(scheme)), _counterparts(model, scheme))
    merged = np.tensordot(belongs.astype(np.float32), probabilities, axes=1)
    merged[~belongs.any(axis=1)] = merged.max(axis=0)
    return merged
