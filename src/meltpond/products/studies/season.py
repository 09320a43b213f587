"""Fractions through a season, over many results."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, replace
from datetime import date
from os import PathLike

from meltpond.errors import InputError
from meltpond.io.tables.csv_files import Cell
from meltpond.products.studies.study import Study, make_study
from meltpond.report import result_figures
from meltpond.results.ground.outlines import located
from meltpond.results.reading import open_results
from meltpond.results.stored import StoredResult
from meltpond.results.summary import summarise_results


def study_season(
    results: Sequence[str | PathLike[str]],
    include_flagged: bool = False,
    date_order: str | None = None,
) -> Study:
    """Compute the fractions of each day, with their intervals.

    Args:
        results: Results or published tracks, or folders of them.
        include_flagged: Count flagged frames too.
        date_order: `dmy`, `mdy` or `ymd`, if a table has dates like 01/08/2022.

    Returns:
        The study, with a row for each day in UTC. Frames are weighted as in `summarise_result`.

    Raises:
        InputError: If no counted frame has a date.
    """
    by_day: dict[date | None, list[StoredResult]] = defaultdict(list)
    for path in dict.fromkeys(results):
        for result in located(open_results(path, date_order)):
            result.require_dates()
            frames = result.counted(include_flagged)
            for day in {frame.day for frame in frames}:
                by_day[day].append(replace(result, frames=tuple(f for f in frames if f.day == day)))
    undated = [frame for result in by_day.pop(None, []) for frame in result.frames]
    days = sorted(day for day in by_day if day)
    if not days:
        raise InputError(
            f"{results[0]}: no counted frame has a date. Put it in the images' names, as in "
            "2022_07_18_001.jpg, and classify them again."
        )
    each = [summarise_results(by_day[day], include_flagged) for day in days]
    columns = ["day", "frames"]
    columns += [
        f"{q}{end}" for q in ("mpf", "sic") for end in ("", "_low", "_high", "_effective_frames")
    ]
    rows: list[list[Cell]] = [
        [day.isoformat(), total.pooled.counted, *astuple(total.mpf), *astuple(total.sic)]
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
