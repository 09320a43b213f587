"""`meltpond demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from meltpond.cli import options
from meltpond.cli.console import ProgressBar
from meltpond.cli.report import show_result_report
from meltpond.cli.totals import show_result
from meltpond.formatting import number

_FRAMES = 36
_SEED = 2022
_SHOWN = (0, 11, 23, 35)


def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="Folder for results.")
    ] = Path("meltpond-demo"),
    overwrite: options.Overwrite = False,
) -> None:
    """Classify a synthetic flight, and compare with its known truth."""
    from meltpond.analysis.fractions import count_pixels
    from meltpond.datasets.synthetic.flight import synthetic_flight
    from meltpond.inference.pipeline import predict
    from meltpond.report.flight import draw_flight
    from meltpond.results.totals import totals

    flight, picture = output / "synthetic_flight.nc", output / "synthetic_flight.png"
    truth = synthetic_flight(flight, _FRAMES, _SEED)
    (result,) = predict(flight, output, overwrite=overwrite, progress=ProgressBar()).results
    show_result(result)
    true, found = count_pixels(truth), totals(result.rows, include_flagged=True).counts
    print(f"Melt pond fraction: {number(found.mpf)} predicted, {number(true.mpf)} true")
    print(f"Ice concentration:  {number(found.sic)} predicted, {number(true.sic)} true")
    draw_flight(picture, flight, result.masks[0], truth, _SHOWN)
    print(f"Picture: {picture}")
    show_result_report(result.table, output / "report.html", overwrite=overwrite)
