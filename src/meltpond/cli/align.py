"""`meltpond align` and `meltpond data carry`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from meltpond.cli import data, options
from meltpond.cli.compare import parse_offset
from meltpond.cli.console import ProgressBar


def align(
    thermal: Annotated[Path, Argument(help="A thermal flight, a folder of frames, or one frame.")],
    visible: Annotated[Path, Argument(help="A folder of photographs, or one photograph.")],
    output: options.OutputFolder,
    offset: Annotated[
        str, Option(metavar="SECONDS|auto", help="Added to the photographs' clock.")
    ] = "auto",
    max_offset: Annotated[
        float, Option(metavar="SECONDS", help="How far to search for the offset.")
    ] = 300,
    frames: options.Frames = "",
    four_band: Annotated[
        bool, Option("--four-band", help="Also write images of red, green, blue and thermal.")
    ] = False,
    thermal_model: Annotated[
        str, Option(metavar="NAME|FOLDER", help="Finds the water in the frames.")
    ] = "tir",
    visible_model: Annotated[
        str, Option(metavar="NAME|FOLDER", help="Finds the water in the photographs.")
    ] = "optical",
    trust_code: options.TrustCode = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Lay photographs on the thermal frames that were taken with them."""
    from meltpond.alignment import pipeline
    from meltpond.alignment.registering import UNREADABLE

    found = pipeline.align(
        thermal,
        visible,
        output,
        offset_s=parse_offset(offset),
        max_offset_s=max_offset,
        frames=options.parse_frames(frames) if frames else None,
        four_band=four_band,
        thermal_model=thermal_model,
        visible_model=visible_model,
        trust_code=trust_code,
        overwrite=overwrite,
        progress=ProgressBar(),
    )
    print(*found.summary(), f"Page: {found.page}", sep="\n")
    lacks_files = any(pair.reason.startswith(UNREADABLE) for pair in found.pairs)
    raise Exit(1 if lacks_files or not found.aligned else 0)


@data.app.command()
def carry(
    masks: Annotated[Path, Argument(help="A result or a labelled set, of either camera.")],
    aligned: Annotated[Path, Option(metavar="DIR", help="The output folder of `align`.")],
    to: Annotated[str, Option(help="The images of the new set: thermal, visible or four-band.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The labelled set.")],
    include_flagged: options.IncludeFlagged = False,
) -> None:
    """Carry masks from one camera to the other, as a model-labelled set."""
    from meltpond.labelling.carrying import carry_masks

    added = carry_masks(
        masks, aligned, output, to=to, include_flagged=include_flagged, progress=ProgressBar()
    )
    print(f"Added {len(added)} model-labelled frame(s) to {output}.")
    print("Correct them with `meltpond label`, or train on them with data.unfinished=true.")
