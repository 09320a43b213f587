"""Options that several commands share, and their parsing, so that they read the same in each."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from meltpond.errors import ConfigError

Dataset = Annotated[
    str,
    Argument(help="thesis, published or synthetic; or your own folder, ZIP file or .npy stack."),
]
Masks = Annotated[
    Path | None, Option(help="The file or folder of labels, if it lies apart from DATASET.")
]
Classes = Annotated[
    Path | None,
    Option(metavar="FILE", help="A YAML file of your own classes; by default the set's own."),
]
Unfinished = Annotated[
    bool, Option("--unfinished", help="Also use drafts and model-labelled frames.")
]
Legend = Annotated[
    str, Option(help="What stands for each class: pond=0000ff,ice=snow+ridge,ocean=background")
]
ModelName = Annotated[
    str | None,
    Option(
        metavar="NAME|FOLDER",
        help="tir, optical, ossp or ossp-summer, -spring, -pan or -worldview; a model's or a "
        "run's folder; or an OSSP table. By default each file's kind and bands choose.",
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
TrustCode = Annotated[
    bool, Option("--trust-code", help="Let the model import the Python code that it names.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results.")]
Result = Annotated[Path, Argument(help="A result's folder, table or masks; ours or OSSP's.")]
OutputFolder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="Folder for results.")]
Frames = Annotated[str, Option(metavar="START:STOP:STEP", help="Only these, from 0.")]
IncludeFlagged = Annotated[bool, Option("--include-flagged", help="Count flagged frames too.")]
Flight = Annotated[Path | None, Option(help="The classified flight's input, if it has moved.")]
PixelSize = Annotated[float | None, Option(min=1e-6, metavar="METRES", help="The side of a pixel.")]
DateOrder = Annotated[
    str | None, Option(metavar="dmy|mdy|ymd", help="How to read a table's dates like 01/08/2022.")
]
Pdf = Annotated[bool, Option("--pdf", help="Also save each figure as a PDF.")]


def parse_frames(text: str) -> slice:
    if re.fullmatch(r"\d+", text):
        return slice(int(text), int(text) + 1)
    if not re.fullmatch(r"(-?\d+)?:(-?\d+)?(:(-?\d+)?)?", text):
        raise ConfigError(f"--frames {text}: write START:STOP:STEP, such as 0:500 or ::10.")
    return slice(*(int(part) if part else None for part in text.split(":")))


def parse_numbers(flag: str, text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d+(,\d+)*", text):
        raise ConfigError(f"{flag} {text}: write whole numbers with commas, such as 3,2,1.")
    return tuple(map(int, text.split(",")))
