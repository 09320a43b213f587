"""`meltpond data`."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from meltpond.cli import options
from meltpond.cli.console import ProgressBar, show_error
from meltpond.cli.label import extract
from meltpond.errors import DatasetError, OutputError, suggest

if TYPE_CHECKING:
    from meltpond.datasets.labelled import LabelledSet

app = typer.Typer(no_args_is_help=True, help="List, fetch, check and start labelled sets.")


@app.command("list")
def list_sets() -> None:
    """Show the published labelled sets, and whether they are downloaded."""
    from meltpond.datasets.published import PUBLISHED, data_folder, is_fetched

    for name, published in PUBLISHED.items():
        print(f"{name}: {published.summary} ({'' if is_fetched(name) else 'not '}downloaded)")
        print(f"  {published.credit}")
    print("synthetic, synthetic_optical: generated scenes with known truth (need no download)")
    print("painted, photographs: synthetic photographs, made from published and ossp")
    print(f"Downloads are kept in {data_folder()}")


@app.command()
def fetch(
    names: Annotated[list[str] | None, typer.Argument(help="By default, all of them.")] = None,
) -> None:
    """Download published labelled sets, and check their hashes."""
    from meltpond.datasets import published

    for name in names or published.PUBLISHED:
        if name not in published.PUBLISHED:
            raise DatasetError(f"No published set '{name}'. {suggest(name, published.PUBLISHED)}")
        print(f"{name}: ready in {published.fetch(name)}")


def _write_sheet(labelled: "LabelledSet", asked: Path | None, doubted: Collection[str]) -> None:
    """A sheet that nobody asked for must not fail the check, as in a read-only folder."""
    from meltpond.labelling.checking.contact_sheet import usual_sheet_path, write_contact_sheet

    path = asked or usual_sheet_path(labelled)
    try:
        print(f"Contact sheet of {write_contact_sheet(labelled, path, doubted)} frame(s): {path}")
    except OutputError as error:
        if asked:
            raise
        print(f"No contact sheet was written. {error}")


@app.command()
def check(
    dataset: options.Dataset,
    masks: options.Masks = None,
    legend: options.Legend = "",
    unfinished: options.Unfinished = False,
    classes: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|N",
            help="A YAML file of your own classes; or 15, 8, 6 or 4, if the masks are ice charts.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FOLDER", help="For the second opinion; by default a shipped one."
        ),
    ] = None,
    sheet: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The contact sheet; by default NAME_contact_sheet.jpg."),
    ] = None,
    no_sheet: Annotated[bool, typer.Option("--no-sheet", help="Write no contact sheet.")] = False,
    trust_code: options.TrustCode = False,
) -> None:
    """Find faulty files, wrong labels and overlapping frames, and write a contact sheet."""
    from meltpond.components import trusting_code
    from meltpond.datasets.loading import choose_data, load_dataset
    from meltpond.labelling.checking.review import review_dataset

    charts = int(str(classes)) if str(classes).isdecimal() else None
    config = choose_data(dataset, masks, legend, unfinished=unfinished, classes=charts)
    labelled = load_dataset(config, classes=classes if charts is None else None)
    with trusting_code(trust_code):
        review = review_dataset(labelled, model, ProgressBar())
    for line in (*review.files.splits, *review.files.notes, *review.notes):
        print(line)
    if labelled.frames and not no_sheet:
        _write_sheet(labelled, sheet, review.doubted)
    for warning in review.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    for fault in review.files.faults:
        show_error(fault)
    if review.files.faults:
        raise typer.Exit(2)
    if review.warnings:
        print(f"The files can be read, but see the {len(review.warnings)} warning(s) above.")
    else:
        print("No faults found.")


app.command()(extract)
