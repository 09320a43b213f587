"""What the commands that open a page share: their options, and running the server."""

import contextlib
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from socket import socket

    from fastapi import FastAPI

Port = Annotated[
    int | None,
    Option(min=0, max=65535, metavar="N", help="By default the first free one from 8750."),
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Only print the page's address.")]
Visible = Annotated[
    Path | None,
    Option(metavar="DIR", help="Photographs to show beside the frames, or the output of `align`."),
]
VisibleOffset = Annotated[float, Option(metavar="SECONDS", help="Added to the photographs' clock.")]
Variable = Annotated[str | None, Option(help="A flight's temperature variable.")]


def show_page(app: "FastAPI", listener: "socket", no_browser: bool) -> None:
    """Print the address, and serve until Ctrl-C."""
    import webbrowser

    from meltpond.labelling.server import address, serve

    with contextlib.suppress(KeyboardInterrupt):
        print("Everything is saved as you go. Stop with Ctrl-C.", file=sys.stderr)
        print(address(listener), flush=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address(listener)], daemon=True).start()
        serve(app, listener)
