"""How far a model agrees with the class maps that OSSP made of some photographs.

python scripts/agreement_with_ossp.py PHOTOGRAPHS MAPS --model optical

MAPS holds a NAME_classified.png in OSSP's codes for each photograph NAME.
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

from meltpond import load_model, segment
from meltpond.analysis.scores import class_iou
from meltpond.classes import FOREST, ICE, NODATA, OCEAN
from meltpond.io.folders import list_inputs
from meltpond.io.images.reader import read_image
from meltpond.io.labels.ossp_masks import from_ossp_codes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photographs", type=Path)
    parser.add_argument("maps", type=Path)
    parser.add_argument("--model", default="ossp-summer")
    arguments = parser.parse_args()
    model = load_model(arguments.model)
    print("photograph     same class  ice or not  OSSP's water is ocean  IoU of pond, ice, ocean")
    for path in list_inputs(arguments.photographs):
        reference = arguments.maps / f"{path.stem}_classified.png"
        theirs = from_ossp_codes(reference, np.asarray(Image.open(reference)))
        ours = segment(read_image(path), model)
        both = (theirs != NODATA) & (ours != NODATA)
        same = np.mean(theirs[both] == ours[both])
        theirs, ours = FOREST.to_surfaces(theirs[both]), FOREST.to_surfaces(ours[both])
        ice_or_not = np.mean((theirs == ICE) == (ours == ICE))
        confusion = np.bincount(theirs * 3 + ours, minlength=9).reshape(3, 3)
        water = confusion[OCEAN, OCEAN] / max(1, confusion[OCEAN].sum())
        ious = "  ".join(f"{iou or 0:.3f}" for iou in class_iou(confusion))
        print(f"{path.stem:<15}{same:<12.3f}{ice_or_not:<12.3f}{water:<23.3f}{ious}")


if __name__ == "__main__":
    main()
