"""The labelled set of a run: a person's, or a user's bare images as a model labels them."""

from dataclasses import replace
from pathlib import Path

from meltpond.classes import SURFACE, ClassScheme
from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.loading import DataConfig, load_dataset, with_classes
from meltpond.datasets.unlabelled import read_unlabelled
from meltpond.errors import ConfigError
from meltpond.inference.classify import Options, classify, require_bands
from meltpond.models.choice import ModelChooser
from meltpond.models.loading import load_model
from meltpond.own_classes import ClassList, own_scheme


def training_set(data: DataConfig, classes: ClassList | ClassScheme | None = None) -> LabelledSet:
    """The frames that a config names, with masks of the given classes."""
    if not data.labeller:
        return load_dataset(data, classes=classes)
    if not data.path:
        raise ConfigError("data.path is not set. Give your images as data.path=FOLDER.")
    path = Path(data.path).expanduser()
    chooser = ModelChooser(data.labeller, lambda name, labels: load_model(name, labels=labels))
    frames, scheme = [], SURFACE if classes is None else own_scheme(classes)
    found = SURFACE
    for frame in read_unlabelled(path, data.scenes, ()):
        model = chooser.choose(frame.name, len(frame.image), frame.info)
        require_bands(model.card, len(frame.image), frame.name)
        (result,) = classify(model, [frame.image], Options(), [frame.info])
        found = scheme if model.card.scheme == scheme else SURFACE
        mask = result.mask if found.is_own else model.card.scheme.to_surfaces(result.mask)
        frames.append(replace(frame, mask=mask))
    labeller = Path(data.labeller).name
    note = f"The masks are model-labelled by {labeller}: scores are agreement, not accuracy."
    name = f"{path.resolve().name}, model-labelled by {labeller}"
    return with_classes(LabelledSet(name, tuple(frames), note, notes=(note,), scheme=found), scheme)
