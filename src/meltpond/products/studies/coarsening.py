"""How fractions and accuracy change as imagery is coarsened and classified again."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import count_pixels, pool
from meltpond.analysis.scores import class_iou, confusion_matrix
from meltpond.analysis.statistics import sampling
from meltpond.classes import SURFACE
from meltpond.components import trusting_code
from meltpond.datasets.check import check_dataset
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.loading import choose_data, load_dataset
from meltpond.datasets.unlabelled import read_unlabelled
from meltpond.errors import ConfigError
from meltpond.inference.classify import Options, classify, require_bands
from meltpond.inference.evaluation import seen_in_training
from meltpond.io.tables.csv_files import Cell
from meltpond.models.choice import ModelChooser, ModelName
from meltpond.models.loading import Model, load_model
from meltpond.products.studies.study import Study, make_study
from meltpond.report import result_figures
from meltpond.report.document import shown
from meltpond.results.reading import is_labelled_set

_MOST_FRAMES = 16
_FEWEST_PIXELS = 8  # along a coarsened frame's side


def coarsen(image: NDArray[np.float32], factor: int) -> NDArray[np.float32]:
    """The mean of each whole square of pixels, as a sensor with larger ones would see it."""
    return np.asarray(sampling.block_sums(image, factor) / factor**2, np.float32)


def _classify(model: Model, frame: LabelledFrame, factor: int, side: int) -> NDArray[np.uint8]:
    """The mask at the frame's own resolution, cut to whole squares of `side` pixels."""
    rows, columns = (length // side * side for length in frame.mask.shape)
    size_m = frame.info.pixel_size_m
    info = replace(frame.info, pixel_size_m=size_m and size_m * factor)
    image = coarsen(frame.image[:, :rows, :columns], factor)
    (result,) = classify(model, [image], Options(), [info])
    return model.card.scheme.to_surfaces(result.mask).repeat(factor, 0).repeat(factor, 1)


def _frames(path: Path, split: str | None) -> tuple[list[LabelledFrame], bool]:
    """Some frames, and whether they have labels."""
    if not is_labelled_set(path) or (path.suffix == ".npy" and split is None):
        return read_unlabelled(path, _MOST_FRAMES, ()), False
    dataset = load_dataset(choose_data(str(path)))
    check_dataset(dataset).raise_faults()
    return dataset.require_split(split or ("test" if dataset.split("test") else "all")), True


def _row(masks: Sequence[NDArray[np.uint8]], references: Sequence[NDArray[np.uint8]]) -> list[Cell]:
    matrix = np.sum(
        [
            confusion_matrix(reference[: mask.shape[0], : mask.shape[1]], mask)
            for mask, reference in zip(masks, references, strict=True)
        ],
        axis=0,
    )
    counts = pool(map(count_pixels, masks))
    return [
        counts.mpf,
        counts.sic,
        float(matrix.trace() / max(1, matrix.sum())),
        *class_iou(matrix),
    ]


def study_coarsening(
    source: str | PathLike[str],
    model: ModelName | Model | None = None,
    factors: Sequence[int] = (1, 2, 4, 8, 16),
    pixel_size_m: float | None = None,
    split: str | None = None,
    trust_code: bool = False,
) -> Study:
    """Measure how fractions and accuracy change when pixels are averaged and classified again.

    Args:
        source: A labelled set. Or any input, of which up to 16 frames are compared with their
            own masks at full resolution.
        model: A shipped model's name, a model folder or a loaded model. By default the input
            chooses.
        factors: How many pixels along each side become one.
        pixel_size_m: The side of a pixel, so that sizes are given in metres.
        split: `train`, `test` or `all`. The default is `test` if the set has it.
        trust_code: Let the model import the Python code that it names.

    Returns:
        The study, with a row for each factor.

    Raises:
        ConfigError: If a factor would leave fewer than 8 pixels along a side.
    """
    frames, has_labels = _frames(Path(source).expanduser(), split)
    factors = sorted(set(factors))
    side = math.lcm(*factors)
    if factors[0] < 1 or min(min(frame.mask.shape) for frame in frames) < max(
        side, _FEWEST_PIXELS * factors[-1]
    ):
        raise ConfigError(
            f"{source}: cannot be coarsened by {factors}. Give --factors from 1, such as 1,2,4, "
            f"that leave {_FEWEST_PIXELS} pixels a side."
        )
    chooser = ModelChooser(model, lambda name, labels: load_model(name, labels=labels))
    with trusting_code(trust_code):
        jobs = [(chooser.choose(f.name, len(f.image), f.info), f) for f in frames]
    for chosen, frame in jobs:
        require_bands(chosen.card, len(frame.image), frame.name)
    references = [f.mask if has_labels else _classify(chosen, f, 1, side) for chosen, f in jobs]
    sizes, unit = (
        [factor * (pixel_size_m or 1) for factor in factors],
        "m" if pixel_size_m else "px",
    )
    score = "accuracy" if has_labels else "agreement"
    columns = [f"pixel_size_{unit}", "mpf", "sic", score, *(f"iou_{c}" for c in SURFACE.classes)]
    rows: list[list[Cell]] = [
        [size, *_row([_classify(*job, factor, side) for job in jobs], references)]
        for size, factor in zip(sizes, factors, strict=True)
    ]
    against = "their labels" if has_labels else "their masks at full resolution"
    truth = pool(map(count_pixels, references))
    findings = [
        f"{len(frames)} frames, against {against}, whose MPF is {shown(truth.mpf) or 'none'}."
    ]
    if has_labels and any(seen_in_training(chosen.card, [frame]) for chosen, frame in jobs):
        findings.append("The model was trained on some of them, which flatters it.")
    titles = (result_figures.MPF, result_figures.SIC, f"Pixel {score}")
    lines = {title: np.array([row[i] for row in rows], float) for i, title in enumerate(titles, 1)}
    figure = result_figures.coarsening_figure(sizes, f"Pixel size ({unit})", lines)
    return make_study(
        "coarsening", f"Coarsening {Path(source).name}", columns, rows, findings, figure
    )
