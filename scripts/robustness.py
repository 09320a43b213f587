"""How a thermal run's fold models hold up on disturbed frames, at other scales, and on empty ice.

python scripts/robustness.py runs/tir_shipped

With `--model`, one model is tried on the run's test frames in place of the folds.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meltpond import load_model
from meltpond.analysis.scores import score_frame
from meltpond.classes import ICE, OCEAN, POND
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.loading import load_dataset
from meltpond.datasets.synthetic.thermal import ridged_scene, thermal_scene
from meltpond.inference.classify import Options, classify
from meltpond.models.loading import Model
from meltpond.results.runs import FOLDS_FILE, read_run_file
from meltpond.tasks.lookup import summarise
from meltpond.training.run_folder import read_config
from meltpond.transforms.resampling import resize, resize_mask

Grey = NDArray[np.float32]
Disturbance = Callable[[Grey, np.random.Generator], Grey]
Pairs = Sequence[tuple[Model, LabelledFrame]]
PIXEL_SIZE_M = 0.6  # of the published frames
SCENES = 12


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


def at_pixel_size(size_m: float) -> Disturbance:
    def resized(frame: Grey, rng: np.random.Generator) -> Grey:
        return resize(frame, tuple(round(n * PIXEL_SIZE_M / size_m) for n in frame.shape[1:]))

    return resized


# Each with the pixel size that the model is told.
DISTURBANCES: dict[str, tuple[Disturbance, float | None]] = {
    "none": (lambda frame, rng: frame, None),
    "inverted": (lambda frame, rng: 255 - frame, None),
    "ramp of 40 grey levels": (ramp, None),
    "noise of 4 grey levels": (lambda frame, rng: frame + rng.normal(0, 4, frame.shape), None),
    "hot spot": (hot_spot, None),
    **{f"{size} m, not given": (at_pixel_size(size), None) for size in (0.3, 1.2, 1.5)},
    **{f"{size} m, given": (at_pixel_size(size), size) for size in (0.3, 1.2, 1.5)},
}


def print_disturbances(pairs: Pairs) -> None:
    """Masks are scored at the resolution of the labels."""
    undisturbed = None
    for name, (disturb, size_m) in DISTURBANCES.items():
        rng, scores = np.random.default_rng(0), []
        for model, frame in pairs:
            image, info = disturb(frame.image, rng).astype("f4"), frame.info
            (result,) = classify(model, [image], Options(), [replace(info, pixel_size_m=size_m)])
            mask = resize_mask(result.mask, frame.mask.shape)
            probabilities = resize(result.probabilities, frame.mask.shape)
            scores.append(score_frame(frame.name, frame.mask, mask, probabilities))
        pooled = summarise(scores)
        values = np.array([pooled["miou"], pooled["iou"]["pond"]])
        undisturbed = values if undisturbed is None else undisturbed
        change = values - undisturbed
        print(
            f"{name:<24} mIoU {values[0]:.3f} ({change[0]:+.3f})  pond {values[1]:.3f} "
            f"({change[1]:+.3f})  MPF error {pooled['mpf_mae']:.3f}"
        )


def print_grid_phases(pairs: Pairs) -> None:
    """The share of the class changes along rows at each column of the 4-pixel grid."""
    changes = np.zeros(4)
    for model, frame in pairs:
        (result,) = classify(model, [frame.image], Options())
        changes += np.bincount(np.nonzero(np.diff(result.mask, axis=1))[1] % 4, minlength=4)
    print(
        "class changes by phase  ", "  ".join(f"{share:.1%}" for share in changes / changes.sum())
    )


def print_scenes_without_ponds(model: Model) -> None:
    """Synthetic scenes, with other seeds than those of training."""
    kinds = {
        "solid ridged ice": [ridged_scene(seed, (480, 640)) for seed in range(SCENES)],
        "ridged ice with leads": [ridged_scene(seed, (480, 640), True) for seed in range(SCENES)],
        "open water": [thermal_scene(seed, (480, 640), 0) for seed in range(SCENES)],
    }
    for name, scenes in kinds.items():
        results = [classify(model, [image], Options())[0] for image, _ in scenes]
        masks = np.array([result.mask for result in results])
        is_right = (masks == [truth for _, truth in scenes]).mean(axis=(1, 2)) > 0.95
        is_flagged = np.array([bool(result.flags) for result in results])
        shares = ", ".join(f"{(masks == code).mean():.1%}" for code in (POND, ICE, OCEAN))
        print(
            f"{name:<24} pond, ice, ocean: {shares}; of {SCENES}, {is_right.sum()} over 95 % "
            f"right, {(~is_right & ~is_flagged).sum()} neither right nor flagged"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run on frames of grey levels 0 to 255")
    parser.add_argument("--model", help="such as tir-0.1")
    parser.add_argument("--backend", default="torch")
    arguments = parser.parse_args()
    frames = {f.name: f for f in load_dataset(read_config(arguments.run).data).frames}
    record = read_run_file(arguments.run / FOLDS_FILE)
    held_out = {arguments.run / f"fold{i}": f["validation"] for i, f in enumerate(record["folds"])}
    if arguments.model:
        held_out = {arguments.model: record["test"]}
    pairs = [
        (load_model(model, backend=arguments.backend), frames[name])
        for model, names in held_out.items()
        for name in names
    ]
    print_disturbances(pairs)
    print_grid_phases(pairs)
    # Only the final model is calibrated, and so can flag a frame as unfamiliar.
    print_scenes_without_ponds(load_model(arguments.model or arguments.run))


if __name__ == "__main__":
    main()
