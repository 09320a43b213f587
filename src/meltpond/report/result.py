"""The report of a result: a flight, an expedition, a folder of images or one raster."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.classes import ClassScheme
from meltpond.report.document import Document, NamedFigure, Section
from meltpond.report.results import gallery, series, totals
from meltpond.report.results.assessments import assessment_section, find_assessments
from meltpond.report.results.map_marks import degrees_text, length_text
from meltpond.report.results.methods import methods_section
from meltpond.report.results.mosaic import mosaic_figure
from meltpond.report.results.temperatures import temperature_sections
from meltpond.report.results.tracks import has_track, short_names, tracks_figure
from meltpond.results.filters import ALL_FRAMES, FrameFilter
from meltpond.results.ground.overview import Overview, make_overview
from meltpond.results.ground.poses import FROM_FILES, Camera
from meltpond.results.masks.reader import shown_scheme
from meltpond.results.summary import Summary, summarise_result

_GALLERY_WORDS = {
    gallery.TYPICAL: ["From few ponds to many: one frame from each quarter of the MPFs."],
    gallery.DOUBTFUL: ["Look at these first: errors are most likely here."],
}


def _flights(summary: Summary) -> Sequence[Summary]:
    """The parts, unless each is only one image."""
    return summary.parts if any(part.pooled.frames > 1 for part in summary.parts) else ()


def _mosaic_caption(overview: Overview, is_one_of_several: bool) -> str:
    (lon, lat), cell = overview.centre, length_text(float(f"{overview.cell_m:.2g}"))
    name = overview.name if is_one_of_several else "the result"
    caption = f"The classes of {name if overview.is_whole else f'a part of {name}'}, around "
    caption += f"{degrees_text(lat, 'NS')}, {degrees_text(lon, 'EW')}, in cells of {cell}."
    if overview.is_strip:
        caption += " Where the strip is cut into rows, read them like lines of text."
    if is_one_of_several or not overview.is_whole:
        caption += " The command “meltpond map” writes all of it as a GeoTIFF."
    return caption


def _map_sections(summary: Summary, scheme: ClassScheme) -> list[Section]:
    overview, flights, figures = make_overview(summary, scheme), _flights(summary), []
    shows_all = overview is not None and overview.is_whole and not flights
    if overview:
        caption = _mosaic_caption(overview, bool(flights))
        figures.append(NamedFigure("Mosaic", mosaic_figure(overview), caption))
    rows = summary.result.rows
    if has_track(rows) and (series.is_series(rows) or not shows_all):
        tracks = {each.name: each.result.rows for each in flights or [summary]}
        detail = overview.centre if overview and not shows_all else None
        caption = "Each frame at its position, with its MPF. Names point to the first frame."
        if any(row.flags or row.mpf is None for row in rows):
            caption += " Grey frames are flagged, or have no ice."
        caption += " The red square marks the mosaic." if detail else ""
        if not overview and "assumed size" in summary.footprints and summary.counted[0].mask:
            caption += " For a mosaic, give --field-of-view and, if it is missing, --altitude."
        track = NamedFigure("Track", tracks_figure(tracks, detail), caption)
        figures.insert(len(figures) if shows_all else 0, track)
    return [Section("Map", figures=figures)] if figures else []


def _flight_sections(summary: Summary) -> list[Section]:
    parts, whole = summary.parts, (summary.mpf, summary.sic)
    names, figures = short_names([part.name for part in parts]), []
    if len(parts) <= series.MOST_NAMED:
        figure = series.estimates_figure(names, [(p.mpf, p.sic) for p in parts], whole)
        caption = "Each flight with its 95 % interval. The dashed line is the total of all."
        figures.append(NamedFigure("Flights", figure, caption))
    sections = [Section("Flights", table=totals.flights_table(summary, names), figures=figures)]
    for number, part in enumerate(parts[: series.MOST_NAMED], start=1):
        if series.is_series(rows := part.result.rows):
            title = f"Time series {number}: {part.name}"
            sections.append(Section(title, figure=series.series_figure(rows), is_folded=True))
    return sections


def _frame_sections(summary: Summary) -> list[Section]:
    """A series where frames follow one another, and otherwise the images one by one."""
    rows, figures, counted = summary.result.rows, [], summary.counted
    is_single = not _flights(summary)
    if is_single and series.is_series(rows):
        caption = "The fractions of each frame. A hover takes time, but adds no distance."
        figures.append(NamedFigure("Time series", series.series_figure(rows), caption))
    elif is_single and 1 < len(counted) <= series.MOST_NAMED:
        names = short_names([frame.label for frame in counted])
        values = [(Estimate(frame.row.mpf), Estimate(frame.row.sic)) for frame in counted]
        figure = series.estimates_figure(names, values, (summary.mpf, summary.sic))
        caption = "The fractions of each counted image. The dashed line is the total of all."
        figures.append(NamedFigure("Images", figure, caption))
    if len(counted) > series.MOST_NAMED / 2:
        figure = series.histogram_figure([frame.row for frame in counted], summary.ground_m2)
        figures.append(NamedFigure("Histogram", figure, "How the counted frames vary."))
    return [Section("Frame by frame", figures=figures)] if figures else []


def summary_report(summary: Summary, assessment: Path | None = None) -> Document:
    """The page of a summary. It has only the sections that the result has the data for."""
    assessments, notes = find_assessments(summary, assessment)
    frames = summary.result.frames
    scheme = shown_scheme(frame.mask for frame in frames if frame.mask)
    sections = [*_map_sections(summary, scheme), totals.totals_section(summary, notes)]
    for found in assessments:
        title = "Assessment" if found.summary is summary else f"Assessment of {found.summary.name}"
        sections.append(assessment_section(found, title))
    sections += totals.class_sections(summary, scheme)
    sections += _flight_sections(summary) if _flights(summary) else []
    sections += [*_frame_sections(summary), *temperature_sections(summary)]
    is_map = len(frames) == 1 and frames[0].outline and frames[0].source is None
    for title, pictures in gallery.galleries(() if is_map else frames, scheme).items():
        words = _GALLERY_WORDS.get(title, ())
        sections.append(Section(title, words, gallery=pictures, scheme=scheme))
    name = f"{len(summary.parts)} flights" if _flights(summary) else summary.name
    return Document(
        title=f"Melt ponds: {name}",
        sections=[*sections, methods_section(summary, assessments)],
        key_numbers=totals.key_numbers(summary, assessments),
        opening=totals.opening(summary),
    )


def result_report(
    path: str | PathLike[str],
    include_flagged: bool = False,
    only: FrameFilter = ALL_FRAMES,
    camera: Camera = FROM_FILES,
    assessment: str | PathLike[str] | None = None,
) -> Document:
    """Make the report of a result: totals, maps, series, temperatures, a gallery and methods.

    Args:
        path: A result, or a folder of them: anything that `open_result` opens.
        include_flagged: Count flagged frames too.
        only: Limits of time, altitude and area.
        camera: What places the frames, if their files do not say it.
        assessment: The folder of `assess`, if it is not beside the result.

    Returns:
        The page. A notebook shows it, and `.save(FILE)` writes it.

    Raises:
        InputError: If the path holds no result, or no frame is within the limits.
    """
    summary = summarise_result(path, include_flagged, only, camera)
    return summary_report(summary, Path(assessment).expanduser() if assessment else None)
