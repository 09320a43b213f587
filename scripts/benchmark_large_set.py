"""The memory and the start-up time of training on a large labelled set.

It writes a folder of synthetic 480 x 480 frames, and trains on it twice for a few steps. The
baseline is the memory that the set would take if it were held whole. Run this on Linux or macOS:

python scripts/benchmark_large_set.py [--frames 10000] [--steps 100]
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIDE = 480
# The float32 image and the mask of a frame, both as read and as prepared for the network.
HELD_BYTES_A_FRAME = 2 * SIDE * SIDE * (4 + 1)


def write_set(folder: Path, frames: int) -> None:
    import numpy as np
    from PIL import Image

    from meltpond.datasets.synthetic.thermal import thermal_scene
    from meltpond.transforms.normalisation import to_grey

    image, mask = thermal_scene(0, (4 * SIDE, 4 * SIDE))
    for name, ground in (("images", to_grey(image)), ("masks", mask)):
        (folder / name).mkdir(parents=True)
        corners = np.random.default_rng(0).choice((3 * SIDE) ** 2, frames, replace=False)
        for number, corner in enumerate(corners):
            top, left = divmod(corner, 3 * SIDE)
            frame = Image.fromarray(ground[top : top + SIDE, left : left + SIDE])
            frame.save(folder / name / f"{number}.png", compress_level=int(name == "masks"))


def train(folder: Path, run: str, steps: int, started: float) -> None:
    """Train in this process, and print the seconds to the first step and the peak memory."""
    import meltpond
    from meltpond.progress import Progress

    class FirstStep(Progress):
        seconds = 0.0

        def advance(self, count: int = 1, note: str = "") -> None:
            self.seconds = self.seconds or time.time() - started

    settings = {"cv.folds": 0, "trainer.epochs": 1, "trainer.pixels_per_epoch": steps * 8 * 128**2}
    clock = FirstStep()
    meltpond.train("demo", folder / run, settings, dataset=folder / "set", progress=clock)
    unit = 2**30 if sys.platform == "darwin" else 2**20
    print(clock.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10_000)
    parser.add_argument("--steps", type=int, default=100, help="enough to fill the caches")
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        folder, run, started = arguments.child
        train(Path(folder), run, arguments.steps, float(started))
        return
    whole = arguments.frames * HELD_BYTES_A_FRAME / 2**30
    print(f"Held whole, {arguments.frames} frames would take {whole:.1f} GiB", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        write_set(Path(folder, "set"), arguments.frames)
        for run in ("first", "repeated"):
            child = [
                __file__,
                f"--steps={arguments.steps}",
                "--child",
                folder,
                run,
                str(time.time()),
            ]
            seconds, memory = map(float, subprocess.check_output([sys.executable, *child]).split())
            print(
                f"The {run} start: {seconds:.0f} s to the first step; {memory:.2f} GiB at most, "
                f"{memory / whole:.2f} of the baseline",
                flush=True,
            )


if __name__ == "__main__":
    main()
