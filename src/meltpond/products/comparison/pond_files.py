"""The pond-by-pond comparison as tables and as a section of the page."""

from collections.abc import Iterator
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from meltpond.analysis.registration.ponds import FOUND_SHARE, SizeClass
from meltpond.io.files import write_text
from meltpond.io.tables.csv_files import Cell, format_table
from meltpond.products.comparison.aligned import PondComparison
from meltpond.report.comparison_figures import found_ponds_figure
from meltpond.report.document import Section, shown

POND_FILES = ("pond_sizes.csv", "ponds.csv")


def _by_size(ponds: PondComparison) -> dict[str, list[SizeClass]]:
    return {"visible": ponds.visible_by_size, "thermal": ponds.thermal_by_size}


def _unit(ponds: PondComparison) -> str:
    return "m²" if ponds.unit == "m2" else "thermal pixels"


def size_rows(ponds: PondComparison) -> list[tuple[str, str, str, str]]:
    """A table of the visible ponds by size, with a header."""
    sizes = ponds.visible_by_size
    everything = SizeClass(0, 0, sum(s.ponds for s in sizes), sum(s.found for s in sizes))
    titles = [*(f"{size.smallest:g} to {size.largest:g}" for size in sizes), "All"]
    return [(f"Area ({_unit(ponds)})", "Visible ponds", "Found in thermal", "Share")] + [
        (title, str(size.ponds), str(size.found), shown(size.share_found, 2))
        for title, size in zip(titles, [*sizes, everything], strict=True)
    ]


def pond_section(ponds: PondComparison) -> Section:
    words = [
        f"A pond is found if the other camera's mask has pond on at least {FOUND_SHARE:g} of its "
        "area. Ponds at the edge of the common ground are left out. A pond counts once for each "
        "pair that shows it."
    ]
    lines = {
        "visible ponds found in thermal": ponds.visible_by_size,
        "thermal ponds found in visible": ponds.thermal_by_size,
    }
    figure = found_ponds_figure(lines, _unit(ponds)) if any(lines.values()) else None
    return Section("Pond by pond", words, size_rows(ponds), figure=figure)


def pond_summary(ponds: PondComparison) -> dict[str, Any]:
    return {"unit": ponds.unit} | {
        camera: [asdict(size) | {"share_found": size.share_found} for size in sizes]
        for camera, sizes in _by_size(ponds).items()
    }


def _pond_rows(ponds: PondComparison) -> Iterator[list[Cell]]:
    for camera, of_pairs in (("visible", ponds.visible), ("thermal", ponds.thermal)):
        for name, each in zip(ponds.names, of_pairs, strict=True):
            facts = (each.centres.round(1), each.areas.round(3), each.shares.round(3))
            for (column, row), area, share in zip(*(f.tolist() for f in facts), strict=True):
                yield [camera, name, row, column, area, share]


def save_ponds(ponds: PondComparison, folder: Path) -> None:
    sizes, each = (folder / name for name in POND_FILES)
    columns = ["camera", f"from_{ponds.unit}", f"below_{ponds.unit}", "ponds", "found"]
    rows = [
        [camera, *astuple(size), size.share_found]
        for camera, classes in _by_size(ponds).items()
        for size in classes
    ]
    write_text(sizes, format_table([*columns, "share_found"], rows))
    columns = ["camera", "pair", "row", "column", f"area_{ponds.unit}", "share_in_other"]
    write_text(each, format_table(columns, _pond_rows(ponds)))
