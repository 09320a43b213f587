"""The headline fractions of a result, with each spot on the ground counted once."""

import json
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.ground.earth import (
    DEGREES,
    local_projection,
    quadrilateral_areas_m2,
    reproject,
)
from meltpond.analysis.ground.weights import overlap_weights
from meltpond.analysis.statistics.uncertainty import Estimate, weighted_ratio
from meltpond.io.files import write_text
from meltpond.results.filters import ALL_FRAMES, FrameFilter, filtered
from meltpond.results.fraction_table import FrameRow
from meltpond.results.ground.outline_file import outline_path, read_outlines, write_outlines
from meltpond.results.ground.outlines import located
from meltpond.results.ground.poses import FROM_FILES, Camera
from meltpond.results.reading import joined, open_results, results_of_table
from meltpond.results.stored import Basis, StoredFrame, StoredResult
from meltpond.results.totals import Totals, class_counts, totals

FORMAT_VERSION = 1
Weights = NDArray[np.float64]
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Summary:
    """The fractions of a flight, a folder of images or an expedition.

    Attributes:
        result: The frames within the filters, with their outlines on the ground.
        mpf: The melt pond fraction with its 95 % interval, weighted as `weighting` says.
        sic: The same for the sea ice concentration.
        pooled: The totals in which every pixel counts the same, and the numbers of frames.
        include_flagged: Whether flagged frames were counted.
        ground_m2: The ground that each counted frame adds. None if too few have a position.
        parts: The summary of each flight, if there are several.
        limits: The filters, in words.
        filtered_out: The number of frames outside the filters.
    """

    result: StoredResult
    mpf: Estimate
    sic: Estimate
    pooled: Totals = field(repr=False)
    include_flagged: bool = field(repr=False)
    ground_m2: Weights | None = field(repr=False)
    parts: Sequence["Summary"] = field(default=(), repr=False)
    limits: Sequence[str] = ()
    filtered_out: int = 0

    @property
    def name(self) -> str:
        return self.result.name

    @property
    def counted(self) -> list[StoredFrame]:
        return self.result.counted(self.include_flagged)

    @property
    def weighting(self) -> Literal["ground", "pooled"]:
        """`ground` if each frame counts by the ground that it adds, and otherwise `pooled`."""
        return "pooled" if self.ground_m2 is None else "ground"

    @property
    def pixel_weights(self) -> Weights:
        """What one pixel of each counted frame weighs."""
        if self.ground_m2 is None:
            return np.ones(self.pooled.counted)
        return _per_pixel(self.ground_m2, [frame.row for frame in self.counted])

    @property
    def area_km2(self) -> float | None:
        """The ground that was classified as pond, ice or ocean."""
        if self.ground_m2 is None:
            return None
        pixels = class_counts([frame.row for frame in self.counted]).sum(axis=0)
        return float(pixels @ self.pixel_weights) / 1e6

    @property
    def footprints(self) -> dict[Basis | Literal["none"], int]:
        """How many counted frames have an outline from each kind of information."""
        return dict(Counter(f.outline.basis if f.outline else "none" for f in self.counted))


def added_ground_m2(frames: Sequence[StoredFrame]) -> Weights | None:
    """The ground that each frame of one flight adds; None unless most frames have an outline.

    A frame without one is given the median of the others. Cameras that all have exactly the
    same position have that of a station, or of a receiver that was stuck, and give None.
    """
    outlines = [frame.outline.corners for frame in frames if frame.outline]
    if 2 * len(outlines) <= len(frames):
        return None
    corners = np.array(outlines)
    bases = {frame.outline.basis for frame in frames if frame.outline}
    if len(corners) > 1 and bases <= {"camera", "assumed size"} and (corners == corners[0]).all():
        return None
    on_map = np.nan_to_num(reproject(corners, DEGREES, local_projection(corners)))
    added = overlap_weights(on_map) * quadrilateral_areas_m2(corners)
    ground_m2 = np.full(len(frames), np.median(added))
    ground_m2[[frame.outline is not None for frame in frames]] = added
    return ground_m2


def _per_pixel(ground_m2: Weights, rows: Sequence[FrameRow]) -> Weights:
    pixels = class_counts(rows).sum(axis=0) + [row.nodata for row in rows]
    return np.asarray(ground_m2 / np.maximum(pixels, 1))


def _frames_side_by_side(frames: Sequence[StoredFrame], ground_m2: Weights) -> float:
    """How many frames would cover the same ground without overlap."""
    placed = [frame.outline is not None for frame in frames]
    areas = quadrilateral_areas_m2(np.array([f.outline.corners for f in frames if f.outline]))
    return float(np.mean(ground_m2[placed] / areas)) * len(frames)


