"""The speed and memory of `meltpond predict`, against a baseline timed in the same run.

The baseline is a ResNet34 U-net in eager PyTorch, in float32, on one 480 x 640 frame, with no
reading or writing. Everything else is a whole process, from its start to its exit. Run this on
an idle Linux or macOS machine:

python scripts/benchmark_predict.py FLIGHT.nc [LONGER.nc ...] [--unet MODEL]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MELTPOND = [sys.executable, "-m", "meltpond"]
# In a process of its own: a child's peak memory starts from its parent's.
BASELINE = """
import statistics, timeit, torch, segmentation_models_pytorch as smp
network = smp.Unet("resnet34", encoder_weights=None, in_channels=1, classes=3).eval()
frame = torch.randn(1, 1, 480, 640)
with torch.inference_mode():
    print(statistics.median(timeit.repeat(lambda: network(frame), number=1, repeat=11)[2:]))
"""


def run(*arguments: object) -> tuple[float, float]:
    """A command's seconds, and its peak memory in GiB."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen([*MELTPOND, *map(str, arguments)], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: meltpond {' '.join(map(str, arguments))}")
    return time.perf_counter() - start, usage.ru_maxrss / 2 ** (
        30 if sys.platform == "darwin" else 20
    )


def time_flight(title: str, flight: Path, baseline: float, *flags: object) -> None:
    with tempfile.TemporaryDirectory() as output:
        seconds, memory = run("predict", flight, "-o", output, "--device", "cpu", *flags)
        frames = len(next(Path(output).glob("*_fractions.csv")).read_text().splitlines()) - 1
    print(
        f"{title}, {frames} frames: {seconds:.1f} s, {1000 * seconds / frames:.1f} ms a frame, "
        f"{baseline * frames / seconds:.1f} times the baseline, {memory:.2f} GiB",
        flush=True,
    )


def time_start_up() -> None:
    import numpy as np
    from PIL import Image

    from meltpond.datasets.synthetic.thermal import thermal_scene
    from meltpond.transforms.normalisation import to_grey

    print(f"--help: {statistics.median(run('--help')[0] for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "frame.png")
        Image.fromarray(np.asarray(to_grey(thermal_scene(0, (480, 640))[0]))).save(image)
        seconds = [run("predict", image, "-o", folder, "--overwrite")[0] for _ in range(5)]
    print(f"One image: {statistics.median(seconds):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", type=Path, nargs="+")
    parser.add_argument("--unet", type=Path, help="an exported ResNet34 U-net")
    parser.add_argument("--unet-frames", default=":150", help="of the first flight")
    arguments = parser.parse_args()
    baseline = float(subprocess.check_output([sys.executable, "-c", BASELINE]))
    print(f"Baseline: {1000 * baseline:.0f} ms a frame", flush=True)
    for flight in arguments.flights:
        time_flight("tir", flight, baseline)
    if arguments.unet:
        flags = ("--model", arguments.unet, "--frames", arguments.unet_frames)
        time_flight("ResNet34 U-net", arguments.flights[0], baseline, *flags)
    time_start_up()


if __name__ == "__main__":
    main()
