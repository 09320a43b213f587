"""Finding the frames and the photographs of an alignment in results and in labelled sets."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from meltpond.alignment.table import AlignedPair
from meltpond.analysis.registration.transform import Shape
from meltpond.inference.candidates import frame_name
from meltpond.io.sources import is_image
from meltpond.results.stored import StoredResult


@dataclass(frozen=True)
class MatchedPair:
    """A pair of the alignment, and the places of its two masks in their results.

    `is_on_grid` says that the visible mask is of the aligned picture, and not of the photograph.
    """

    pair: AlignedPair
    thermal: int
    visible: int
    is_on_grid: bool = False


def is_optical(result: StoredResult) -> bool:
    """Whether its record shows that an optical model made it."""
    record = result.frames[0].record
    return bool(record and any(model.get("is_optical") for model in record.models))


class MaskIndex:
    """Finds a result's frame by its name. Subfolders are ignored where that leaves no doubt."""

    def __init__(self, result: StoredResult) -> None:
        self._frames = result.frames
        self._whole: dict[str, list[int]] = defaultdict(list)
        self._last: dict[str, list[int]] = defaultdict(list)
        for place, row in enumerate(result.rows):
            stem = Path(row.source).with_suffix("").as_posix()
            is_single = is_image(Path(row.source))
            for name in {frame_name(stem), frame_name(stem, None if is_single else row.frame)}:
                self._whole[name].append(place)
                self._last[PurePosixPath(name).name].append(place)

    def _find(self, name: str, shape: Shape | None) -> int | None:
        places = self._whole.get(name) or self._last.get(PurePosixPath(name).name, [])
        if len(places) != 1 or (mask := self._frames[places[0]].mask) is None:
            return None
        return places[0] if shape in (None, mask.shape) else None

    def of_frame(self, pair: AlignedPair) -> int | None:
        """The place of a mask that has the name and the size of the pair's thermal frame."""
        return self._find(pair.name, pair.transform.thermal_shape if pair.transform else None)

    def of_photograph(self, pair: AlignedPair) -> int | None:
        """The place of a mask that has the name and the size of the pair's photograph."""
        return self._find(
            pair.photograph_name, pair.transform.visible_shape if pair.transform else None
        )


def match_results(
    pairs: Sequence[AlignedPair], thermal: StoredResult, visible: StoredResult
) -> list[MatchedPair]:
    """The pairs that both results have masks for, whether they were aligned or not."""
    ours, theirs, matches = MaskIndex(thermal), MaskIndex(visible), []
    for pair in pairs:
        frame, photograph = ours.of_frame(pair), theirs.of_photograph(pair)
        picture = theirs.of_frame(pair) if photograph is None else photograph
        if frame is not None and picture is not None:
            matches.append(MatchedPair(pair, frame, picture, is_on_grid=photograph is None))
    return matches
