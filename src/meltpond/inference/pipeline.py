"""`predict`: inputs of any kind to masks and tables."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from meltpond.components import trusting_code
from meltpond.errors import InputError, OutputError
from meltpond.inference.cluster import dask_client, load_for_cluster, run_parts_on
from meltpond.inference.inputs import Input, open_inputs
from meltpond.inference.keywords import PredictKeywords
from meltpond.inference.planning.model_assignment import assign_models, split_by_imagery
from meltpond.inference.settings import Settings
from meltpond.inference.work import Outcome, Part, run_parts
from meltpond.inference.writing.result_writer import Delivery, Result
from meltpond.models.choice import ModelChooser
from meltpond.models.loading import Model, load_model
from meltpond.progress import SILENT, Progress
from meltpond.threads import usable_cores

PathName = str | PathLike[str]
_MOST_LANES = 8  # beyond this, one reader cannot keep up, and memory only grows
_MOST_LANES_OF_WINDOWS = 3  # each takes up to 0.4 GB
_SMALL_FRAME_PIXELS = 10**6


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
        self._open: set[Delivery] = set()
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
            self._open.add(delivery)
            yield from delivery.parts()
            self._finish_if_done(delivery)

    def receive(self, outcome: Outcome) -> None:
        delivery = self._owners[outcome.key]
        if outcome.key in delivery.pending:  # or an earlier part of that file has failed
            delivery.receive(outcome)
            self._progress.advance(len(outcome.results))
            self._finish_if_done(delivery)

    def _finish_if_done(self, delivery: Delivery) -> None:
        if delivery in self._open and not delivery.pending:
            self._open.remove(delivery)
            self.prediction.failures.extend(delivery.failures.values())
            if result := delivery.finish():
                self.prediction.results.append(result)
            delivery.close()


def _largest_frame(inputs: Sequence[Input]) -> int:
    """In pixels."""
    sources = (member.source for item in inputs for member in item.members)
    return max((math.prod(source.shape) for source in sources), default=0)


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
    **options: Unpack[PredictKeywords],
) -> Prediction:
    """Classify flights, images, stacks and folders, continuing an earlier run if there is one.

    Args:
        inputs: Files or folders. Each gets one table, or one for each kind of imagery in it.
        output: The folder for the masks and the tables.
        model: The name of a shipped model, a model folder, or a loaded model. By default, each
            file gets the shipped model for its kind of imagery.

    Keyword Args:
        frames: Which frames of each flight or stack, or which images of a folder.
        tile: Classify in overlapping tiles of this side. The default depends on the model.
        tta: Average over the eight flips and rotations. Eight times slower.
        polarity: For thermal frames: `cold-ice`, `warm-ice`, or `auto` to decide for each frame.
        full_scale: For optical images: the value of full brightness. The default is estimated.
        offset: Added to an image's stored values, in place of any offset in its metadata.
        pixel_size_m: The side of a pixel on the ground, in place of what the files say.
        repair: Repair or leave out bad pixels, hot objects, empty borders and burnt-in text.
        bands: The bands to use, counted from 1.
        mask: What to leave out: a file of polygons, or an image that is not 0 there.
        variable: A flight's temperature variable, if several could be.
        frame_dimension: The dimension that counts a flight's frames, if nothing shows it.
        probabilities: Also write the probability of each class.
        ossp_files: Also write OSSP's files.
        device: `auto`, `cpu`, `cuda`, `cuda:N` or `mps`.
        backend: `auto`, `onnx-int8`, `onnx` or `torch`.
        workers: Use this many processes on this machine.
        scheduler: The address of a Dask scheduler.
        overwrite: Replace earlier results.
        trust_code: Allow the model to import the code of a custom network.
        progress: Is told how many frames are done.

    Returns:
        The results, and a message for each file that failed.

    Raises:
        InputError: If no file could be classified.
        ModelError: If the model cannot be loaded.
        ConfigError: If an option is out of range.
    """
    given: dict[str, Any] = dict(options)
    trust_code = given.pop("trust_code", False)
    settings = Settings(**given)
    _ = settings.exclusion  # a bad mask is refused before any work
    paths = [inputs] if isinstance(inputs, str | PathLike) else inputs
    opened = open_inputs([_locate(path, bool(scheduler)) for path in paths], settings)
    dispatcher = _Dispatcher(overwrite, progress)
    prediction = dispatcher.prediction
    is_heavy = _largest_frame(opened) > _SMALL_FRAME_PIXELS
    most_lanes = _MOST_LANES_OF_WINDOWS if is_heavy else _MOST_LANES
    lanes = max(1, min(usable_cores(), _count_frames(opened), most_lanes))

    with dispatcher.stack as stack:
        client = stack.enter_context(dask_client(workers, scheduler)) if scheduler else None

        def load(name: PathName, labels: str | None) -> Model:
            with trusting_code(trust_code):
                if client:
                    return load_for_cluster(client, name, labels, device, backend)
                return load_model(name, device, backend, usable_cores() // lanes, labels)

        chooser, folder = ModelChooser(model, load), Path(output).expanduser()
        planned = [assign_models(item, chooser, settings) for item in opened]
        prediction.failures.extend(failure for item, _ in planned for failure in item.failures)
        planned = [
            part for item, models in planned for part in split_by_imagery(item, models, folder)
        ]
        if total := _count_frames([item for item, _ in planned]):
            for chosen in {model for _, models in planned for model in models.values()}:
                if chosen.backend == "torch":  # it spreads a batch over the cores or the GPU itself
                    lanes = 1 if chosen.device in ("cpu", "mps") else 2
            parts = dispatcher.parts(
                Delivery(item, folder, models, settings) for item, models in planned if models
            )
            if workers and not client:
                client = stack.enter_context(dask_client(workers, None))
            ahead = 1 if is_heavy else 4
            outcomes = run_parts_on(client, parts) if client else run_parts(parts, lanes, ahead)
            progress.start("Classifying", total, "frames")
            stack.callback(progress.finish)
            for outcome in outcomes:
                dispatcher.receive(outcome)

    if not prediction.results:
        shown, hidden = prediction.failures[:5], prediction.failures[5:]
        shown += [f"{len(hidden)} more files failed."] if hidden else []
        raise InputError("\n".join(shown) or "No input was given.")
    order = {item.name: place for place, (item, _) in enumerate(planned)}
    prediction.results.sort(key=lambda result: order[result.name])
    return prediction
