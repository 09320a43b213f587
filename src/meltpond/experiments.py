"""`train`: running an experiment from Python, also with objects that live in a notebook."""

import functools
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from torch import Tensor, nn

from meltpond.components import TARGET, Part, instance_part, is_live, part_of, trusting_code
from meltpond.datasets.loading import choose_data
from meltpond.errors import ModelError
from meltpond.export import export_model
from meltpond.models.card import ModelCard, read_card
from meltpond.models.loading import Model, find_model, load_uncompiled
from meltpond.models.networks.building import part_of_network
from meltpond.own_classes import ClassList
from meltpond.progress import SILENT, Progress
from meltpond.report.run import write_run_report
from meltpond.training.config.composition import plan_run
from meltpond.training.config.overrides import quoted_path, search_path
from meltpond.training.config.schema import TrainConfig
from meltpond.training.cross_validation import run_training

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """A finished training run.

    Attributes:
        folder: The run's folder.
        summary: The content of `summary.json`. `summary["cv"]` holds the out-of-fold scores, and
            `summary["test"]` those of the test split.
        report: The path of the run's HTML report.
        config: The settings that were used.
    """

    folder: Path
    summary: dict[str, Any] = field(repr=False)
    report: Path = field(repr=False)
    config: TrainConfig = field(repr=False)

    @functools.cached_property
    def model(self) -> Model:
        """The trained model, for `segment` and `predict`. Its `network` is the `nn.Module`."""
        with trusting_code(False, *self.config.parts.values()):
            return load_uncompiled(find_model(self.folder), self.config.trainer.device)

    def export(self, int8: bool = False) -> ModelCard:
        """Compile the model to ONNX, as `export_model` does.

        Args:
            int8: Also write an 8-bit form, which is faster.

        Returns:
            The model's card, whose `compiled` describes each form.
        """
        with trusting_code(False, *self.config.parts.values()):
            card = export_model(self.folder, int8)
        vars(self).pop("model", None)  # it holds the earlier card
        return card


def _data_values(dataset: Any) -> dict[str, Any]:
    if not isinstance(dataset, str | PathLike):
        return {"data.reader": instance_part(dataset, is_copied=False)}
    data = choose_data(fspath(dataset))
    return {"data.path": data.path} if data.path else {"data.name": data.name, "data.path": None}


def _loss_value(loss: Any) -> Part | str:
    return loss if isinstance(loss, str | dict) else part_of(loss)


def _export_live_network(run: Run) -> None:
    """No other process can import such a network, but any can run its exported form."""
    part = run.config.model.network
    if not (part and is_live(part[TARGET])) or run.config.cv.final == "none":
        return
    try:
        if not read_card(find_model(run.folder)).compiled:
            run.export()
    except ModelError as error:
        _log.warning("%s In another process, load it with load_model(..., network=...).", error)


def train(
    experiment: str | None = None,
    output: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | Sequence[str] | None = None,
    *,
    network: nn.Module | Callable[..., nn.Module] | None = None,
    loss: Callable[[Tensor, Tensor], Tensor] | type | str | None = None,
    dataset: Sequence[Any] | str | PathLike[str] | None = None,
    classes: ClassList | None = None,
    config_dir: str | PathLike[str] | None = None,
    trust_code: bool = False,
    progress: Progress = SILENT,
) -> Run:
    """Train a model under cross-validation, as `meltpond train` does.

    A run that was interrupted continues. A finished one is returned without training.

    Args:
        experiment: The name of an experiment, such as `quick`. None takes the defaults.
        output: The run's folder. The default is in `runs/`, named after the settings.
        overrides: Config values by their keys, such as `{"trainer.epochs": 3, "loss": "focal"}`,
            or a list of `KEY=VALUE` as on the command line.
        network: Your own network. A class or a function is called with `in_channels` and
            `classes` for each fold. Of an `nn.Module`, each fold trains a copy. A network that
            other processes cannot import, as in a notebook, is exported after training.
        loss: A callable of `(logits, masks)`, its class, or the name of one of ours. Masks hold
            class codes, and 255 where there is no label.
        dataset: The name or the path of a labelled set, or a sequence of `LabelledFrame`s or of
            `(image, mask)` pairs.
        classes: Your own classes, such as `[{"name": "ridge", "counts_as": "ice"}, ...]`.
        config_dir: A folder with your own configs, such as `experiment/mine.yaml`.
        trust_code: Allow a starting model or a teacher to import the code that it names.
        progress: Receives the progress of each fold.

    Returns:
        The run, with its `summary` and its `model`.

    Raises:
        ConfigError: If a key or a value is wrong, or a part cannot be built.
        DatasetError: If the labelled set has faults.
        OutputError: If `output` holds a run with other settings or other data.
    """
    values = dict(overrides) if isinstance(overrides, Mapping) else {}
    texts = [] if isinstance(overrides, Mapping) else list(overrides or ())
    if network is not None:
        values["model.network"] = part_of_network(network)
    if loss is not None:
        values["loss"] = _loss_value(loss)
    if dataset is not None:
        values |= _data_values(dataset)
    if classes is not None:
        values["classes"] = list(classes)
    if trust_code:
        values["trust_code"] = True
    if config_dir is not None:
        texts.append(search_path(config_dir))
    if output is not None:
        texts.append(f"hydra.run.dir={quoted_path(fspath(output))}")

    job = plan_run(experiment, values, texts)
    summary = run_training(job.config, job.folder, progress)
    folder = job.folder.absolute()
    run = Run(folder=folder, summary=summary, report=write_run_report(folder), config=job.config)
    _export_live_network(run)
    return run
