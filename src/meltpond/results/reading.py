"""Results read back from disk: ours, OSSP's, a published track, or the labels of a labelled set."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace
from os import PathLike
from pathlib import Path

import numpy as np

from meltpond.analysis.fractions import PixelCounts, count_pixels, pool
from meltpond.classes import FOREST
from meltpond.errors import InputError
from meltpond.io.files import require_file, visible_files
from meltpond.io.frames import FrameInfo
from meltpond.io.images.metadata import read_capture
from meltpond.io.images.rasters import TIFF_SUFFIXES
from meltpond.io.images.reader import read_header
from meltpond.io.labels import ossp_masks
from meltpond.io.sources import is_image
from meltpond.io.stacks import open_stack
from meltpond.io.tables.cells import AmbiguousDateError, check_date_order
from meltpond.io.tables.csv_files import read_table
from meltpond.results.fraction_table import FrameRow, read_fractions
from meltpond.results.masks.classified_flights import read_flight_marks
from meltpond.results.masks.reader import StoredMask, require_ours
from meltpond.results.published_tracks import read_track
from meltpond.results.record import Record, read_record
from meltpond.results.stored import STACKED_MASKS
from meltpond.results.stored import StoredFrame as StoredFrame
from meltpond.results.stored import StoredResult as StoredResult

_TABLE_ENDING, _RECORD_ENDING = "_fractions.csv", "_record.json"
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xls", ".ods")


def counted_row(number: int, source: str, info: FrameInfo, counts: PixelCounts) -> FrameRow:
    pond, ice, ocean, nodata = astuple(counts)
    place = (number, source, info.time, info.lat, info.lon)
    return FrameRow(*place, pond, ice, ocean, nodata, counts.mpf, counts.sic, None, (), "")


def _frame(
    row: FrameRow, mask: StoredMask | None, source: Path | None = None, record: Record | None = None
) -> StoredFrame:
    day = row.time.date() if row.time else read_capture(Path(row.source).name, {}).day
    return StoredFrame(row=row, mask=mask, source=source, day=day, record=record)


def _count(mask: StoredMask) -> PixelCounts:
    return pool(count_pixels(piece) for _, piece in mask.pieces())


def _find_input(record: Record, folder: Path) -> Path | None:
    """Where it was, or where it is if it has moved together with the results."""
    return next((path for name in record.input if (path := folder / name).exists()), None)


def results_of_table(table: Path, rows: Sequence[FrameRow]) -> list[StoredResult]:
    """A table's rows with their masks. A folder of flights gives one result for each flight."""
    name = table.stem.removesuffix("_fractions")
    record = read_record(table.with_name(name + _RECORD_ENDING))
    origin = _find_input(record, table.parent)
    groups: dict[str, list[StoredFrame]] = {}
    for file, own in itertools.groupby(rows, lambda row: row.source):
        finished = record.files.get(file)
        path = table.parent / next(iter(finished.outputs)) if finished else None
        is_single = is_image(Path(file)) and not (path and path.suffix in STACKED_MASKS)
        path = path if path and path.exists() else None
        positions = {facts.index: i for i, facts in enumerate(finished.frames if finished else ())}
        source = origin / file if origin and origin.is_dir() and origin.name != file else origin
        for row in own:
            position, mask = 0 if is_single else positions.get(row.frame), None
            if path and position is not None:
                mask = StoredMask(path, position, known_scheme=record.scheme)
            frame = _frame(row, mask, source, record)
            groups.setdefault(name if is_single else file, []).append(frame)
    return [
        StoredResult(
            name=title if len(groups) > 1 else name,
            frames=tuple(frames),
            model_error=record.model_error,
            table=table,
        )
        for title, frames in groups.items()
    ]


def _from_fractions(table: Path, date_order: str | None) -> list[StoredResult]:
    return results_of_table(table, read_fractions(table, date_order))


