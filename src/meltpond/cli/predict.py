"""`meltpond predict`."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from meltpond.cli import options
from meltpond.cli.console import ProgressBar, show_error
from meltpond.formatting import number

if TYPE_CHECKING:
    from meltpond.inference.result_writer import Result
    from meltpond.results.fraction_table import FrameRow


def describe_rows(rows: Sequence["FrameRow"], include_flagged: bool = False) -> str:
    from meltpond.analysis.statistics.uncertainty import FEWEST_EFFECTIVE
    from meltpond.results.totals import totals

    total = totals(rows, include_flagged)
    text = "" if any(row.chart for row in rows) else f"MPF {number(total.counts.mpf)}, "
    text += f"ice concentration {number(total.counts.sic)}, "
    text += f"from {total.counted} of {total.frames} frames"
    if total.flags:
        flags = ", ".join(f"{count} {flag}" for flag, count in total.flags.items())
        text += f"; flagged{'' if include_flagged else ' and left out'}: {flags}"
    text += f"; ice warmer than water in {total.warm_ice}" if total.warm_ice else ""
    intervals = [
        f"{name} {number(each.low)} to {number(each.high)} ({each.effective_frames:.0f} effective "
        f"frames{', so it may be too narrow' if each.effective_frames < FEWEST_EFFECTIVE else ''})"
        for name, each in (("MPF", total.mpf), ("concentration", total.sic))
        if each.effective_frames is not None
    ]
    return text + (f"\n  95 % intervals: {', '.join(intervals)}" if intervals else "")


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
    output: options.OutputFolder,
    model: options.ModelName = None,
    frames: options.Frames = "",
    tile: options.Tile = None,
    tta: options.Tta = False,
    polarity: options.Polarity = "auto",
    full_scale: options.FullScale = None,
    ossp_files: Annotated[
        bool, Option("--ossp-files", help="Also write OSSP's files, into DIR/ossp.")
    ] = False,
    probabilities: Annotated[bool, Option("--probabilities", help="Also write them.")] = False,
    include_flagged: options.IncludeFlagged = False,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    bands: Annotated[str, Option(metavar="LIST", help="Bands to use, from 1: 3,2,1.")] = "",
    mask: Annotated[Path | None, Option(help="An image that is not 0 where to leave out.")] = None,
    variable: Annotated[str | None, Option(help="A flight's temperature variable.")] = None,
    frame_dimension: Annotated[
        str | None, Option(metavar="NAME", help="The dimension that counts a flight's frames.")
    ] = None,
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
        frames=options.parse_frames(frames) if frames else None,
        tile=tile,
        tta=tta,
        polarity=polarity,
        full_scale=full_scale,
        ossp_files=ossp_files,
        probabilities=probabilities,
        bands=options.parse_numbers("--bands", bands) if bands else None,
        mask=mask,
        variable=variable,
        frame_dimension=frame_dimension,
    )
    for result in prediction.results:
        show_result(result, include_flagged)
    for failure in prediction.failures:
        show_error(failure)
    raise Exit(1 if prediction.failures else 0)
