"""`meltpond study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from meltpond.cli import options
from meltpond.cli.console import show_table
from meltpond.cli.frame_options import FigureWidth

if TYPE_CHECKING:
    from meltpond.products.studies.study import Study

app = Typer(no_args_is_help=True, help="Study resolution, season, aggregate scale and sampling.")

Margin = Annotated[float, Option(help="The wanted margin of error, as a fraction.")]


def _finish(
    study: "Study", output: Path, pdf: bool, overwrite: bool, figure_width: float | None = None
) -> None:
    page = study.save(output, pdf, overwrite, figure_width)
    print(*study.findings, sep="\n")
    if study.name in ("coarsening", "season"):
        show_table(study.document.sections[-1].table)
    print(f"Wrote {page} and {page.with_suffix('.csv')}")


@app.command()
def coarsen(
    source: Annotated[Path, Argument(help="A labelled set, or images or a flight.")],
    output: options.OutputFolder,
    model: options.ModelName = None,
    factors: Annotated[str, Option(metavar="LIST", help="By how much to coarsen.")] = "1,2,4,8,16",
    pixel_size: options.PixelSize = None,
    split: Annotated[str | None, Option(help="train, test or all; test if there is one.")] = None,
    pdf: options.Pdf = False,
    overwrite: options.Overwrite = False,
    trust_code: options.TrustCode = False,
    figure_width: FigureWidth = None,
) -> None:
    """How fractions and accuracy change with larger pixels."""
    from meltpond.products.studies.coarsening import study_coarsening

    steps = options.parse_numbers("--factors", factors)
    study = study_coarsening(source, model, steps, pixel_size, split, trust_code)
    _finish(study, output, pdf, overwrite, figure_width)


@app.command()
def season(
    results: Annotated[list[Path], Argument(help="Results or tracks, or folders of them.")],
    output: options.OutputFolder,
    include_flagged: options.IncludeFlagged = False,
    date_order: options.DateOrder = None,
    pdf: options.Pdf = False,
    overwrite: options.Overwrite = False,
    figure_width: FigureWidth = None,
) -> None:
    """Fractions day by day, with their intervals."""
    from meltpond.products.studies.season import study_season

    _finish(
        study_season(results, include_flagged, date_order), output, pdf, overwrite, figure_width
    )


@app.command()
def scale(
    result: options.Result,
    output: options.OutputFolder,
    margin: Margin = 0.05,
    pixel_size: options.PixelSize = None,
    include_flagged: options.IncludeFlagged = False,
    pdf: options.Pdf = False,
    overwrite: options.Overwrite = False,
    figure_width: FigureWidth = None,
) -> None:
    """The size of square that represents the whole region."""
    from meltpond.products.studies.samples import study_scale

    _finish(
        study_scale(result, margin, pixel_size, include_flagged),
        output,
        pdf,
        overwrite,
        figure_width,
    )


@app.command()
def sampling(
    result: options.Result,
    output: options.OutputFolder,
    margin: Margin = 0.02,
    include_flagged: options.IncludeFlagged = False,
    pdf: options.Pdf = False,
    overwrite: options.Overwrite = False,
    figure_width: FigureWidth = None,
) -> None:
    """How many random or consecutive frames give a margin of error."""
    from meltpond.products.studies.samples import study_sampling

    _finish(study_sampling(result, margin, include_flagged), output, pdf, overwrite, figure_width)
