"""`meltpond train`."""

import typer


def train(context: typer.Context) -> None:
    """Train a model under cross-validation, or run a sweep."""
    from meltpond.cli.hydra_entry import run_hydra

    raise typer.Exit(run_hydra(context.args))
