"""`meltpond compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from meltpond.cli import frame_options, options
from meltpond.cli.console import show_table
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
    a: Annotated[Path, Argument(help="A result, OSSP's files, a track, a labelled set or a map.")],
    b: Annotated[
        Path,
        Argument(help="The reference, the camera that sees wider, or a gridded satellite product."),
    ],
    output: options.OutputFolder,
    by: Annotated[str, Option(help="auto, name, time or position.")] = "auto",
    tolerance: Annotated[
        float | None, Option(help="Seconds (0.5) by time, or metres (25) by position.")
    ] = None,
    offset: Annotated[
        str, Option(metavar="SECONDS|auto", help="Added to B's clock; auto finds it.")
    ] = "0",
    crop: Annotated[
        str, Option(metavar="W[xH]", help="Use this share of B, about its centre.")
    ] = "",
    aligned: Annotated[
        Path | None, Option(metavar="DIR", help="Compare pixels and ponds as `align` laid them.")
    ] = None,
    pixel_size: options.PixelSize = None,
    variable: Annotated[
        str | None, Option(metavar="NAME", help="The gridded product's variable or band.")
    ] = None,
    min_coverage: Annotated[
        float | None, Option(metavar="SHARE", help="Leave out cells that the map covers less.")
    ] = None,
    include_flagged: options.IncludeFlagged = False,
    date_order: options.DateOrder = None,
    pdf: options.Pdf = False,
    figure_width: frame_options.FigureWidth = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare two results frame by frame or pond by pond, or a map with a satellite product."""
    from meltpond.io.files import require_new
    from meltpond.products.comparison import cell_files, cells, files, frames, pond_files

    offset_s = parse_offset(str(offset))
    require_new((output / name for name in files.FILES), overwrite)
    if cells.is_product(a) and cells.find_map(b) and not cells.find_map(a):
        raise ConfigError(f"{a}: is not a mask. Give the map first, and then the gridded product.")
    if cells.is_product(b) and (cells.find_map(a) or variable):
        if by != "auto" or tolerance is not None or offset_s != 0 or crop or aligned:
            raise ConfigError("A map pairs with a product by its cells. Leave out how to pair.")
        in_cells = cells.compare_cells(a, b, variable=variable, least_coverage=min_coverage)
        page = cell_files.save_cells(in_cells, output, pdf, overwrite, figure_width)
        print(
            *(f"{title}: {value}" for title, value in cell_files.cell_summary_rows(in_cells)),
            sep="\n",
        )
        print(f"{cell_files.describe_left_out(in_cells)}\nReport: {page}")
        return
    if variable or min_coverage is not None:
        raise ConfigError("--variable and --min-coverage are for a map and a gridded product.")
    found = frames.compare(
        a,
        b,
        by=by,
        tolerance=tolerance,
        offset_s="auto" if offset_s is None else offset_s,
        crop=_parse_crop(crop) if crop else None,
        aligned=aligned,
        pixel_size_m=pixel_size,
        include_flagged=include_flagged,
        date_order=date_order,
    )
    page = files.save_comparison(found, output, pdf, overwrite, figure_width)
    print(*(f"{title}: {value}" for title, value in files.summary_rows(found)), sep="\n")
    if found.ponds:
        show_table(pond_files.size_rows(found.ponds))
    print(f"{files.describe_unpaired(found)}\nReport: {page}")
