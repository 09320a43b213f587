"""Choosing which photograph belongs to which frame: by time, by name, or in order."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from meltpond.alignment.clocks import ClockSearch, seconds_of
from meltpond.analysis.registration.clock import ClockOffset
from meltpond.analysis.statistics.lags import usual_step_s
from meltpond.analysis.statistics.pairing import Pair, pair_by_name, pair_nearest
from meltpond.errors import InputError
from meltpond.inference.candidates import Candidate

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pairing:
    """The places of frames and photographs that belong together, and what showed it.

    `clock` is the offset that was added to the photographs' times, if `by` is `time`.
    """

    pairs: Sequence[Pair]
    by: str
    clock: ClockOffset | None = None


def _by_time(
    frames: Sequence[Candidate], photographs: Sequence[Candidate], clock: ClockOffset
) -> Pairing:
    """One to one. Each image of the slower camera gets the nearest of the faster."""
    ours, theirs = seconds_of(frames), seconds_of(photographs) + clock.seconds
    tolerance_s = max(0.5, 0.75 * min(usual_step_s(ours), usual_step_s(theirs)))
    pairs = [
        Pair(pair.first, pair.second, round(float(theirs[pair.second] - ours[pair.first]), 3))
        for pair in pair_nearest(ours[:, None], theirs[:, None], tolerance_s)
    ]
    return Pairing(pairs=pairs, by="time", clock=clock)


def _by_name(frames: Sequence[Candidate], photographs: Sequence[Candidate]) -> Pairing:
    whole = [[image.name for image in images] for images in (frames, photographs)]
    last = [[PurePosixPath(name).name for name in names] for names in whole]
    return Pairing(pairs=pair_by_name(*whole) or pair_by_name(*last), by="name")


def _period(images: Sequence[Candidate]) -> str:
    times = [time for image in images if (time := image.info.time)]
    return f"{min(times):%Y-%m-%d %H:%M:%S} to {max(times):%H:%M:%S}"


def pair_images(
    frames: Sequence[Candidate],
    photographs: Sequence[Candidate],
    search: ClockSearch,
    offset_s: float | None,
    reach_s: float,
) -> Pairing:
    """Pair by time if both cameras give times, and otherwise by name or in order.

    Times come first, because names that hold a time match wrongly when a clock is off.

    Raises:
        InputError: If nothing pairs. The message does not name the inputs.
    """
    if len(frames) == len(photographs) == 1:
        return Pairing(pairs=[Pair(0, 0)], by="order")
    named = _by_name(frames, photographs)
    if all(np.isfinite(seconds_of(images)).any() for images in (frames, photographs)):
        given = None if offset_s is None else ClockOffset(seconds=offset_s)
        clock = given or search.find(frames, photographs, reach_s)
        if clock and (timed := _by_time(frames, photographs, clock)).pairs:
            return timed
        if given or not named.pairs:
            cause = f"at an offset of {offset_s:g} s" if given else f"within {reach_s:g} s"
            raise InputError(
                f"no frame matches a photograph {cause} (frames {_period(frames)}, photographs "
                f"{_period(photographs)}). Check that they show the same ice, and give "
                + ("another --offset." if given else "--offset or a larger --max-offset.")
            )
        _log.warning("The offset between the clocks was not found, so the names pair the images.")
    elif offset_s is not None:
        raise InputError("only one of them has times. Leave out --offset.")
    if named.pairs:
        return named
    if len(frames) != len(photographs):
        raise InputError(
            "have neither times nor names by which to pair them, and differ in number. Name "
            "them alike, or by their times, as in 20220718_150322_427."
        )
    return Pairing(pairs=[Pair(place, place) for place in range(len(frames))], by="order")
