"""`meltpond predict`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from meltpond.cli import options
from meltpond.cli.console import ProgressBar, show_error
from meltpond.cli.totals import show_result


def predict(
    inputs: Annotated[list[Path], Argument(help="Flights, images, stacks, or folders of them.")],
    output: options.OutputFolder,
    model: options.ModelName = None,
    frames: options.Frames = "",
    tile: options.Tile = None,
    tta: options.Tta = False,
    polarity: options.Polarity = "auto",
    full_scale: options.FullScale = None,
    offset: Annotated[
        float | None, Option(metavar="N", help="Add this to an image's values, such as -1000.")
    ] = None,
    pixel_size: options.PixelSize = None,
    no_repair: Annotated[
        bool, Option("--no-repair", help="Keep bad pixels, hot objects, borders and text.")
    ] = False,
    ossp_files: Annotated[
        bool, Option("--ossp-files", help="Also write OSSP's files, into DIR/ossp.")
    ] = False,
    probabilities: Annotated[bool, Option("--probabilities", help="Also write them.")] = False,
    include_flagged: options.IncludeFlagged = False,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    bands: Annotated[str, Option(metavar="LIST", help="Bands to use, from 1: 3,2,1.")] = "",
    mask: Annotated[
        Path | None, Option(help="What to leave out: polygons, or an image that is not 0 there.")
    ] = None,
    variable: Annotated[str | None, Option(help="A flight's temperature variable.")] = None,
    frame_dimension: Annotated[
        str | None, Option(metavar="NAME", help="The dimension that counts a flight's frames.")
    ] = None,
    workers: Annotated[int | None, Option(min=1, metavar="N", help="Use N processes.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use a Dask cluster.")] = None,
    overwrite: options.Overwrite = False,
    trust_code: options.TrustCode = False,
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
        trust_code=trust_code,
        progress=ProgressBar(),
        frames=options.parse_frames(frames) if frames else None,
        tile=tile,
        tta=tta,
        polarity=polarity,
        full_scale=full_scale,
        offset=offset,
        pixel_size_m=pixel_size,
        repair=not no_repair,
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
