"""`meltpond compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from meltpond.cli import options
from meltpond.errors import ConfigError


def _parse_crop(text: str) -> tuple[float, float]:
    width, _, height = text.lower().partition("x")
    try:
        return float(width), float(height or width)
    except ValueError:
        raise ConfigError(f"--crop {text}: write a share such as 0.6, or 0.6x0.5.") from None


def parse_offset(text: str) -> float | None:
    """Seconds, or None for `auto`."""
    try:
        return None if text.lower() == "auto" else float(text)
    except ValueError:
        raise ConfigError(f"--offset {text}: write a number of seconds, or auto.") from None


def compare(
    a: Annotated[Path, Argument(help="A result, OSSP's files, a track or a labelled set.")],
    b: Annotated[Path, Argument(help="Another; the reference, or the sensor that sees wider.")],
    output: options.OutputFolder,
    by: Annotated[str, Option(help="auto, name, time or position.")] = "auto",
    tolerance: Annotated[
        float | None, Option(help="Seconds (0.5) by time, or metres (25) by position.")
    ] = None,
    offset: Annotated[float, Option(metavar="SECONDS", help="Added to B's clock.")] = 0,
    crop: Annotated[
        str, Option(metavar="W[xH]", help="Use this share of B, about its centre.")
    ] = "",
    include_flagged: options.IncludeFlagged = False,
    date_order: options.DateOrder = None,
    pdf: options.Pdf = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare the melt pond fractions of two results, frame by frame."""
    from meltpond.io.files import require_new
    from meltpond.products import comparison, comparison_files

    require_new((output / name for name in comparison_files.FILES), overwrite)
    shares = _parse_crop(crop) if crop else None
    found = comparison.compare(
        a,
        b,
        by=by,
        tolerance=tolerance,
        offset_s=offset,
        crop=shares,
        include_flagged=include_flagged,
        date_order=date_order,
    )
    page = comparison_files.save_comparison(found, output, pdf, overwrite)
    for title, value in comparison_files.summary_rows(found):
        print(f"{title}: {value}")
    print(f"{comparison_files.describe_unpaired(found)}\nReport: {page}")
