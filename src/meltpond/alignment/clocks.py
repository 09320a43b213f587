"""Finding the offset between the cameras' clocks from a stretch of the flight."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from meltpond.alignment.cameras import MAP_PIXELS, Cameras
from meltpond.alignment.images import Bands, read_frames, read_photograph
from meltpond.analysis.registration.clock import ClockOffset, Recording, find_clock_offset
from meltpond.analysis.registration.water_map import WaterMap
from meltpond.analysis.statistics.lags import Series, likely_centres, score_lags
from meltpond.errors import InputError
from meltpond.inference.candidates import Candidate
from meltpond.progress import Progress
from meltpond.threads import map_ahead, usable_cores

_STRETCH_PHOTOGRAPHS = 80
_STRETCH_PLACES = (0.5, 0.2, 0.8)  # along the flight; the next is tried if one shows too little
_LEAST_STEP_S = 0.45
_SURVEY_SIDE_PX = 300
_MOST_KEPT_MAPS = 200


def seconds_of(images: Sequence[Candidate]) -> NDArray[np.float64]:
    """Each image's time since 1970, or NaN."""
    return np.array([time.timestamp() if (time := each.info.time) else np.nan for each in images])


def _between(images: Sequence[Candidate], start_s: float, stop_s: float) -> list[Candidate]:
    """The images of a period in order of time, thinned out if the camera is fast."""
    seconds, chosen = seconds_of(images), []
    for place in np.argsort(seconds, kind="stable"):
        if start_s <= seconds[place] <= stop_s:
            chosen.append(images[place])
            start_s = seconds[place] + _LEAST_STEP_S
    return chosen


def _stretches(photographs: Sequence[Candidate]) -> Iterator[Sequence[Candidate]]:
    spare = max(0, len(photographs) - _STRETCH_PHOTOGRAPHS)
    for start in dict.fromkeys(round(place * spare) for place in _STRETCH_PLACES):
        yield photographs[start : start + _STRETCH_PHOTOGRAPHS]


@dataclass
class ClockSearch:
    """`kept` has the first maps that the search made, so that they need not be made again."""

    cameras: Cameras
    progress: Progress
    kept: dict[Candidate, WaterMap] = field(default_factory=dict)

    def _thermal_map(self, item: tuple[Candidate, Bands | InputError]) -> WaterMap | None:
        image, frame = item
        if isinstance(frame, InputError):
            return None
        return self.kept.get(image) or self.cameras.thermal_map(frame)

    def _visible_map(self, image: Candidate) -> WaterMap | None:
        try:
            return self.kept.get(image) or self.cameras.visible_map(
                read_photograph(image, MAP_PIXELS)
            )
        except InputError:  # it is reported when its pair is aligned
            return None

    def _recording(
        self, images: Sequence[Candidate], maps: Iterator[WaterMap | None]
    ) -> Recording | None:
        usable, small, values = [], [], []
        for image, water in zip(images, maps, strict=True):
            self.progress.advance()
            if water is None or not water.side_px:
                continue
            if len(self.kept) < _MOST_KEPT_MAPS:
                self.kept[image] = WaterMap(water.water)
            usable.append(image)
            small.append(water.reduced(water.side_px / _SURVEY_SIDE_PX).astype(np.float16))
            values.append((water.share, water.structure))
        if not usable:
            return None
        series = Series(seconds=seconds_of(usable), values=np.array(values))
        return Recording(series=series, map_at=lambda i: WaterMap(small[i].astype(np.float32)))

    def _in_stretch(
        self,
        frames: Sequence[Candidate],
        photographs: Sequence[Candidate],
        reach_s: float,
        centre_s: float,
    ) -> ClockOffset | None:
        start_s, stop_s = seconds_of([photographs[0], photographs[-1]]) + centre_s
        frames = _between(frames, start_s - reach_s, stop_s + reach_s)
        self.progress.start("Comparing the clocks", len(frames) + len(photographs), "images")
        cores, read = usable_cores(), zip(frames, read_frames(frames), strict=True)
        thermal = self._recording(frames, map_ahead(self._thermal_map, read, cores, cores))
        maps = map_ahead(self._visible_map, photographs, cores, cores)
        visible = self._recording(photographs, maps)
        self.progress.finish()
        if thermal is None or visible is None:
            return None
        lags = score_lags(thermal.series, visible.series, reach_s, centre_s)
        return find_clock_offset(thermal, visible, lags)

    def find(
        self, frames: Sequence[Candidate], photographs: Sequence[Candidate], reach_s: float
    ) -> ClockOffset | None:
        """The offset to add to the photographs' clock, if one is found within `reach_s`."""
        ours = seconds_of(frames)
        for centre_s in likely_centres(ours, seconds_of(photographs)):
            start_s, stop_s = np.nanmin(ours) - centre_s, np.nanmax(ours) - centre_s
            near = _between(photographs, start_s - reach_s, stop_s + reach_s)
            for stretch in _stretches(near) if near else ():
                if found := self._in_stretch(frames, stretch, reach_s, centre_s):
                    return found
        return None
