"""The offset between the clocks of two results, from their fractions and their masks."""

import functools
import logging
from collections.abc import Sequence

import numpy as np

from meltpond.analysis.registration.clock import Recording, find_clock_offset
from meltpond.analysis.registration.water_map import WaterMap
from meltpond.analysis.statistics.lags import DEFAULT_REACH_S, Series, likely_centres, score_lags
from meltpond.classes import ICE, NODATA
from meltpond.errors import InputError
from meltpond.io.frames import MAX_FRAME_PIXELS
from meltpond.results.stored import StoredFrame, StoredResult

_MAP_SIDE_PX = 400
_log = logging.getLogger(__name__)


def _timed(result: StoredResult) -> list[tuple[float, StoredFrame]]:
    """The frames that have a time and data, in order. A frozen frame shows an earlier moment."""
    result.require_dates()
    timed = [
        (frame.row.time.timestamp(), frame)
        for frame in result.frames
        if frame.row.time and frame.row.sic is not None and "frozen" not in frame.row.flags
    ]
    return sorted(timed, key=lambda each: each[0])


def _recording(timed: Sequence[tuple[float, StoredFrame]]) -> Recording:
    """Its series has the shares of all water, of pond and of ocean."""
    mpf, sic = np.array([(frame.row.mpf or 0, frame.row.sic) for _, frame in timed]).T
    shares = np.stack([1 - sic * (1 - mpf), sic * mpf, 1 - sic], axis=1)

    @functools.lru_cache(maxsize=16)
    def map_at(place: int) -> WaterMap:
        mask = timed[place][1].mask
        if mask is None or np.prod(mask.shape) > MAX_FRAME_PIXELS:
            return WaterMap(np.zeros((1, 1), np.float32))  # featureless
        codes = mask.read()
        whole = WaterMap(np.where(codes == NODATA, np.float32("nan"), codes != ICE))
        return WaterMap(whole.reduced(np.sqrt(codes.size) / _MAP_SIDE_PX))

    return Recording(Series(np.array([seconds for seconds, _ in timed]), shares), map_at)


def find_offset(first: StoredResult, second: StoredResult) -> float:
    """The seconds to add to the second result's clock.

    Raises:
        InputError: If a result has no times, or no offset is clearly the right one.
    """
    timed = [_timed(result) for result in (first, second)]
    if not all(timed):
        raise InputError(
            f"{(second if timed[0] else first).name}: has no times, so there is no clock offset "
            "to find. Leave out --offset."
        )
    ours, theirs = map(_recording, timed)
    for centre_s in likely_centres(ours.series.seconds, theirs.series.seconds):
        lags = score_lags(ours.series, theirs.series, DEFAULT_REACH_S, centre_s)
        if found := find_clock_offset(ours, theirs, lags):
            return found.seconds
    raise InputError(
        f"{first.name} and {second.name}: no clock offset within {DEFAULT_REACH_S:g} s clearly "
        "matches them. Check that they show the same ice, or give --offset in seconds."
    )


def warn_of_clocks(first: StoredResult, second: StoredResult, offset_s: float) -> None:
    """Say that a wrong clock may be why frames that are paired by time disagree."""
    advice = "If a clock may be wrong, try --offset auto."
    if all(timed := [_timed(result) for result in (first, second)]):
        ours, theirs = (_recording(each).series for each in timed)
        clear_s = score_lags(ours, theirs, DEFAULT_REACH_S, offset_s).clear_s
        if clear_s is not None and abs(clear_s - offset_s) < ours.step_s / 2:
            return
        if clear_s is not None:
            advice = f"They agree at a clock offset of about {clear_s:+g} s: add --offset auto."
    _log.warning("The paired fractions hardly correlate. %s", advice)
