"""Measure how exactly and how fast `align` registers pairs, beside SIFT on the grey levels.

python scripts/benchmark_alignment.py --data DATA

DATA holds `pair/visible.png`, `pair/thermal_on_visible.png` and `tir_folder/images`. Without it,
only synthetic pairs are measured. Times are processor time, with reading and writing the files.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from meltpond import align, load_model
from meltpond.analysis.registration.transform import Points, grid_points, is_inside, project
from meltpond.datasets.synthetic.flight import ROWS_PER_SECOND, synthetic_flight
from meltpond.datasets.synthetic.pairs import photographs_of_flight, synthetic_pair
from meltpond.transforms.normalisation import to_grey

Mapping = Callable[[Points], Points]
CLOCK_AHEAD_S = 97
SIFT_EVERY = 10  # the baseline is slow


def grey_levels(path: Path) -> np.ndarray:
    return np.asarray(Image.open(path).convert("L"))


def sift_matches(
    first: np.ndarray, second: np.ndarray, tolerance_px: float
) -> tuple[np.ndarray, np.ndarray]:
    """The homography between two grey images, and the (match, image, 2) points that agree."""
    sift, nothing = cv2.SIFT.create(4000), (np.eye(3), np.empty((0, 2, 2)))
    (ours, described), (theirs, others) = (sift.detectAndCompute(i, None) for i in (first, second))
    if min(len(ours), len(theirs)) < 4:
        return nothing
    nearest = cv2.BFMatcher().knnMatch(described, others, k=2)
    good = [best for best, next_best in nearest if best.distance < 0.8 * next_best.distance]
    if len(good) < 4:
        return nothing
    points = np.array([(ours[match.queryIdx].pt, theirs[match.trainIdx].pt) for match in good])
    matrix, agree = cv2.findHomography(points[:, 0], points[:, 1], cv2.RANSAC, tolerance_px)
    return matrix, points[agree.ravel() > 0]


class Methods:
    """Each gives the mapping from a frame to a photograph, or None, and records its time."""

    def __init__(self, folder: Path, visible_model: str) -> None:
        self.folder = folder
        self.models = {
            "thermal_model": load_model("tir", threads=1),
            "visible_model": load_model(visible_model, threads=1),
        }
        self.seconds: dict[str, list[float]] = {}

    def timed(self, name: str, method: Callable, *paths: Path) -> Mapping | None:
        start = time.process_time()
        mapping = method(*paths)
        self.seconds.setdefault(name, []).append(time.process_time() - start)
        return mapping

    def ours(self, frame: Path, photograph: Path) -> Mapping | None:
        (pair,) = align(frame, photograph, self.folder / "out", overwrite=True, **self.models).pairs
        return pair.transform and pair.transform.to_visible

    def sift(self, frame: Path, photograph: Path) -> Mapping | None:
        """With the levels of the frame either way up. The photograph is at most 1,000 px wide."""
        ours, theirs = grey_levels(frame), grey_levels(photograph)
        factor = min(1, 1000 / max(theirs.shape))
        theirs = cv2.resize(theirs, None, None, factor, factor, cv2.INTER_AREA)
        tries = [sift_matches(levels, theirs, 3) for levels in (ours, 255 - ours)]
        matrix, agreeing = max(tries, key=lambda each: len(each[1]))
        return (
            (lambda p: (project(matrix, p) + 0.5) / factor - 0.5) if len(agreeing) >= 10 else None
        )


def real_pair(methods: Methods, data: Path) -> None:
    """The control points are SIFT matches of the frame with its copy on the photograph."""
    frame, path = data / "tir_folder/images/thesis_train_0.png", methods.folder / "real.png"
    warped = grey_levels(data / "pair/thermal_on_visible.png")
    rough, control = sift_matches(grey_levels(frame), warped, 12)  # the copy has lens distortion
    photograph = np.asarray(Image.open(data / "pair/visible.png").convert("RGB"))
    rows, columns = photograph.shape[:2]
    cases = {"whole": (np.eye(2, 3), (columns, rows))}
    for degrees in (37, 90, 200):
        matrix = cv2.getRotationMatrix2D((columns / 2, rows / 2), degrees, 1)
        cases[f"turned by {degrees}"] = (matrix, (columns, rows))
    for top, left in np.ndindex(2, 2):
        matrix = np.array([[1.0, 0, -left * (columns // 2)], [0, 1, -top * (rows // 2)]])
        cases[f"quarter {2 * top + left + 1}"] = (matrix, (columns // 2, rows // 2))
    for name, (matrix, size) in cases.items():
        Image.fromarray(cv2.warpAffine(photograph, matrix, size)).save(path)
        expected = control[:, 1] @ matrix[:, :2].T + matrix[:, 2]
        inside = is_inside(expected, size[::-1])
        error = "not aligned"
        if found := methods.timed("real", methods.ours, frame, path):
            misses = np.hypot(*(found(control[inside, 0]) - expected[inside]).T) / rough[0, 0]
            error = f"{np.median(misses):.2f} thermal pixels at {len(misses)} points"
        print(f"Real pair, {name}: {error}", flush=True)
    others = [each for each in sorted(frame.parent.iterdir()) if each != frame]
    accepted = [each.stem for each in others if methods.ours(each, data / "pair/visible.png")]
    print(f"Other real frames accepted for that photograph: {len(accepted)} of {len(others)}")


def synthetic_pairs(methods: Methods, count: int, first_seed: int) -> None:
    """Each photograph is also tried with the frame before it, which shows another place."""
    errors: dict[str, list[float]] = {"align": [], "SIFT": []}
    accepted = 0
    frames, photograph = [methods.folder / f"{n}.png" for n in range(2)], methods.folder / "p.jpg"
    Image.fromarray(to_grey(synthetic_pair(first_seed + count).thermal)).save(frames[0])
    for seed in range(first_seed, first_seed + count):
        pair, frames = synthetic_pair(seed), frames[::-1]
        Image.fromarray(to_grey(pair.thermal)).save(frames[0])
        Image.fromarray(np.dstack(list(pair.visible)).astype(np.uint8)).save(photograph, quality=92)
        points = grid_points(pair.thermal_view.shape, 32)
        baseline = [("SIFT", methods.sift)] if seed % SIFT_EVERY == 0 else []
        for name, method in (("align", methods.ours), *baseline):
            found = methods.timed(name, method, frames[0], photograph)
            inside = points[is_inside(found(points), pair.visible_view.shape)] if found else []
            misses = pair.errors_px(inside, found(inside)) if len(inside) else np.inf
            errors[name].append(float(np.median(misses)))
        accepted += bool(methods.timed("unrelated", methods.ours, frames[1], photograph))
    for name, each in errors.items():
        missed = {first_seed + n: round(error, 1) for n, error in enumerate(each) if error > 1}
        print(
            f"{name}: {len(each) - len(missed)} of {len(each)} synthetic pairs within 1 px, median "
            f"{np.median(each):.2f} px, {np.isinf(each).sum()} refused"
            + (f"; missed {missed}" if name == "align" else "")
        )
    print(f"align: {accepted} of {count} unrelated pairs accepted", flush=True)


def flight(methods: Methods, frames: int) -> None:
    path, photographs = methods.folder / "flight.nc", methods.folder / "photographs"
    views = photographs_of_flight(photographs, synthetic_flight(path, frames, 2), CLOCK_AHEAD_S, 3)
    start = time.process_time()
    found = align(path, photographs, methods.folder / "flight", **methods.models)
    methods.seconds["flight"] = [(time.process_time() - start) / len(found.pairs)]
    names, points, errors = (
        sorted(p.name for p in photographs.iterdir()),
        grid_points((480, 640)),
        [],
    )
    for pair in found.aligned:
        view, places = views[names.index(pair.photograph)], pair.transform.to_visible(points)
        misses = (
            np.transpose(view.on_ground(*places.T)) - points - (0, pair.frame * ROWS_PER_SECOND)
        )
        errors.append(np.median(np.hypot(*misses[is_inside(places, view.shape)].T)))
    print(
        f"Flight: {len(errors)} of {frames} pairs aligned, median {np.median(errors):.2f} px; "
        f"clock offset {found.clock_offset_s} s, truly {-CLOCK_AHEAD_S}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--visible-model", default="optical")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as folder:
        methods = Methods(Path(folder), arguments.visible_model)
        if arguments.data:
            real_pair(methods, arguments.data)
        if arguments.pairs:
            synthetic_pairs(methods, arguments.pairs, arguments.seed)
        if arguments.frames:
            flight(methods, arguments.frames)
    baseline = np.median(methods.seconds.get("SIFT", np.nan))
    for name, seconds in methods.seconds.items():
        print(
            f"Seconds a pair, {name}: median {np.median(seconds):.2f}, slowest {max(seconds):.2f}; "
            f"{np.median(seconds) / baseline:.2f} times SIFT"
        )


if __name__ == "__main__":
    main()
