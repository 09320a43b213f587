"""`meltpond predict`."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from meltpond.cli import options
from meltpond.cli.console import ProgressBar, number, show_error
from meltpond.errors import ConfigError

if TYPE_CHECKING:
    from meltpond.inference.delivery import Result
    from meltpond.io.fraction_table import FrameRow


def _parse_frames(text: str) -> slice:
    if re.fullmatch(r"\d+", text):
        return slice(int(text), int(text) + 1)
    if not re.fullmatch(r"(-?\d+)?:(-?\d+)?(:(-?\d+)?)?", text):
        raise ConfigError(f"--frames {text}: write START:STOP:STEP, such as 0:500 or ::10.")
    return slice(*(int(part) if part else None for part in text.split(":")))


def _parse_bands(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d+(,\d+)*", text):
        raise ConfigError(f"--bands {text}: write band numbers with commas, such as 3,2,1.")
    return tuple(map(int, text.split(",")))


def describe_rows(rows: Sequence["FrameRow"], include_flagged: bool = False) -> str:
    from meltpond.inference.rows import totals

    total = totals(rows, include_flagged)
    text = f"MPF {number(total.counts.mpf)}, ice concentration {number(total.counts.sic)}, "
    text += f"from {total.counted} of {total.frames} frames"
    if total.flags:
        flags = ", ".join(f"{count} {flag}" for flag, count in total.flags.items())
        text += f"; flagged{'' if include_flagged else ' and left out'}: {flags}"
    return text + (f"; ice warmer than water in {total.warm_ice}" if total.warm_ice else "")


def show_result(result: "Result", include_flagged: bool = False) -> None:
    print(f"{result.name}: {describe_rows(result.rows, include_flagged)}")
    if len(result.masks) > 1:
        for source, group in itertools.groupby(result.rows, lambda row: row.source):
            if len(rows := list(group)) > 1:
                print(f"  {source}: {describe_rows(rows, include_flagged)}")
    masks = result.masks[0] if len(result.masks) == 1 else f"{len(result.masks)} mask files"
    print(f"  {'Already finished:' if result.skipped else 'Wrote'} {masks} and {result.table}")


def predict(
    inputs: Annotated[list[Path], Argument(help="Flights, images, stacks, or folders of them.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Folder for results.")],
    model: options.ModelName = None,
    frames: Annotated[str, Option(metavar="START:STOP:STEP", help="Only these, from 0.")] = "",
    tile: options.Tile = None,
    tta: options.Tta = False,
    polarity: options.Polarity = "auto",
    full_scale: options.FullScale = None,
    ossp_files: Annotated[
        bool, Option("--ossp-files", help="Also write OSSP's files, into DIR/ossp.")
    ] = False,
    probabilities: Annotated[bool, Option("--probabilities", help="Also write them.")] = False,
    include_flagged: Annotated[
        bool, Option("--include-flagged", help="Count flagged frames in the printed totals.")
    ] = False,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    bands: Annotated[str, Option(metavar="LIST", help="Bands to use, from 1: 3,2,1.")] = "",
    mask: Annotated[Path | None, Option(help="An image that is not 0 where to leave out.")] = None,
    variable: Annotated[str | None, Option(help="A flight's temperature variable.")] = None,
    workers: Annotated[int | None, Option(min=1, metavar="N", help="Use N processes.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use a Dask cluster.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Classify flights or images into masks and a table of fractions."""
    from meltpond.inference import pipeline

    prediction = pipeline.predict(
        inputs,
        output,
        model,
        device=device,
        backend=backend,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=ProgressBar(),
        frames=_parse_frames(frames) if frames else None,
        tile=tile,
        tta=tta,
        polarity=polarity,
        full_scale=full_scale,
        ossp_files=ossp_files,
        probabilities=probabilities,
        bands=_parse_bands(bands) if bands else None,
        mask=mask,
        variable=variable,
    )
    for result in prediction.results:
        show_result(result, include_flagged)
    for failure in prediction.failures:
        show_error(failure)
    raise Exit(1 if prediction.failures else 0)
