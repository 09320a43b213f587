"""How much out-of-fold mIoU a run loses when its validation frames are disturbed.

python scripts/robustness.py runs/shipped
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond import load_model
from meltpond.datasets.loading import load_dataset
from meltpond.inference.evaluation import score_frames
from meltpond.results.runs import FOLDS_FILE, read_run_file
from meltpond.tasks.lookup import summarise
from meltpond.training.run_folder import read_config

Grey = NDArray[np.float32]


def ramp(frame: Grey, rng: np.random.Generator) -> Grey:
    rows, columns = np.indices(frame.shape[1:])
    angle = rng.uniform(0, 2 * np.pi)
    slope = rows * np.sin(angle) + columns * np.cos(angle)
    return frame + 40 * (slope - slope.min()) / np.ptp(slope)


def hot_spot(frame: Grey, rng: np.random.Generator) -> Grey:
    """As a frame is saved once four by four hot pixels have taken most of its grey levels."""
    squeezed = np.round(frame / 8)
    top, left = (rng.integers(side - 4) for side in frame.shape[1:])
    squeezed[:, top : top + 4, left : left + 4] = 255
    return squeezed


DISTURBANCES: dict[str, Callable[[Grey, np.random.Generator], Grey]] = {
    "none": lambda frame, rng: frame,
    "inverted": lambda frame, rng: 255 - frame,
    "ramp of 40 grey levels": ramp,
    "noise of 4 grey levels": lambda frame, rng: frame + rng.normal(0, 4, frame.shape),
    "hot spot": hot_spot,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run on frames of grey levels 0 to 255")
    parser.add_argument("--backend", default="torch")
    arguments = parser.parse_args()
    frames = {f.name: f for f in load_dataset(read_config(arguments.run).data).frames}
    folds = read_run_file(arguments.run / FOLDS_FILE)["folds"]
    undisturbed = None
    for name, disturb in DISTURBANCES.items():
        rng, scores = np.random.default_rng(0), []
        for number, fold in enumerate(folds):
            model = load_model(arguments.run / f"fold{number}", backend=arguments.backend)
            held_out = [frames[frame] for frame in fold["validation"]]
            disturbed = [replace(f, image=disturb(f.image, rng).astype("f4")) for f in held_out]
            scores += [score for score, _ in score_frames(model, disturbed)]
        miou = summarise(scores)["miou"]
        undisturbed = undisturbed or miou
        print(f"{name:<24} mIoU {miou:.3f}  change {miou - undisturbed:+.3f}")


if __name__ == "__main__":
    main()
