"""Painting on a 4000 x 3000 image in Chromium, against the same on a 640 x 480 one.

Both are synthetic photographs, shown whole in a window of 1600 x 1000. A stroke has one move of
the pointer for each refresh of the screen. Run on an idle machine, with chromium on the PATH:

python scripts/benchmark_painting.py
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from meltpond.datasets.synthetic.optical import optical_scene

SHAPES = ((480, 640), (3000, 4000))
STROKES = 5
# Gives the milliseconds between refreshes, while a pointer that is down goes round a circle.
CIRCLE = """async (radius) => {
    const canvas = document.getElementById("canvas");
    const { left, top, width, height } = canvas.getBoundingClientRect();
    const refresh = () => new Promise(requestAnimationFrame);
    const gaps = [];
    for (let step = 0, last = await refresh(); step < 120; step++) {
        const clientX = left + width / 2 + radius * Math.cos(step / 19);
        const clientY = top + height / 2 + radius * Math.sin(step / 19);
        canvas.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
        const now = await refresh();
        gaps.push(now - last);
        last = now;
    }
    return gaps;
}"""
IS_SAVED = """() => document.getElementById("saving").textContent === "Saved"
    && !document.getElementById("busy").textContent"""


def write_photograph(path: Path, shape: tuple[int, int]) -> None:
    tile = np.nan_to_num(optical_scene(1, (480, 640))[0]).astype(np.uint8)
    image = np.pad(tile, [(0, 0), (0, shape[0] - 480), (0, shape[1] - 640)], "symmetric")
    Image.fromarray(np.moveaxis(image, 0, -1)).save(path, quality=95)


def drag(page: Page, radius: int, button: str) -> tuple[list[float], float]:
    """The gaps between refreshes during a drag, and how long it then takes to be saved."""
    box = page.locator("#canvas").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2 + radius, box["y"] + box["height"] / 2)
    page.mouse.down(button=button)
    gaps = page.evaluate(CIRCLE, radius)
    start = time.perf_counter()
    page.mouse.up(button=button)
    page.wait_for_function(IS_SAVED)
    return gaps, 1000 * (time.perf_counter() - start)


def measure(page: Page, image: Path) -> dict[str, float]:
    label = ["label", image, "-o", image.with_suffix(""), "--no-browser", "--port", "0"]
    command = [sys.executable, "-m", "meltpond", *label]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline())
            page.wait_for_function(IS_SAVED)
            for _ in range(6):
                page.keyboard.press("]")  # a brush of 70 pixels
            strokes = [drag(page, 100 + 50 * number, "left") for number in range(STROKES)]
            panning, _ = drag(page, 100, "right")
        finally:
            server.terminate()
    painting = [gap for gaps, _ in strokes for gap in gaps]
    return {
        "Between refreshes while painting, mean": np.mean(painting),
        "Between refreshes while painting, 99th percentile": np.percentile(painting, 99),
        "Between refreshes while panning, mean": np.mean(panning),
        "From the end of a stroke until it is on disk": np.median([ms for _, ms in strokes]),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        measured = []
        for shape in SHAPES:
            write_photograph(image := Path(folder, f"{shape[1]}.jpg"), shape)
            page = browser.new_page(viewport={"width": 1600, "height": 1000}, bypass_csp=True)
            measured.append(measure(page, image))
            page.close()
    small, large = measured
    for title, ms in large.items():
        print(f"{title}: {ms:.1f} ms, {ms / small[title]:.2f} of {small[title]:.1f} ms")


if __name__ == "__main__":
    main()
