"""From the pairs of images and labels to a labelled set, with what is wrong with it."""

import functools
import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from meltpond.classes import NODATA, SURFACE
from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.lazy_frames import FrameCache
from meltpond.datasets.readers import remembered
from meltpond.datasets.readers.pairs import Findings, Pair, PairDecoder, is_coded
from meltpond.errors import InputError
from meltpond.io.labels.legend import ClassKey
from meltpond.io.labels.mask_files import Palette

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class UnreadPair:
    """A frame of a set, and how to `read` it. Its `stamp` changes when its files do."""

    name: str
    read: Callable[[], Pair]
    stamp: str
    group: str = ""
    split: str = "train"
    started_from: str = ""


class _Inspector:
    """Reads each pair that is not known yet. `found` has the findings of all, by their stamps."""

    def __init__(self, decoder: PairDecoder, faults: list[str]) -> None:
        self.found: dict[str, Findings] = {}
        self.cache, self._decoder, self._faults = FrameCache(), decoder, faults
        self._any_coded = False

    def _inspect(self, unread: UnreadPair, default: bool | None) -> bool:
        """Returns False if the mask may be codes or paint, and there is no `default` yet."""
        try:
            pair = unread.read()
            if not pair.drawing.names:
                self._decoder.key.require_colours()
            verdict = is_coded(pair.drawing)
            self._any_coded |= bool(verdict)
            if (coded := default if verdict is None else verdict) is None:
                return False
            self.found[unread.stamp], pixels = self._decoder.inspect(pair, coded, verdict is None)
            self.cache.hold(unread.name, pixels)
        except InputError as error:
            self._faults.append(str(error))
        return True

    def inspect_all(self, pairs: Sequence[UnreadPair], known: dict[str, Findings]) -> None:
        self.found = {pair.stamp: known[pair.stamp] for pair in pairs if pair.stamp in known}
        self._any_coded = any(f.is_coded and not f.is_ambiguous for f in self.found.values())
        new = [pair for pair in pairs if pair.stamp not in self.found]
        if len(new) >= remembered.LEAST_FRAMES:
            _log.info("Checking %d frames. The result is kept for the next time.", len(new))
        waiting = [pair for pair in new if not self._inspect(pair, None)]
        # A mask of only 0 and 255 is read the way that the others are.
        for pair in pairs:
            earlier = self.found.get(pair.stamp)
            if earlier and earlier.is_ambiguous and earlier.is_coded != self._any_coded:
                waiting.append(pair)
                del self.found[pair.stamp]
        for pair in waiting:
            self._inspect(pair, self._any_coded)


def _check_palettes(findings: Sequence[Findings], faults: list[str], notes: list[str]) -> None:
    """A program that makes a palette numbers the colours as it likes."""
    known: Palette = {}
    for each in findings:
        if any(known.setdefault(index, rgb) != rgb for index, rgb in each.palette.items()):
            faults.append(
                f"{each.where}: its palette numbers the colours otherwise than the masks "
                "before it. Give each class's colour with --legend (data.legend in training)."
            )
    named = [f"{c}={bytes(known[i]).hex()}" for i, c in enumerate(SURFACE.classes) if i in known]
    if named:
        notes.append(f"Palette indices are read as {','.join(named)}. If not so, give a legend.")


def _check_not_binary(name: str, drawn_as: dict[int, set[str]], faults: list[str]) -> None:
    """Black and white would be pond and ocean without ice, which no sea ice scene is."""
    if drawn_as.keys() - {NODATA} == {0, 2} and drawn_as[0] == {"0"} and drawn_as[2] == {"255"}:
        faults.append(
            f"{name}: its masks have only two classes, black and white. Paint pond black, ice grey "
            "and ocean white; or say what the two are, as in --legend pond=255,ice=0."
        )


def _without_frames(
    name: str, findings: Sequence[Findings], faults: list[str], key: ClassKey
) -> LabelledSet:
    """The faults and notes of a set that follow from all its masks together."""
    notes, drawn_as = [note for each in findings for note in each.notes], defaultdict(set)
    _check_palettes(findings, faults, notes)
    for code, value in (entry for each in findings for entry in each.drawn_as):
        drawn_as[code].add(value)
    if not (key.colours or key.scheme.is_own or any(each.is_ours for each in findings)):
        _check_not_binary(name, drawn_as, faults)
    if shrunk := sum(each.is_shrunk for each in findings):
        notes.append(f"{shrunk} masks differ in size from their images and were shrunk to fit.")
    if placed := sum(each.is_placed for each in findings):
        notes.append(f"{placed} masks were placed on their images by their georeferencing.")
    return LabelledSet(
        name=name,
        frames=(),
        faults=tuple(dict.fromkeys(faults)),
        notes=tuple(dict.fromkeys(notes)),
        scheme=key.scheme,
        drawn_as={code: "+".join(sorted(values)) for code, values in drawn_as.items()},
    )


def assemble(
    path: Path, pairs: Sequence[UnreadPair], faults: list[str], decoder: PairDecoder, context: str
) -> LabelledSet:
    """Check each pair once, and give a set whose frames read their pixels when they are used.

    A pair that cannot be read becomes one more of the set's faults. `context` is the stamp of
    everything, apart from a pair's own files, that decides how the pairs are read.
    """
    is_large = len(pairs) >= remembered.LEAST_FRAMES
    memory, inspector = remembered.Remembered(path, context), _Inspector(decoder, faults)
    known = memory.read() if is_large else {}
    try:
        inspector.inspect_all(pairs, known)
    finally:  # after Ctrl-C, the next start goes on from here
        if is_large and inspector.found != known:
            memory.write(inspector.found)
    read = [(pair, inspector.found[pair.stamp]) for pair in pairs if pair.stamp in inspector.found]
    frames = tuple(
        inspector.cache.frame(
            functools.partial(decoder.pixels, pair.read, findings.is_coded),
            findings.summary,
            name=pair.name,
            group=pair.group,
            split=pair.split,
            info=findings.info,
            started_from=pair.started_from,
        )
        for pair, findings in read
    )
    described = _without_frames(str(path), [findings for _, findings in read], faults, decoder.key)
    return replace(described, frames=frames)
