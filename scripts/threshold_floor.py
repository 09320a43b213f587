"""What plain thresholds on temperature score in a run's folds: the floor for any other method.

python scripts/threshold_floor.py runs/ossp-thermal
"""

import argparse
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meltpond.analysis.scores import FrameScore, class_iou, score_frame
from meltpond.classes import ICE, OCEAN, POND
from meltpond.cli.console import describe_scores
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.loading import load_dataset
from meltpond.datasets.preparation import prepare
from meltpond.results.runs import FOLDS_FILE, read_run_file
from meltpond.tasks.lookup import summarise
from meltpond.training.run_folder import read_config

STEPS = np.arange(-3, 6, 0.05)  # in deviations of the frame


def steps_of(frame: LabelledFrame) -> np.ndarray:
    """The labels give the polarity, of scored frames too, which favours the thresholds."""
    return np.digitize(prepare(frame, "robust", cold_ice=True)[0][0][0], STEPS)


def fit(frames: Sequence[LabelledFrame]) -> np.ndarray:
    """The class of each step under the two thresholds with the best mIoU; ice is coldest."""
    steps = np.arange(len(STEPS) + 1)
    counts = np.array(
        [
            sum(np.bincount(steps_of(f)[f.mask == code], minlength=len(steps)) for f in frames)
            for code in (POND, ICE, OCEAN)
        ]
    )
    candidates = [
        np.array([ICE, *warmer], np.uint8)[np.digitize(steps, thresholds)]
        for thresholds in itertools.combinations(steps, 2)
        for warmer in ((POND, OCEAN), (OCEAN, POND))
    ]
    return max(candidates, key=lambda c: sum(iou or 0 for iou in class_iou(counts @ np.eye(3)[c])))


def score(classes: np.ndarray, frame: LabelledFrame) -> FrameScore:
    mask = classes[steps_of(frame)]
    return score_frame(frame.name, frame.mask, mask, np.eye(3, dtype=np.float32)[:, mask])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    run = parser.parse_args().run
    dataset = load_dataset(read_config(run).data)
    frames, scores = {frame.name: frame for frame in dataset.frames}, []
    for fold in read_run_file(run / FOLDS_FILE)["folds"]:
        classes = fit([frames[name] for name in fold["train"]])
        scores += [score(classes, frames[name]) for name in fold["validation"]]
    print(f"Out of fold: {describe_scores(summarise(scores))}")
    if test := dataset.split("test"):
        classes = fit(dataset.split("train"))
        print(f"Test: {describe_scores(summarise([score(classes, frame) for frame in test]))}")


if __name__ == "__main__":
    main()
