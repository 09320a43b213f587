"""`meltpond label` and `meltpond data extract`."""

import shlex
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from meltpond.cli import options, pages
from meltpond.cli.console import ProgressBar
from meltpond.errors import InputError

if TYPE_CHECKING:
    from meltpond.inference.settings import Settings
    from meltpond.labelling.selection.extraction import Extractor

_USUAL_COUNT = 12

Input = Annotated[
    Path, Argument(metavar="INPUT", help="A flight, an image, a raster, a stack or a folder.")
]
Dataset = Annotated[
    Path, Option("--output", "-o", metavar="DATASET", help="The labelled set; new, or to add to.")
]
Start = Annotated[str, Option(help="prediction, edges (the Scharr edge map) or nothing.")]
Bands = Annotated[str, Option(metavar="LIST", help="Bands to keep, from 1: 3,2,1.")]


def _settings(
    frames: str, bands: str, polarity: str, full_scale: float | None, variable: str | None
) -> "Settings":
    from meltpond.inference.settings import Settings

    return Settings(
        frames=options.parse_frames(frames) if frames else None,
        bands=options.parse_numbers("--bands", bands) if bands else None,
        polarity=polarity,
        full_scale=full_scale,
        variable=variable,
    )


def _describe(extractor: "Extractor") -> str:
    statuses = Counter(entry.status for entry in extractor.labels.entries().values())
    listed = ", ".join(f"{count} {status}" for status, count in statuses.items())
    return f"{extractor.labels.folder}: {listed or 'no frames'}"


def label(
    path: Input,
    output: Dataset,
    start: Start = "prediction",
    count: Annotated[
        int | None, Option(min=1, metavar="N", help=f"Frames to offer at a time ({_USUAL_COUNT}).")
    ] = None,
    model: options.ModelName = None,
    frames: options.Frames = "",
    visible: pages.Visible = None,
    visible_offset: pages.VisibleOffset = 0,
    bands: Bands = "",
    polarity: options.Polarity = "auto",
    full_scale: options.FullScale = None,
    variable: pages.Variable = None,
    legend: options.Legend = "",
    classes: options.Classes = None,
    trust_code: options.TrustCode = False,
    port: pages.Port = None,
    no_browser: pages.NoBrowser = False,
) -> None:
    """Label frames in the browser, the most worthwhile first."""
    from meltpond.labelling.label_app import label_app
    from meltpond.labelling.selection.extraction import open_extractor
    from meltpond.labelling.server import listen
    from meltpond.labelling.visible import VisibleImages

    settings = _settings(frames, bands, polarity, full_scale, variable)
    photographs = VisibleImages(visible, visible_offset) if visible else None
    with (
        listen(port) as listener,
        open_extractor(
            path, output, settings, model, start, legend, classes, trust_code
        ) as extractor,
    ):
        waiting = extractor.waiting()
        if count or not waiting:
            extractor.extract((count or _USUAL_COUNT) - waiting, ProgressBar())
        if not extractor.labels.entries():
            raise InputError(f"{path}: has no frame with anything in it. Give another input.")
        print(_describe(extractor), file=sys.stderr)
        app = label_app(extractor, count or _USUAL_COUNT, photographs)
        pages.show_page(app, listener, no_browser)
        data = shlex.quote(f"data.path={output}")
        print(_describe(extractor), file=sys.stderr)
        print(f"To learn from it: meltpond train +experiment=finetune {data}", file=sys.stderr)


def extract(
    path: Input,
    output: Dataset,
    start: Start = "prediction",
    count: Annotated[int, Option(min=1, metavar="N", help="Frames to add.")] = _USUAL_COUNT,
    model: options.ModelName = None,
    frames: options.Frames = "",
    bands: Bands = "",
    polarity: options.Polarity = "auto",
    full_scale: options.FullScale = None,
    variable: pages.Variable = None,
    classes: options.Classes = None,
    trust_code: options.TrustCode = False,
) -> None:
    """Add the frames that are most worth labelling to a set, to label in another program."""
    from meltpond.labelling.selection.extraction import open_extractor

    settings = _settings(frames, bands, polarity, full_scale, variable)
    with open_extractor(path, output, settings, model, start, "", classes, trust_code) as extractor:
        names = replace(extractor, previews=True).extract(count, ProgressBar())
        if not names:
            raise InputError(
                f"{path}: has no frame that is not blank or in {output} already. Give another."
            )
        print("\n".join(names))
        print(
            f"{_describe(extractor)}\nPaint over previews/ and save into masks/. Then set each "
            "frame's status in manifest.csv to finished.",
            file=sys.stderr,
        )
