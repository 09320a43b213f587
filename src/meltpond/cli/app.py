"""The `meltpond` command, and the one place where errors become messages and exit statuses."""

import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from meltpond.cli import compare, data, demo, evaluate, export, ponds, predict, report, study, train
from meltpond.cli.align import align
from meltpond.cli.assess import assess
from meltpond.cli.console import show_error, show_messages
from meltpond.cli.doctor import doctor
from meltpond.cli.label import label
from meltpond.cli.map import map_flight
from meltpond.cli.process import collect_less_garbage, reuse_freed_memory
from meltpond.errors import MeltpondError, first_line
from meltpond.version import __version__

_TASKS = {
    "Commands to start with": ("demo", "doctor"),
    "To classify images": ("predict", "align"),
    "To turn masks into results": ("report", "map", "ponds", "compare", "study"),
    "To label and check": ("label", "data", "evaluate", "assess"),
    "To train": ("train", "export"),
}


class _ByTask(TyperGroup):
    """Lists the commands under the task that they serve."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for task, names in _TASKS.items():
            with formatter.section(task):
                texts = [self.commands[name].get_short_help_str(limit=200) for name in names]
                formatter.write_dl([(f"{n:8}", text) for n, text in zip(names, texts, strict=True)])


app = typer.Typer(
    cls=_ByTask,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo.demo)
app.command()(predict.predict)
app.command(
    add_help_option=False,  # Hydra's own help lists the groups and the keys
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)(train.train)
app.command()(evaluate.evaluate)
app.command()(export.export)
app.command()(report.report)
app.command()(align)
app.command()(compare.compare)
app.command("map")(map_flight)
app.command()(ponds.ponds)
app.command()(label)
app.command()(assess)
app.command()(doctor)
app.add_typer(study.app, name="study")
app.add_typer(data.app, name="data")


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Print it.")] = False) -> None:
    """Map melt ponds, sea ice and open water in thermal infrared and optical imagery."""
    if version:
        print(__version__)
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> None:
    show_messages()
    if arguments is None:  # a process of its own
        collect_less_garbage()
        reuse_freed_memory()
    try:
        app(args=arguments, prog_name="meltpond")
    except MeltpondError as error:
        show_error(error)
        sys.exit(2)
    except OSError as error:
        show_error(
            f"{error.filename or 'A file'}: {first_line(error)}. Check the path and the disk."
        )
        sys.exit(2)
    except SystemExit as stop:
        if stop.code == 130:  # Typer's status for Ctrl-C
            print("Stopped. Run the same command again to continue.", file=sys.stderr)
        raise
