"""How much ten clicks a frame improve a run's out-of-fold predictions, with each tool.

    meltpond train +experiment=quick hydra.run.dir=runs/quick
    python scripts/benchmark_clicks.py runs/quick

A simulated user always clicks the middle of the largest remaining error, with its true class.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from meltpond.analysis.scores import class_iou, confusion_matrix
from meltpond.classes import NODATA
from meltpond.datasets.loading import load_dataset
from meltpond.inference.classify import Options, classify
from meltpond.labelling.correction.smart_tool import Evidence, correct, gather_evidence
from meltpond.models.loading import load_model
from meltpond.results.runs import FOLDS_FILE, read_run_file
from meltpond.training.run_folder import read_config

Mask = NDArray[np.uint8]
Area = NDArray[np.bool_]
Pixel = tuple[int, int]


@dataclass(frozen=True)
class Case:
    fold: int
    truth: Mask
    evidence: Evidence


@dataclass(frozen=True)
class Click:
    """`error` is the connected error that the click is meant to mend."""

    pixel: Pixel
    code: int
    error: Area
    earlier: list[Pixel]


Tool = Callable[[Case, Mask, Click], Area]


def out_of_fold(run: Path) -> Iterator[Case]:
    """Each frame with the prediction and the probabilities that the labelling page would have."""
    frames = {frame.name: frame for frame in load_dataset(read_config(run).data)}
    for number, fold in enumerate(read_run_file(run / FOLDS_FILE)["folds"]):
        model = load_model(run / f"fold{number}" / "model")
        for frame in (frames[name] for name in fold["validation"]):
            (plain,) = classify(model, [frame.image], Options(), [frame.info])
            (averaged,) = classify(model, [frame.image], Options(tta=True), [frame.info])
            evidence = gather_evidence(frame.image, averaged.probabilities, plain.mask)
            yield Case(number, frame.mask, evidence)


def largest_error(truth: Mask, mask: Mask, skipped: Area) -> Area:
    """The largest connected area of one true class that the mask has wrong."""
    areas = []
    for code in np.unique(truth[truth != NODATA]):
        numbers, _ = ndimage.label((truth == code) & (mask != code) & ~skipped)
        areas.append(
            (numbers == np.bincount(numbers[numbers > 0], minlength=2).argmax()) & (numbers > 0)
        )
    return max(areas, key=np.count_nonzero)


def middle(area: Area) -> Pixel:
    """The pixel that is farthest from the area's edge."""
    depth = ndimage.distance_transform_edt(np.pad(area, 1))[1:-1, 1:-1]
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    return int(row), int(column)


def smart(case: Case, mask: Mask, click: Click) -> Area:
    return correct(case.evidence, mask, click.pixel, click.code, click.earlier)


def region(case: Case, mask: Mask, click: Click) -> Area:
    """As on the page: all the pixels of the clicked class that are connected to the click."""
    numbers, _ = ndimage.label(mask == mask[click.pixel])
    return np.asarray(numbers == numbers[click.pixel])


def perfect(case: Case, mask: Mask, click: Click) -> Area:
    return click.error


def simulate(case: Case, tool: Tool, clicks: int, undoes: bool) -> Mask:
    """A user who `undoes` takes back a click that did more harm than good, and moves on."""
    mask, skipped = case.evidence.prediction.copy(), np.zeros(case.truth.shape, bool)
    earlier: list[Pixel] = []
    for _ in range(clicks):
        if not (error := largest_error(case.truth, mask, skipped)).any():
            break
        pixel = middle(error)
        code = int(case.truth[pixel])
        changed = tool(case, mask, Click(pixel, code, error, earlier))
        truth = case.truth[changed]
        if undoes and np.sum(truth == code) < np.sum(truth == mask[changed]):
            skipped |= error
        else:
            mask[changed] = code
            earlier.append(pixel)
    return mask


def miou(cases: list[Case], masks: list[Mask]) -> float:
    """From the pooled confusion matrix, as `evaluate` gives it."""
    pooled = np.sum([confusion_matrix(c.truth, m) for c, m in zip(cases, masks, strict=True)], 0)
    return float(np.mean([iou for iou in class_iou(pooled) if iou is not None]))


def seconds_a_click(case: Case) -> list[float]:
    """CPU time on a 640 x 480 frame, made by mirroring one side of this one."""

    def widened(array: NDArray[np.generic]) -> NDArray[np.generic]:
        return np.concatenate([array, array[..., ::-1]], axis=-1)[..., :480, :640]

    own, times = case.evidence, []
    planes = (widened(each) for each in (own.image, own.probabilities, own.prediction))
    evidence = Evidence(*planes, own.scheme)
    mask, pixels = evidence.prediction, [(y, x) for y in (120, 240, 360) for x in (160, 320, 480)]
    for pixel in pixels:
        start = time.process_time()
        correct(evidence, mask, pixel, (int(mask[pixel]) + 1) % 3, [(200, 300)])
        times.append(time.process_time() - start)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run with cross-validation")
    parser.add_argument("--clicks", type=int, default=10, help="for each frame")
    arguments = parser.parse_args()
    cases = list(out_of_fold(arguments.run))
    starts = [case.evidence.prediction for case in cases]
    # The tool's weights were chosen on the frames of the first two folds of the published set.
    later = [index for index, case in enumerate(cases) if case.fold > 1]

    def gain(masks: list[Mask], indices: list[int]) -> float:
        own, after, before = ([each[i] for i in indices] for each in (cases, masks, starts))
        return miou(own, after) - miou(own, before)

    print(
        f"{len(cases)} frames, mIoU {miou(cases, starts):.3f}. Gain by {arguments.clicks} clicks:"
    )
    print(f"{'':<22}{'pooled':>8}{'folds 2+':>10}{'mean of frames':>16}{'worst frame':>13}")
    for name, tool, undoes in (
        ("smart", smart, False),
        ("smart, with undo", smart, True),
        ("region", region, False),
        ("region, with undo", region, True),
        ("perfect", perfect, False),
    ):
        masks = [simulate(case, tool, arguments.clicks, undoes) for case in cases]
        each = [gain(masks, [index]) for index in range(len(cases))]
        pooled, held_out = (
            gain(masks, list(range(len(cases)))),
            gain(masks, later) if later else np.nan,
        )
        print(
            f"{name:<22}{pooled:>+8.3f}{held_out:>+10.3f}{np.mean(each):>+16.3f}{min(each):>+13.3f}"
        )
    times = seconds_a_click(cases[0])
    print(
        f"A smart click on 640 x 480: median {np.median(times):.3f} s, at most {max(times):.3f} s"
    )


if __name__ == "__main__":
    main()