def _from_track(path: Path, date_order: str | None) -> list[StoredResult]:
    rows, days = read_track(path, date_order)
    frames = [StoredFrame(row, day=day) for row, day in zip(rows, days, strict=True)]
    return [StoredResult(path.stem, tuple(frames))]


def _from_table(path: Path, date_order: str | None) -> list[StoredResult]:
    """Ours or a track, whatever it is called. Ambiguous dates stop only what needs dates."""
    is_ours = path.name.endswith(_TABLE_ENDING) or any(
        "pond" in row for row in read_table(path, "mpf")[:1]
    )
    read = _from_fractions if is_ours else _from_track
    try:
        return read(path, date_order)
    except AmbiguousDateError as doubt:
        return [
            replace(
                result, frames=tuple(map(_undated, result.frames)), date_doubt=f"{path}: {doubt}"
            )
            for result in read(path, doubt.orders[0])
        ]


def _undated(frame: StoredFrame) -> StoredFrame:
    return replace(frame, row=replace(frame.row, time=None), day=None)


def _from_mask(path: Path, date_order: str | None) -> list[StoredResult]:
    """A mask file's rows from its table or, if it has been parted from that, from itself."""
    place = path.resolve()
    for folder in place.parents[:4]:
        for table in folder.glob(f"*{_TABLE_ENDING}"):
            record = table.with_name(table.name.removesuffix(_TABLE_ENDING) + _RECORD_ENDING)
            wanted = place.relative_to(folder).as_posix()
            if any(next(iter(f.outputs)) == wanted for f in read_record(record).files.values()):
                result = joined(_from_table(table, date_order))
                own = [f for f in result.frames if f.mask and f.mask.path == place]
                return [replace(result, name=path.stem, frames=tuple(own))]
    source = path.stem.removesuffix("_classified") + path.suffix
    marks: Sequence[tuple[int, FrameInfo, tuple[str, ...]]]
    if path.suffix.lower() == ".nc":
        marks = read_flight_marks(path, require_ours)
    elif path.suffix.lower() == ".npy":
        marks = [(number, FrameInfo(), ()) for number in range(len(open_stack(path)))]
    else:
        marks = [(0, read_header(path).info, ())]
    frames = []
    for position, (number, info, flags) in enumerate(marks):
        mask = StoredMask(path, position)
        row = counted_row(number, source, info, _count(mask))
        frames.append(_frame(replace(row, flags=flags), mask))
    return [StoredResult(path.stem, tuple(frames))]


def _ossp_frame(number: int, stem: Path) -> StoredFrame:
    """From the mask where there is one, since the table does not count no data."""
    path = stem.with_name(stem.name + ossp_masks.MASK_ENDING)
    table = stem.with_name(stem.name + ossp_masks.TABLE_ENDING)
    quality, by_class = ossp_masks.read_ossp_table(table) if table.exists() else (None, [])
    mask = StoredMask(path) if path.exists() and ossp_masks.is_ossp_mask(path) else None
    if mask:
        counts, info = _count(mask), read_header(path).info
    else:
        counts = PixelCounts(*np.bincount(FOREST.surfaces, by_class).astype(int).tolist())
        info = read_capture(stem.name, {})
    row = counted_row(number, f"{stem.name}.tif", info, counts)
    return _frame(replace(row, quality=quality), mask)


def _ossp_stems(files: Iterable[Path]) -> list[Path]:
    stems = []
    for file in files:
        if file.name.endswith(ossp_masks.TABLE_ENDING):
            stems.append(file.with_name(file.name.removesuffix(ossp_masks.TABLE_ENDING)))
        elif file.name.endswith(ossp_masks.MASK_ENDING) and ossp_masks.is_ossp_mask(file):
            stems.append(file.with_name(file.name.removesuffix(ossp_masks.MASK_ENDING)))
    return list(dict.fromkeys(stems))


