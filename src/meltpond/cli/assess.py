"""`meltpond assess`."""

import getpass
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from meltpond.cli import options, pages
from meltpond.cli.console import ProgressBar, show_table
from meltpond.errors import InputError
from meltpond.formatting import number

if TYPE_CHECKING:
    from meltpond.analysis.statistics.accuracy import Accuracy, Share

_MOST_PIXELS = 5000
_TITLES = {"mpf": "MPF", "sic": "ice concentration"}


def _share(share: "Share | None") -> str:
    if share is None:
        return "none"
    return f"{number(share.value)} ({number(share.low)} to {number(share.high)})"


def show_accuracy(found: "Accuracy") -> None:
    from meltpond.classes import SURFACE

    print(f"Accuracy {_share(found.accuracy)}, on {found.pixels} pixels; intervals are 95 %\n")
    rows = zip(SURFACE.classes, found.confusion, strict=True)
    counts = [(name, *(f"{round(count, 1):g}" for count in row)) for name, row in rows]
    show_table([("person \\ predicted", *SURFACE.classes), *counts])
    print()
    fractions = [
        (_TITLES.get(name, name), number(each.mapped), _share(each.corrected))
        for name, each in found.fractions.items()
    ]
    show_table([("fraction", "mapped", "corrected"), *fractions])
    print()
    people = [(name, p.pixels, p.unsure, _share(p.accuracy)) for name, p in found.people.items()]
    show_table([("person", "pixels", "unsure", "accuracy"), *people])
    for pair in found.agreement:
        print(
            f"{' and '.join(pair.people)} agree on {pair.share:.1%} of {pair.pixels} pixels "
            f"(kappa {number(pair.kappa, 2)})"
        )


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have none
        return ""


def assess(
    path: Annotated[Path, Argument(metavar="INPUT", help="What was classified.")],
    result: options.Result,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="By default, NAME_assessment in the result."),
    ] = None,
    pixels: Annotated[
        int | None, Option(min=1, max=_MOST_PIXELS, metavar="N", help="The sample's size (100).")
    ] = None,
    person: Annotated[
        str | None, Option(metavar="NAME", help="Who answers; by default, your login name.")
    ] = None,
    seed: Annotated[int | None, Option(min=0, metavar="N", help="Of a new sample (0).")] = None,
    summary: Annotated[
        bool, Option("--summary", help="Open no page; report the answers so far.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="As --summary, in JSON.")] = False,
    include_flagged: options.IncludeFlagged = False,
    visible: pages.Visible = None,
    visible_offset: pages.VisibleOffset = 0,
    variable: pages.Variable = None,
    port: pages.Port = None,
    no_browser: pages.NoBrowser = False,
) -> None:
    """Measure a result's accuracy, by classifying random pixels of it yourself."""
    from meltpond.io.files import exclusive
    from meltpond.labelling.assessing import assessment as stored
    from meltpond.labelling.assessing.pixel_views import Surroundings
    from meltpond.labelling.assessing.random_pixels import open_population
    from meltpond.labelling.assessing.routes import assess_app
    from meltpond.labelling.server import listen
    from meltpond.labelling.visible import VisibleImages

    if person is not None:
        stored.require_person(person)
    population = open_population(path, result, include_flagged, variable)
    folder = output or stored.usual_folder(path, result)
    nothing_yet = f"{folder}: has no answers yet."
    if summary or as_json:
        if not stored.has_sample(folder):
            raise InputError(f"{nothing_yet} Give some first, without --summary or --json.")
        assessment = stored.Assessment(folder, population, stored.open_sample(folder, population))
    else:
        photographs = VisibleImages(visible, visible_offset) if visible else None
        with listen(port) as listener, exclusive(folder / ".meltpond" / "assess.lock", folder):
            sample = stored.open_sample(folder, population, pixels, seed)
            assessment = stored.Assessment(folder, population, sample)
            surroundings = Surroundings(population, folder)
            surroundings.prepare(sample, ProgressBar())
            app = assess_app(assessment, surroundings, person or _login_name(), photographs)
            pages.show_page(app, listener, no_browser)

    accuracy = assessment.measure()
    if not accuracy.people and (summary or as_json):
        raise InputError(f"{nothing_yet} Give some first, without --summary or --json.")
    if not accuracy.people:
        print(f"{nothing_yet} Run the same command again to continue.", file=sys.stderr)
        return
    if as_json:
        print(json.dumps(asdict(accuracy), indent=2))
    else:
        show_accuracy(accuracy)
    print(f"Wrote {assessment.write_summary(accuracy)}", file=sys.stderr)
