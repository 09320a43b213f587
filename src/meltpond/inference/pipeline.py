"""`predict`: inputs of any kind to masks and tables."""

import contextlib
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from meltpond.catalog.loading import Model, load_model, model_for_workers
from meltpond.errors import InputError, OutputError
from meltpond.inference.cluster import dask_client, run_parts_on
from meltpond.inference.delivery import Delivery, Result
from meltpond.inference.inputs import Input, open_inputs
from meltpond.inference.settings import Settings
from meltpond.inference.work import Outcome, Part, run_parts
from meltpond.progress import SILENT, Progress
from meltpond.threads import usable_cores

PathName = str | PathLike[str]
_MOST_LANES = 8  # beyond this, one reader cannot keep up, and memory only grows
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction:
    """The inputs that have results, and a message for each file that failed."""

    results: list[Result] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


class _Dispatcher:
    """Opens each input when the work reaches it, and hands every outcome to its input."""

    def __init__(self, overwrite: bool, progress: Progress) -> None:
        self.prediction, self._overwrite, self._progress = Prediction(), overwrite, progress
        self._owners: dict[str, Delivery] = {}
        self.stack = contextlib.ExitStack()

    def parts(self, deliveries: Iterable[Delivery]) -> Iterator[Part]:
        for delivery in deliveries:
            self.stack.callback(delivery.close)
            try:
                self._progress.skip(delivery.open(self._overwrite))
            except OutputError as error:
                self.prediction.failures.append(str(error))
                delivery.close()
                continue
            self._owners |= dict.fromkeys(delivery.pending, delivery)
            self._finish_if_done(delivery)
            yield from delivery.parts()

    def receive(self, outcome: Outcome) -> None:
        delivery = self._owners[outcome.key]
        if outcome.key in delivery.pending:  # or an earlier part of that file has failed
            delivery.receive(outcome)
            self._progress.advance(len(outcome.results))
            self._finish_if_done(delivery)

    def _finish_if_done(self, delivery: Delivery) -> None:
        if not delivery.pending:
            self.prediction.failures.extend(delivery.failures.values())
            if result := delivery.finish():
                self.prediction.results.append(result)
            delivery.close()


def _choose_model(
    model: PathName | Model | None, device: str, backend: str, threads: int, is_remote: bool
) -> Model:
    if isinstance(model, Model):
        return model
    if is_remote and device.startswith("cuda"):
        return model_for_workers(model or "tir", device)
    return load_model(model or "tir", device, backend, threads)


def _locate(name: PathName, is_remote: bool) -> Path:
    """A cluster's workers have another working folder, so they get absolute paths."""
    path = Path(name).expanduser()
    return path.absolute() if is_remote else path


def _count_frames(inputs: Sequence[Input]) -> int:
    return sum(len(member.indices) for item in inputs for member in item.members)


def predict(
    inputs: PathName | Sequence[PathName],
    output: PathName,
    model: PathName | Model | None = None,
    *,
    device: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
    **options: Any,
) -> Prediction:
    """Classify flights, images, stacks and folders into `output`, continuing an earlier run.

    `options` are the fields of `Settings`, such as `tta=True` or `frames=slice(0, 100)`.
    Files that fail are listed in the answer; if nothing succeeds, that is an `InputError`.
    """
    settings = Settings(**options)
    _ = settings.excluded  # a bad mask is refused before any work
    paths = [inputs] if isinstance(inputs, str | PathLike) else inputs
    opened = open_inputs([_locate(path, bool(scheduler)) for path in paths], settings)
    dispatcher = _Dispatcher(overwrite, progress)
    prediction = dispatcher.prediction
    prediction.failures.extend(failure for item in opened for failure in item.failures)

    if total := _count_frames(opened):
        lanes = min(usable_cores(), total, _MOST_LANES)
        chosen = _choose_model(model, device, backend, usable_cores() // lanes, bool(scheduler))
        if chosen.backend == "torch":  # it spreads one batch over the cores or the GPU by itself
            lanes = 1 if chosen.device in ("cpu", "mps") else 2
        _log.info("Model: %s", chosen)
        folder = Path(output).expanduser()
        deliveries = (Delivery(item, folder, chosen, settings) for item in opened if item.members)
        with dispatcher.stack as stack:
            parts = dispatcher.parts(deliveries)
            if workers or scheduler:
                outcomes = run_parts_on(stack.enter_context(dask_client(workers, scheduler)), parts)
            else:
                outcomes = run_parts(parts, lanes)
            progress.start("Classifying", total, "frames")
            stack.callback(progress.finish)
            for outcome in outcomes:
                dispatcher.receive(outcome)

    if not prediction.results:
        shown, hidden = prediction.failures[:5], prediction.failures[5:]
        shown += [f"{len(hidden)} more files failed."] if hidden else []
        raise InputError("\n".join(shown) or "No input was given.")
    order = {item.name: place for place, item in enumerate(opened)}
    prediction.results.sort(key=lambda result: order[result.name])
    return prediction