def _summary(result: StoredResult, include_flagged: bool, ground_m2: Weights | None) -> Summary:
    pooled = totals(result.rows, include_flagged)
    mpf, sic = pooled.mpf, pooled.sic
    if ground_m2 is not None:
        rows = [frame.row for frame in result.counted(include_flagged)]
        pond, ice, ocean = class_counts(rows) * _per_pixel(np.ones(len(rows)), rows)
        apart = _frames_side_by_side(result.counted(include_flagged), ground_m2)
        mpf = mpf if mpf.value is None else weighted_ratio(pond, pond + ice, ground_m2, apart)
        sic = weighted_ratio(pond + ice, pond + ice + ocean, ground_m2, apart)
    return Summary(
        result=result,
        mpf=mpf,
        sic=sic,
        pooled=pooled,
        include_flagged=include_flagged,
        ground_m2=ground_m2,
    )


def summarise_results(
    results: Sequence[StoredResult], include_flagged: bool = False, only: FrameFilter = ALL_FRAMES
) -> Summary:
    """The summary of results that have been `located`.

    Ground that two flights saw counts in both, since the ice has drifted and melted in between.
    """
    kept = filtered(results, only)
    parts = [
        _summary(r, include_flagged, added_ground_m2(r.counted(include_flagged))) for r in kept
    ]
    whole = parts[0]
    if len(parts) > 1:
        grounds = [part.ground_m2 for part in parts if part.pooled.counted]
        known = [ground for ground in grounds if ground is not None]
        ground_m2 = np.concatenate(known) if known and len(known) == len(grounds) else None
        whole = replace(_summary(joined(kept), include_flagged, ground_m2), parts=parts)
    left_out = sum(len(result.frames) for result in results) - whole.pooled.frames
    return replace(whole, limits=only.limits, filtered_out=left_out)


def summarise_result(
    path: str | PathLike[str],
    include_flagged: bool = False,
    only: FrameFilter = ALL_FRAMES,
    camera: Camera = FROM_FILES,
) -> Summary:
    """Compute the melt pond fraction and ice concentration of a result, with their intervals.

    Where frames have positions, each counts by the ground that it adds. Otherwise all pixels
    count the same.

    Args:
        path: A result, or a folder of them: anything that `open_result` opens.
        include_flagged: Count flagged frames too.
        only: Limits of time, altitude and area.
        camera: What places the frames, if their files do not say it.

    Returns:
        The summary, with `mpf`, `sic`, `weighting`, `area_km2` and `pooled`, and the same for
        each flight in `parts`.

    Raises:
        InputError: If the path holds no result, or no frame is within the limits.
    """
    return summarise_results(located(open_results(path), camera), include_flagged, only)


def _as_json(summary: Summary) -> dict[str, Any]:
    pooled = summary.pooled
    content = {
        "name": summary.name,
        "mpf": asdict(summary.mpf),
        "sic": asdict(summary.sic),
        "weighting": summary.weighting,
        "area_km2": summary.area_km2,
        "footprints": summary.footprints,
        "pooled": {"mpf": asdict(pooled.mpf), "sic": asdict(pooled.sic)},
        "frames": pooled.frames,
        "counted": pooled.counted,
        "include_flagged": summary.include_flagged,
        "flags": pooled.flags,
    }
    return content | ({"flights": [*map(_as_json, summary.parts)]} if summary.parts else {})


def summary_path(table: Path) -> Path:
    return table.with_name(table.stem.removesuffix("_fractions") + "_summary.json")


def _is_foreign(path: Path, mark: bytes) -> bool:
    """Whether a user's own file has this name. Ours have the `mark` near their start."""
    if not path.exists():
        return False
    with path.open("rb") as file:
        return mark not in file.read(1000)


def _own_files(table: Path) -> list[Path]:
    marks = {summary_path(table): b'"format_version"', outline_path(table): b'"table_sha256"'}
    return [path for path, mark in marks.items() if not _is_foreign(path, mark)]


def remove_summary(table: Path) -> None:
    """Remove what `write_summary` wrote, when the table is about to be replaced."""
    for path in _own_files(table):
        path.unlink(missing_ok=True)


def write_summary(table: Path, rows: Sequence[FrameRow], include_flagged: bool = False) -> Summary:
    """Write `NAME_summary.json` and `NAME_footprints.geojson` beside a table and its record.

    A file that would not change is left alone, and so is a user's own file of that name.
    """
    results = located(results_of_table(table, rows))
    record, footprints = results[0].frames[0].record, outline_path(table)
    own = _own_files(table)
    if record and footprints in own and read_outlines(footprints, record.table_sha256) is None:
        footprints.unlink(missing_ok=True)
        write_outlines(footprints, joined(results).frames, record.table_sha256)
    summary = summarise_results(results, include_flagged)
    content = {"format_version": FORMAT_VERSION, **_as_json(summary)}
    content["name"] = table.stem.removesuffix("_fractions")
    content["model"] = record.provenance.get("model") if record else None
    path, text = summary_path(table), json.dumps(content, indent=2, allow_nan=False) + "\n"
    if path not in own:
        _log.warning("%s: is not meltpond's, so no summary was written. Rename it.", path)
    elif not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)
    return summary
