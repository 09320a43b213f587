"""From a name or a path to a labelled set of any kind."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from meltpond.classes import CHARTS, SURFACE, ClassScheme
from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.published import PUBLISHED, read_published
from meltpond.datasets.readers.archives import read_archive
from meltpond.datasets.readers.folders import read_folder
from meltpond.datasets.readers.ice_charts import has_patch_names, read_charts
from meltpond.datasets.readers.layout import find_layout
from meltpond.datasets.readers.map_labels import has_ice_charts
from meltpond.datasets.readers.sequences import read_with
from meltpond.datasets.readers.stacks import read_stacks
from meltpond.datasets.synthetic.sets import chart_set, scene_set
from meltpond.errors import ConfigError, DatasetError, suggest
from meltpond.io.labels.annotations.files import READERS
from meltpond.io.labels.annotations.vectors import VECTOR_SUFFIXES
from meltpond.io.labels.class_files import classes_of_folder, read_classes
from meltpond.io.labels.legend import ClassKey, parse_legend, split_legend
from meltpond.io.labels.mask_decoding import Legend
from meltpond.own_classes import ClassList, from_mask_codes, own_scheme
from meltpond.versioning import added

Classes = ClassList | ClassScheme | str | PathLike[str]  # a list, a scheme or a YAML file
_GENERATED = ("synthetic", "synthetic_optical", "painted", "photographs", "synthetic_charts")
NAMES = (*PUBLISHED, *_GENERATED)


@dataclass(frozen=True)
class DataConfig:
    """Which labelled set to use. A `path` takes the place of `name`, and a `reader` of both."""

    name: str | None = None
    path: str | None = None
    masks: str | None = None
    test_path: str | None = None
    test_masks: str | None = None
    legend: dict[str, str] | None = None
    unlabelled: str | None = None
    labeller: str | None = None
    table: str | None = None
    labels: str | None = None
    scenes: int = 16
    scene_size: int = 256
    unfinished: bool = False
    classes: int | None = None
    test_share: float = 0.2
    pixels: int = 113_000
    locations: str | None = None
    write_to: str | None = None
    reader: dict[str, Any] | None = added(None)

    def training_source(self) -> dict[str, Any]:
        """The arguments that read the same training frames again, from any working folder."""
        if self.reader:
            return {"reader": self.reader}
        source: dict[str, Any] = {"name": self.name, "legend": self.legend}
        for key, path in (("path", self.path), ("masks", self.masks)):
            source[key] = path and str(Path(path).expanduser().absolute())
        if self.name in _GENERATED or self.labeller:
            source |= {"scenes": self.scenes, "scene_size": self.scene_size}
            source["labeller"] = self.labeller
        source["unfinished"], source["classes"] = self.unfinished or None, self.classes
        if self.test_share != DataConfig.test_share:
            source["test_share"] = self.test_share
        return {key: value for key, value in source.items() if value is not None}


def choose_data(
    name_or_path: str,
    masks: Path | None = None,
    legend: str = "",
    unfinished: bool = False,
    classes: int | None = None,
) -> DataConfig:
    """The config for a set as it is given on the command line."""
    if name_or_path in NAMES and not any(Path(name_or_path).glob("[iI]mages")):
        return DataConfig(name=name_or_path, classes=classes)
    own = DataConfig(
        path=name_or_path, masks=str(masks) if masks else None, legend=split_legend(legend)
    )
    return replace(own, unfinished=unfinished, classes=classes)


def parse_colours(colours: Mapping[str, str]) -> Legend:
    """The class code of each colour in a legend that has only colours."""
    key = parse_legend(colours)
    key.require_colours()
    return key.colours


def _chart_scheme(classes: int | None) -> ClassScheme:
    if classes not in (None, *CHARTS):
        raise ConfigError(f"Ice charts have 15, 8, 6 or 4 classes, not {classes}. Choose one.")
    return CHARTS[classes or 15]


def _read_files(
    config: DataConfig, scheme: ClassScheme | None, labels: Path | None, path: Path
) -> LabelledSet:
    """A folder, or one image with its `labels`."""
    scheme = scheme or classes_of_folder(path)
    if scheme is None or not scheme.is_own:
        is_kaggle = path.is_dir() and has_patch_names(path)
        if config.classes or is_kaggle or has_ice_charts(find_layout(path, ClassKey(), labels)):
            test_share = 0 if config.test_path else config.test_share
            scheme = _chart_scheme(config.classes)
            return read_charts(path, scheme, test_share, config.unfinished, labels)
        scheme = SURFACE
    return read_folder(path, parse_legend(config.legend, scheme), config.unfinished, labels=labels)


def _existing(location: str) -> Path:
    if (path := Path(location).expanduser()).exists():
        return path
    raise DatasetError(
        f"{path}: no such file or folder. Check the path, or name one of {', '.join(NAMES)}."
    )


def _read_own(
    config: DataConfig, location: str, masks: str | None, split: str, scheme: ClassScheme | None
) -> LabelledSet:
    path = _existing(location)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix in (*READERS, *VECTOR_SUFFIXES):  # an annotation file stands for its set
        folder = path.absolute().parent if path.parent == Path() else path.parent
        is_apart = folder.name.lower() in ("annotations", "masks", "labels", "charts")
        return _read_files(config, scheme, path, folder.parent if is_apart else folder)
    if suffix and suffix != ".zip" and (suffix == ".npy" or not masks):
        key = parse_legend(config.legend, scheme if scheme and scheme.is_own else SURFACE)
        return read_stacks(path, Path(masks).expanduser() if masks else None, split, key)
    read = functools.partial(_read_files, config, scheme, _existing(masks) if masks else None)
    return read_archive(path, read) if suffix == ".zip" else read(path)


def _read_named(config: DataConfig) -> LabelledSet:
    if config.name in PUBLISHED:
        return read_published(config.name)
    if config.name == "synthetic_charts":
        scheme = _chart_scheme(config.classes)
        return chart_set(
            config.scenes, config.scene_size, scheme, config.test_share, config.write_to
        )
    if config.name in _GENERATED:
        return scene_set(config.name, config.scenes, config.scene_size)
    if config.name is None:
        raise ConfigError("data.path is not set. Give your labelled set as data.path=FOLDER.")
    raise ConfigError(f"data.name: no set '{config.name}'. {suggest(config.name, NAMES)}")


def with_classes(dataset: LabelledSet, scheme: ClassScheme | None) -> LabelledSet:
    """A set whose class codes are taken in by a user's own classes, if there are any."""
    if scheme is None or not scheme.is_own or scheme == dataset.scheme:
        return dataset
    frames = [replace(f, mask=from_mask_codes(f.name, f.mask, scheme)) for f in dataset]
    return replace(dataset, frames=tuple(frames), scheme=scheme)


