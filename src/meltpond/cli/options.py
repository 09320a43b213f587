"""Options that several commands share, so that they read the same in each."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Dataset = Annotated[
    str, Argument(help="thesis, published or synthetic; or your own folder or .npy stack.")
]
Masks = Annotated[Path | None, Option(help="The stack of masks, if it is not named like DATASET.")]
Legend = Annotated[
    str, Option(help="Colours of painted masks: pond=0000ff,ice=ffffff,ocean=000000")
]
ModelName = Annotated[
    str | None,
    Option(
        metavar="NAME|FOLDER",
        help="tir, optical, ossp or ossp-summer, -spring, -pan or -worldview; a model's or a "
        "run's folder; or an OSSP table. By default the bands choose.",
    ),
]
Tile = Annotated[int | None, Option(metavar="N", help="Blend overlapping tiles of N pixels.")]
Tta = Annotated[bool, Option("--tta", help="Average over the eight flips and rotations.")]
Polarity = Annotated[str, Option(help="auto, cold-ice or warm-ice: ice compared with water.")]
FullScale = Annotated[
    float | None, Option(metavar="N", help="Full brightness in optical imagery, such as 2047.")
]
Device = Annotated[str, Option(help="auto, cpu, cuda, cuda:N or mps.")]
Backend = Annotated[str, Option(help="auto, onnx-int8, onnx or torch.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results.")]
