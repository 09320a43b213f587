"""The labelled set of a run: a person's, or a user's bare images as a model labels them."""

from dataclasses import replace
from pathlib import Path

from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.loading import DataConfig, load_dataset
from meltpond.datasets.unlabelled import read_unlabelled
from meltpond.errors import ConfigError
from meltpond.inference.classify import Options, classify, require_bands
from meltpond.models.choice import ModelChooser
from meltpond.models.loading import load_model


def training_set(data: DataConfig) -> LabelledSet:
    if not data.labeller:
        return load_dataset(data)
    if not data.path:
        raise ConfigError("data.path is not set. Give your images as data.path=FOLDER.")
    path = Path(data.path).expanduser()
    chooser = ModelChooser(data.labeller, lambda name, labels: load_model(name, labels=labels))
    frames = []
    for frame in read_unlabelled(path, data.scenes, ()):
        model = chooser.choose(frame.name, len(frame.image), frame.info)
        require_bands(model.card, len(frame.image), frame.name)
        (result,) = classify(model, [frame.image], Options(), [frame.info])
        frames.append(replace(frame, mask=model.card.scheme.to_surfaces(result.mask)))
    labeller = Path(data.labeller).name
    note = f"The masks are model-labelled by {labeller}: scores are agreement, not accuracy."
    name = f"{path.resolve().name}, model-labelled by {labeller}"
    return LabelledSet(name, tuple(frames), note, notes=(note,))
