"""Reading, registering and writing each pair, and then once more those that failed."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from meltpond.alignment.cameras import MAP_PIXELS, Cameras
from meltpond.alignment.folder import AlignmentFolder
from meltpond.alignment.images import Bands, read_frames, read_photograph, shape_of
from meltpond.alignment.table import ALIGNED, CARRIED, AlignedPair
from meltpond.analysis.registration.flight import FlightRegistration
from meltpond.analysis.registration.pairs import Registration
from meltpond.analysis.registration.resampling import photograph_on_thermal
from meltpond.analysis.registration.transform import Transform
from meltpond.analysis.registration.water_map import WaterMap
from meltpond.errors import InputError
from meltpond.inference.candidates import Candidate
from meltpond.progress import Progress
from meltpond.threads import map_ahead, usable_cores

NO_MATCH = "no match: the images show different places, or too little of the same"
NO_FEATURES = "featureless: open water, or ice without ponds and leads"
UNREADABLE = "unreadable"
_PAIRS_BETWEEN_SAVES = 100
_PHOTOGRAPH_DETAIL = 4  # times the frame's pixels, since the photograph may cover that much more
_MOST_READERS = 4

Method = Callable[[int, WaterMap, WaterMap], Registration | None]


@dataclass(frozen=True)
class Job:
    """A pair's images, and its row as yet without a result."""

    frame: Candidate
    photograph: Candidate
    row: AlignedPair


@dataclass(frozen=True)
class _Loaded:
    frame: Bands
    photograph: Bands
    thermal_map: WaterMap
    visible_map: WaterMap


@dataclass(frozen=True)
class Registrar:
    """Aligns the `jobs` into a folder. `known_maps` are used in place of making them again."""

    jobs: Sequence[Job]
    cameras: Cameras
    folder: AlignmentFolder
    known_maps: dict[Candidate, WaterMap]
    four_band: bool
    progress: Progress

    def _load(self, item: tuple[Job, Bands | InputError]) -> _Loaded | InputError:
        job, frame = item
        if isinstance(frame, InputError):
            return frame
        try:
            pixels = max(MAP_PIXELS, _PHOTOGRAPH_DETAIL * frame.size)
            photograph = read_photograph(job.photograph, pixels)
        except InputError as error:
            return error
        thermal, visible = (self.known_maps.pop(each, None) for each in (job.frame, job.photograph))
        return _Loaded(
            frame=frame,
            photograph=photograph,
            thermal_map=thermal or self.cameras.thermal_map(frame),
            visible_map=visible or self.cameras.visible_map(photograph),
        )

    def _result(self, place: int, loaded: _Loaded | InputError, method: Method) -> AlignedPair:
        job = self.jobs[place]
        if isinstance(loaded, InputError):
            return replace(job.row, reason=f"{UNREADABLE}: {loaded}")
        maps = loaded.thermal_map, loaded.visible_map
        if not (found := method(place, *maps)):
            is_empty = any(each.is_featureless for each in maps)
            return replace(job.row, reason=NO_FEATURES if is_empty else NO_MATCH)
        transform = found.transform.resized(loaded.frame[0].shape, shape_of(job.photograph))
        on_grid = photograph_on_thermal(loaded.photograph, transform)
        row = replace(
            job.row,
            status=ALIGNED if found.tiles else CARRIED,
            score=round(found.score, 3),
            overlap=round(float(np.isfinite(on_grid[0]).mean()), 3),
            transform=transform,
        )
        self.folder.write_pictures(row, loaded.frame, on_grid, self.four_band)
        return row

    def _results(self, places: Sequence[int], method: Method) -> Iterator[AlignedPair]:
        jobs, readers = [self.jobs[place] for place in places], min(usable_cores(), _MOST_READERS)
        read = zip(jobs, read_frames([job.frame for job in jobs]), strict=True)
        with contextlib.closing(map_ahead(self._load, read, readers, readers)) as loaded:
            for place, each in zip(places, loaded, strict=True):
                yield self._result(place, each, method)
                self.progress.advance()
        self.progress.finish()

    def run(self, finished: Sequence[AlignedPair], start: Transform | None) -> list[AlignedPair]:
        """The row of every job. The first are `finished` already, and `start` suits the next."""
        rows = list(finished)
        known = {p: r.transform for p, r in enumerate(rows) if r.transform and r.status == ALIGNED}
        flight = FlightRegistration(latest=known[max(known)] if known else start, confident=known)
        self.progress.start("Aligning", len(self.jobs), "pairs")
        self.progress.skip(len(rows))
        try:
            for row in self._results(range(len(rows), len(self.jobs)), flight.register):
                rows.append(row)
                if len(rows) % _PAIRS_BETWEEN_SAVES == 0:
                    self.folder.save_unfinished(rows)
        finally:
            self.folder.save_unfinished(rows)
        doubtful = [place for place, row in enumerate(rows) if row.reason == NO_MATCH]
        if doubtful and flight.confident:
            self.progress.start("Carrying the doubtful pairs", len(doubtful), "pairs")
            for place, row in zip(doubtful, self._results(doubtful, flight.retry), strict=True):
                rows[place] = row
        return rows
