"""The forest's speed against scikit-image, and both optical models on a very large raster.

The baseline is scikit-image's Canny, distance transform and watershed alone, which were 0.7 of
OSSP's 1.6 s a megapixel. The photograph is mirrored out to the sizes. Run on an idle machine:

python scripts/benchmark_optical.py PHOTOGRAPH [--side 20000]
"""

import argparse
import statistics
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import rasterio
from benchmark_predict import run
from PIL import Image

from meltpond.io.images.rasters import gdal_window
from meltpond.io.images.reader import read_image
from meltpond.io.windows import Window, cover

SIX_MEGAPIXELS = Window(0, 0, 2000, 3000)


def mirrored(image: np.ndarray, window: Window) -> np.ndarray:
    def fold(start: int, count: int, side: int) -> np.ndarray:
        place = np.arange(start, start + count) % (2 * side)
        return np.minimum(place, 2 * side - 1 - place)

    rows = fold(window.top, window.rows, image.shape[1])
    return image[:, rows][:, :, fold(window.left, window.columns, image.shape[2])]


def time_scikit_image(image: np.ndarray) -> float:
    """Only the three steps are timed, not the stretch, the markers or the gradient between them."""
    from scipy import ndimage
    from skimage import feature, filters, segmentation, util

    from meltpond.models.forest.stretch import apply_stretch, find_stretch
    from meltpond.transforms.normalisation import measure_scene

    stretch = find_stretch(measure_scene(image.astype(np.float32), "levels").histograms)
    _, green, blue = apply_stretch(image, stretch, balance=True)
    relief = util.img_as_ubyte(filters.scharr(ndimage.gaussian_filter(blue, 2)))
    start = time.perf_counter()
    distance = ndimage.distance_transform_edt(~feature.canny(green, 2, 0.05 * 255, 0.15 * 255))
    seconds = time.perf_counter() - start
    markers, _ = ndimage.label((distance == ndimage.maximum_filter(distance, 11)) & (distance > 0))
    return seconds + timeit.timeit(lambda: segmentation.watershed(relief, markers), number=1)


def time_forest(photograph: np.ndarray, folder: Path) -> None:
    import meltpond

    image, path = mirrored(photograph, SIX_MEGAPIXELS), folder / "six.jpg"
    Image.fromarray(np.moveaxis(image, 0, -1)).save(path, quality=95)
    baseline = statistics.median(time_scikit_image(image) for _ in range(3))
    print(f"scikit-image's three steps, 6 megapixels: {baseline:.2f} s")
    command = ("predict", path, "-o", folder, "--model", "ossp-summer", "--overwrite")
    calls = {
        "array to mask": lambda: meltpond.segment(image, "ossp-summer"),
        "file to files": lambda: meltpond.predict(path, folder, "ossp-summer", overwrite=True),
        "a whole process": lambda: run(*command),
    }
    for title, call in calls.items():
        seconds = statistics.median(timeit.repeat(call, number=1, repeat=4)[1:])
        print(f"Forest, {title}: {seconds:.2f} s, {seconds / baseline:.2f} of that", flush=True)


def time_raster(photograph: np.ndarray, side: int, folder: Path) -> None:
    path = folder / "large.tif"
    layout = {"height": side, "width": side, "count": 3, "dtype": "uint8", "tiled": True}
    place = {"crs": "EPSG:3413", "transform": rasterio.Affine(0.5, 0, 0, 0, -0.5, -900_000)}
    with rasterio.open(path, "w", driver="GTiff", **layout, **place) as raster:
        for window in cover((side, side)):
            raster.write(mirrored(photograph, window), window=gdal_window(window))
    for model in ("ossp-summer", "optical"):
        seconds, memory = run("predict", path, "-o", folder / model, "--model", model)
        print(f"{model}, {side} x {side}: {seconds:.0f} s, {memory:.2f} GiB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photograph", type=Path)
    parser.add_argument("--side", type=int, default=20_000, help="of the large raster; 0 skips it")
    arguments = parser.parse_args()
    photograph = np.nan_to_num(read_image(arguments.photograph)).astype(np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        if arguments.side:  # first, since a child's peak memory starts from its parent's
            time_raster(photograph, arguments.side, Path(folder))
        time_forest(photograph, Path(folder))


if __name__ == "__main__":
    main()
