"""Score optical models on real photographs, and on synthetic spring ice.

python scripts/optical_on_real_ice.py DATA optical optical-0.1 ossp-summer

DATA holds `pair/visible.png` with `pair/mask_on_visible.png`, and `optical/open_water.jpg`, which
shows ridged ice with shadows and almost no ponds.
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

from meltpond import load_model, segment
from meltpond.analysis.fractions import count_pixels
from meltpond.analysis.scores import class_iou, confusion_matrix
from meltpond.classes import ICE, OCEAN, POND
from meltpond.datasets.synthetic.photographs.scenes import render_photograph
from meltpond.io.images.reader import read_image

SPRING_SCENES, SPRING_SEED = 30, 500_000


def spring_scenes() -> list[np.ndarray]:
    """Solid ice without ponds, from seeds that no model was trained on."""
    solid = np.full((384, 384), ICE, np.uint8)
    rngs = (np.random.default_rng(SPRING_SEED + number) for number in range(SPRING_SCENES))
    return [render_photograph(rng, solid, pixel_m=rng.uniform(0.1, 1)) for rng in rngs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("models", nargs="+")
    arguments = parser.parse_args()
    pair = read_image(arguments.data / "pair/visible.png")
    truth = np.asarray(Image.open(arguments.data / "pair/mask_on_visible.png"))
    ridged, spring = read_image(arguments.data / "optical/open_water.jpg"), spring_scenes()
    for name in arguments.models:
        model = load_model(name)
        on_pair, on_ridged, *on_spring = (
            model.card.scheme.to_surfaces(segment(image, model))
            for image in (pair, ridged, *spring)
        )
        confusion = confusion_matrix(truth, on_pair)
        counts = [count_pixels(mask) for mask in on_spring]
        mpf, sic = np.array([(each.mpf or 0, each.sic) for each in counts]).T
        print(
            f"{name}\n"
            f"  pair: ocean IoU {class_iou(confusion)[OCEAN]:.3f}, "
            f"labelled pond found {confusion[POND, POND] / confusion[POND].sum():.3f}\n"
            f"  open_water: MPF {count_pixels(on_ridged).mpf:.3f}\n"
            f"  synthetic spring ice: mean MPF {mpf.mean():.3f}, concentration {sic.mean():.3f}; "
            f"{np.sum((mpf < 0.02) & (sic > 0.97))} of {len(mpf)} under 0.02 and over 0.97"
        )


if __name__ == "__main__":
    main()