def _from_labels(path: Path) -> StoredResult:
    from meltpond.datasets.check import check_dataset
    from meltpond.datasets.loading import choose_data, load_dataset

    dataset = load_dataset(choose_data(str(path)))
    check_dataset(dataset).raise_faults()
    frames = []
    for number, frame in enumerate(dataset.frames):
        source = path.name if path.suffix == ".npy" else f"{frame.name}.png"
        row = counted_row(number, source, frame.info, count_pixels(frame.mask, dataset.scheme))
        frames.append(_frame(row, StoredMask(path, values=frame.mask, known_scheme=dataset.scheme)))
    return StoredResult(f"labels of {path.name}", tuple(frames))


def is_labelled_set(path: Path) -> bool:
    from meltpond.datasets.loading import NAMES  # `predict` does without the readers of labels

    if path.is_dir():
        return {"images", "masks"} <= {child.name.lower() for child in path.iterdir()}
    return str(path) in NAMES or (path.suffix == ".npy" and not path.stem.endswith("_classified"))


def _open(path: Path, date_order: str | None) -> list[StoredResult]:
    if is_labelled_set(path):
        return [_from_labels(path)]
    if not path.is_dir():
        require_file(path)
    files = visible_files(path) if path.is_dir() else [path]
    if tables := [file for file in files if file.name.endswith(_TABLE_ENDING)]:
        return [result for table in tables for result in _from_table(table, date_order)]
    if stems := _ossp_stems(files):
        frames = [_ossp_frame(number, stem) for number, stem in enumerate(stems)]
        return [StoredResult(path.resolve().name, tuple(frames))]
    if path.is_dir():
        tracks = [file for file in files if file.name.lower().endswith("_fraction.csv")]
        return [result for track in tracks for result in _from_table(track, date_order)]
    if path.suffix.lower() in _TEXT_SUFFIXES:
        return _from_table(path, date_order)
    is_mask = path.suffix.lower() in (".nc", ".npy", ".png", *TIFF_SUFFIXES)
    return _from_mask(path, date_order) if is_mask else []


def open_results(path: str | PathLike[str], date_order: str | None = None) -> list[StoredResult]:
    """Each flight or folder of images at a path. OSSP's files count only where ours are absent."""
    check_date_order(date_order)
    if results := [each for each in _open(Path(path).expanduser(), date_order) if each.frames]:
        names = Counter(result.name for result in results)
        return [
            result if names[result.name] == 1 else replace(result, name=f"{result.name} ({number})")
            for number, result in enumerate(results, start=1)
        ]
    raise InputError(
        f"{path}: holds no result. Give what `predict` or OSSP wrote, a track or a labelled set."
    )


def joined(results: Sequence[StoredResult]) -> StoredResult:
    if len(results) == 1:
        return results[0]
    errors = {result.model_error for result in results}
    frames = tuple(frame for result in results for frame in result.frames)
    error = errors.pop() if len(errors) == 1 else None
    return StoredResult(
        f"{len(results)} results", frames, error, max(r.date_doubt for r in results)
    )


def open_result(path: str | PathLike[str], date_order: str | None = None) -> StoredResult:
    """Open what `predict` wrote, to work with its table and its masks.

    Args:
        path: An output folder, a `NAME_fractions.csv`, a mask file or a map. OSSP's files, a
            published track and a labelled set open too. All results in a folder are joined.
        date_order: `dmy`, `mdy` or `ymd`, if the table has dates like 01/08/2022.

    Returns:
        The result. `.to_dataframe()` gives its table, and `.to_xarray()` its masks as well.

    Raises:
        InputError: If the path holds no result, or its dates can be read in two ways.
    """
    result = joined(open_results(path, date_order))
    result.require_dates()
    return result


def read_result(path: str | PathLike[str], date_order: str | None = None) -> list[FrameRow]:
    """Read the rows of all the results at a path.

    Args:
        path: Anything that `open_result` opens.
        date_order: `dmy`, `mdy` or `ymd`, if the table has dates like 01/08/2022.

    Returns:
        One row for each frame.

    Raises:
        InputError: If the path holds no result, or its dates can be read in two ways.
    """
    return open_result(path, date_order).rows
