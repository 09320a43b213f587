"""`meltpond data`."""

from typing import Annotated

import typer

from meltpond.cli import options
from meltpond.cli.console import show_error
from meltpond.cli.label import extract
from meltpond.errors import DatasetError, suggest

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


@app.command()
def check(
    dataset: options.Dataset,
    masks: options.Masks = None,
    legend: options.Legend = "",
    unfinished: options.Unfinished = False,
    classes: Annotated[
        int | None,
        typer.Option(metavar="N", help="Masks are ice charts, of 15, 8, 6 or 4 classes."),
    ] = None,
) -> None:
    """Report a labelled set's class shares, and every fault that would stop training."""
    from meltpond.datasets.check import check_dataset
    from meltpond.datasets.loading import choose_data, load_dataset

    config = choose_data(dataset, masks, legend, unfinished=unfinished, classes=classes)
    report = check_dataset(load_dataset(config))
    for line in (*report.splits, *report.notes):
        print(line)
    for fault in report.faults:
        show_error(fault)
    if report.faults:
        raise typer.Exit(2)
    print("No faults found.")


app.command()(extract)