def _with_test_set(dataset: LabelledSet, config: DataConfig, location: str) -> LabelledSet:
    own = dataset.scheme if dataset.scheme.is_own else None
    test = _read_own(config, location, config.test_masks, "test", own)
    if test.scheme != dataset.scheme:
        raise DatasetError(f"{test.name}: has other classes than {dataset.name}. Give one like it.")
    frames = [frame.with_details(name=f"test/{frame.name}", split="test") for frame in test]
    return replace(dataset, frames=(*dataset, *frames), faults=dataset.faults + test.faults)


def load_dataset(
    config: DataConfig | str | PathLike[str],
    *,
    classes: Classes | None = None,
    masks: str | PathLike[str] | None = None,
    legend: Mapping[str, str] | str | None = None,
    unfinished: bool = False,
) -> LabelledSet:
    """Read a labelled set.

    Args:
        config: The name of a built-in set (`thesis`, `published`, `synthetic`, ...), the path
            of a folder, a ZIP file or a `.npy` stack, or the `data` part of a training config.
        classes: Your own classes, as a list such as `[{"name": "ridge", "counts_as": "ice"},
            ...]` or as a YAML file. The default is the `classes.yaml` in the set's folder, or
            else pond, ice and ocean.
        masks: The file or the folder of labels, if it lies apart from the images.
        legend: What stands for each class in the labels, such as `{"pond": "0000ff"}` or
            `"pond=0000ff,ice=ffffff"`.
        unfinished: Also read drafts and model-labelled frames.

    Returns:
        A sequence of frames, each with an `image`, a `mask`, a `group` and a `split`. A frame
        that cannot be read is left out, and the set's `faults` say why.

    Raises:
        DatasetError: If the set is not found, or its layout is not known.
        ConfigError: If the classes or the legend are wrong.
    """
    if not isinstance(config, DataConfig):
        config = choose_data(fspath(config))
    if isinstance(legend, str):
        legend = split_legend(legend)
    config = replace(
        config,
        masks=fspath(masks) if masks else config.masks,
        legend={str(k): str(v) for k, v in legend.items()} if legend else config.legend,
        unfinished=unfinished or config.unfinished,
    )
    if isinstance(classes, str | PathLike):
        classes = read_classes(Path(classes).expanduser())
    scheme = None if classes is None else own_scheme(classes)
    if scheme and scheme.is_chart:
        config, scheme = replace(config, classes=len(scheme)), None
    if config.classes and scheme and scheme.is_own:
        raise ConfigError("Both `classes` and `data.classes` are set. Keep one of them.")

    if config.reader:
        dataset = read_with(config.reader, scheme)
    elif config.path:
        dataset = _read_own(config, config.path, config.masks, "train", scheme)
    else:
        dataset = with_classes(_read_named(config), scheme)
    if config.classes and not dataset.scheme.is_chart:
        raise DatasetError(
            f"{dataset.name}: its masks are pond, ice and ocean, not an ice chart of "
            f"{config.classes} classes. Give a folder of Images/ and Masks/ with chart codes."
        )
    return _with_test_set(dataset, config, config.test_path) if config.test_path else dataset
