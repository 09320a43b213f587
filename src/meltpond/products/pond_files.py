"""An inventory of ponds and floes as a GeoPackage, tables and a page."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.statistics.shapes import (
    SMALLEST_MEASURED_PX,
    fractal_dimension,
    size_distribution,
)
from meltpond.errors import ConfigError
from meltpond.io.files import require_new, whole_file, write_text
from meltpond.io.tables.csv_files import Cell, format_table
from meltpond.products.outlines import write_layer
from meltpond.products.ponds import KINDS, Inventory
from meltpond.report import result_figures
from meltpond.report.document import Document, Section, counted, shown
from meltpond.report.results.temperatures import pond_temperature_figures
from meltpond.results.source_frames import CAMERA_TEMPERATURES


def inventory_files(path: Path) -> dict[str, Path]:
    if path.suffix.lower() != ".gpkg":
        raise ConfigError(f"{path}: ponds go into a GeoPackage. End its name in .gpkg.")
    tables = {
        name: path.with_name(f"{path.stem}_{name}.csv") for name in (*KINDS, "sizes", "fractal")
    }
    return {"package": path, "page": path.with_suffix(".html"), **tables}


def inventory_rows(inventory: Inventory) -> list[tuple[str, ...]]:
    header = ("", "Count", "Too small", "Measured", f"Median area ({inventory.unit}²)")
    rows: list[tuple[str, ...]] = [(*header, "Touching the ocean")]
    for kind, (areas, _) in inventory.whole_shapes.items():
        table, median = inventory.tables[kind], float(np.median(areas)) if areas.size else None
        counts = (len(table["id"]), table["too_small"].sum(), len(areas))
        rows.append((kind, *map(str, counts), shown(median, 1), str(table["touches_ocean"].sum())))
    return rows


def inventory_report(inventory: Inventory) -> Document:
    """Make the page of an inventory: counts, sizes, shapes and temperatures.

    Args:
        inventory: What `measure_ponds` returned.

    Returns:
        A page, which a notebook shows and `.save(FILE)` writes.
    """
    unit, ponds = inventory.unit, inventory.tables["ponds"]
    scale = f"A pixel is {inventory.pixel_size:.3g} m." if unit == "m" else "Sizes are in pixels."
    counts = [
        f"From {counted(inventory.frames, 'mask')}. {scale} Statistics use the measured objects: "
        f"those of at least {SMALLEST_MEASURED_PX} pixels that no edge cuts. Leaving out the cut "
        "ones thins the largest sizes."
    ]
    if inventory.min_area:
        counts.append(f"Objects under {inventory.min_area:g} {unit}² are not listed at all.")
    words = [
        "The fractal dimension is twice the slope of log perimeter against log area, over a "
        "decade of area. It is 1 for smooth outlines and nears 2 for winding ones. It is shown "
        "where there are enough objects to know it within 0.1."
    ]
    figure = result_figures.shapes_figure(inventory.whole_shapes, unit, inventory.pixel_size**2)
    sections = [
        Section("Counts", counts, inventory_rows(inventory)),
        Section("Sizes and shapes", words, figure=figure),
    ]
    if "temperature_k" in ponds:
        names, kept = (f"area_{unit}2", "temperature_k", "contrast_k"), inventory.measured("ponds")
        areas, kelvin, contrast = (ponds[name][kept] for name in names)
        if figures := pond_temperature_figures(areas, kelvin, contrast, unit):
            sections.append(Section("Temperatures", [CAMERA_TEMPERATURES], figures=figures))
    return Document(f"Ponds and floes: {inventory.name}", sections)


def _cells(column: NDArray[Any]) -> list[Cell]:
    values = (
        np.where(np.isnan(column), np.array(None), column) if column.dtype.kind == "f" else column
    )
    return list(values.tolist())


def _distribution_tables(inventory: Inventory) -> dict[str, str]:
    sizes: list[list[Cell]] = []
    fractal: list[list[Cell]] = []
    for kind, (areas, perimeters) in inventory.whole_shapes.items():
        edges, counts = (array.tolist() for array in size_distribution(areas))
        sizes += [[kind, *row] for row in zip(edges, edges[1:], counts, strict=False)]
        fractal += [
            [kind, *row] for row in fractal_dimension(areas, perimeters, inventory.pixel_size**2)
        ]
    area = f"area_{inventory.unit}2"
    return {
        "sizes": format_table(["kind", f"from_{area}", f"to_{area}", "count"], sizes),
        "fractal": format_table(["kind", area, "dimension"], fractal),
    }


def save_inventory(
    inventory: Inventory,
    path: Path,
    pdf: bool = False,
    overwrite: bool = False,
    figure_width_mm: float | None = None,
) -> dict[str, Path]:
    files = inventory_files(path)
    require_new(files.values(), overwrite)
    inventory_report(inventory).save(files["page"], pdf, figure_width_mm)
    for name, text in _distribution_tables(inventory).items():
        write_text(files[name], text)
    with whole_file(path) as partial:
        partial.unlink(missing_ok=True)  # layers would be added to what a killed run left
        for kind, table in inventory.tables.items():
            rows = zip(*map(_cells, table.values()), strict=True)
            write_text(files[kind], format_table(list(table), rows))
            write_layer(partial, kind, table, inventory.polygons.get(kind), inventory.crs)
    return files
