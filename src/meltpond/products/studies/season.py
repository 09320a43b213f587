"""Fractions through a season, over many results."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from datetime import date
from os import PathLike

from meltpond.errors import InputError
from meltpond.io.tables.csv_files import Cell
from meltpond.products.studies.study import Study, make_study
from meltpond.report import result_figures
from meltpond.results.fraction_table import FrameRow
from meltpond.results.reading import joined, open_results
from meltpond.results.totals import totals


def study_season(
    results: Sequence[str | PathLike[str]],
    include_flagged: bool = False,
    date_order: str | None = None,
) -> Study:
    """Pool the frames of each day, in UTC."""
    by_day: dict[date | None, list[FrameRow]] = defaultdict(list)
    for path in dict.fromkeys(results):
        result = joined(open_results(path, date_order))
        result.require_dates()
        for frame in result.counted(include_flagged):
            by_day[frame.day].append(frame.row)
    undated = by_day.pop(None, [])
    days = sorted(day for day in by_day if day)
    if not days:
        raise InputError(
            f"{results[0]}: no counted frame has a date. Put it in the images' names, as in "
            "2022_07_18_001.jpg, and classify them again."
        )
    each = [totals(by_day[day], include_flagged) for day in days]
    columns = ["day", "frames"]
    columns += [
        f"{q}{end}" for q in ("mpf", "sic") for end in ("", "_low", "_high", "_effective_frames")
    ]
    rows: list[list[Cell]] = [
        [day.isoformat(), total.counted, *astuple(total.mpf), *astuple(total.sic)]
        for day, total in zip(days, each, strict=True)
    ]
    findings = [f"{len(days)} days from {days[0]} to {days[-1]}. Each may show other ice."]
    findings += [f"{len(undated)} frames have no date, and are left out."] if undated else []
    estimates = {
        result_figures.MPF: [t.mpf for t in each],
        result_figures.SIC: [t.sic for t in each],
    }
    figure = result_figures.season_figure(days, estimates)
    return make_study("season", "Through the season", columns, rows, findings, figure)
