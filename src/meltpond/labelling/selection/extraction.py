"""Adding an input's most worthwhile frames to a labelled set, for `label` and `data extract`."""

import contextlib
import functools
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meltpond.analysis.frames.edges import edge_map
from meltpond.errors import ConfigError, InputError, suggest
from meltpond.inference.candidates import Candidate, list_candidates
from meltpond.inference.settings import Settings
from meltpond.io.files import whole_file
from meltpond.io.images.frame_writer import copy_file, window_place, write_frame
from meltpond.io.images.pictures import PICTURE_SUFFIXES
from meltpond.io.images.rasters import TIFF_SUFFIXES
from meltpond.io.images.reader import ImageFile, is_raster
from meltpond.io.labels.legend import parse_legend, split_legend
from meltpond.io.labels.manifest import DRAFT, FINISHED, MODEL_LABELLED
from meltpond.labelling.display import to_display
from meltpond.labelling.entry import Entry, Row
from meltpond.labelling.label_set import LabelSet, open_label_set
from meltpond.labelling.predictor import Frame, Guess, Predictor
from meltpond.labelling.selection.frame_choice import best_of, look_at_entry, survey
from meltpond.labelling.set_classes import choose_classes
from meltpond.models.choice import ModelName
from meltpond.progress import SILENT, Progress

PREDICTION, EDGES, NOTHING = STARTS = ("prediction", "edges", "nothing")
_EDGE_RGBA = (255, 0, 0, 255)
_log = logging.getLogger(__name__)


def _write_image(frame: Frame, stem: Path) -> None:
    """A whole image's file is copied, with its tags. Anything else is written without loss."""
    source, window = frame.candidate.source, frame.candidate.window
    suffix = source.path.suffix.lower()
    stands_alone = suffix in (TIFF_SUFFIXES if is_raster(source.path) else PICTURE_SUFFIXES)
    if stands_alone and window is None and frame.has_all_bands:
        copy_file(source.path, stem.with_name(stem.name + suffix))
        return
    place = {}
    if isinstance(source, ImageFile) and frame.candidate.is_mapped:
        place = window_place(source.path, source.windows[frame.candidate.index])
    write_frame(stem, frame.image, frame.candidate.info.bits, place)


def _write_picture(path: Path, pixels: NDArray[np.uint8]) -> None:
    with whole_file(path) as partial:
        Image.fromarray(pixels).save(partial, "PNG", compress_level=3)


@dataclass(frozen=True)
class Extractor:
    """An input's `candidates` and the set that they go to.

    With `previews`, each frame also gets what a painting program needs to show it.
    """

    candidates: Sequence[Candidate]
    labels: LabelSet
    predictor: Predictor
    start: str = PREDICTION
    previews: bool = False

    def _source(self, path: Path) -> str:
        """From the set's folder, so that the two may move together."""
        try:
            text = os.path.relpath(path.resolve(), self.labels.folder.resolve())
        except ValueError:  # on another drive
            text = str(path.resolve())
        return Path(text).as_posix().encode(errors="replace").decode()

    @functools.cached_property
    def _by_origin(self) -> dict[tuple[str, str], Candidate]:
        sources = {path: self._source(path) for path in {c.source.path for c in self.candidates}}
        return {(sources[each.source.path], str(each.index)): each for each in self.candidates}

    def origin(self, entry: Entry) -> Candidate | None:
        """The frame of this input that a frame of the set came from, if it did."""
        return self._by_origin.get((entry.row.get("source", ""), entry.row.get("frame", "")))

    def remaining(self) -> list[Candidate]:
        taken = {self.origin(entry) for entry in self.labels.entries().values()}
        return [candidate for candidate in self.candidates if candidate not in taken]

    def waiting(self) -> int:
        """How many of this input's frames are in the set and not finished."""
        entries = self.labels.entries().values()
        return sum(entry.status != FINISHED and bool(self.origin(entry)) for entry in entries)

    def _row(self, candidate: Candidate, guess: Guess | None, overlaps: str) -> Row:
        time = candidate.info.time
        return {
            "name": candidate.name,
            "group": candidate.group,
            "split": "train",
            "status": MODEL_LABELLED if guess else DRAFT,
            "source": self._source(candidate.source.path),
            "frame": str(candidate.index),
            "time": time.isoformat().replace("+00:00", "Z") if time else "",
            "start": self.start,
            "model": f"sha256:{guess.model}" if guess else "",
            "confidence": f"{guess.confidence:.3f}" if guess and guess.confidence else "",
            "overlaps": overlaps,
        }

    def _add(self, frame: Frame, overlaps: str) -> str:
        guess = frame.guess() if self.start == PREDICTION else None
        row = self._row(frame.candidate, guess, overlaps)
        write_image = functools.partial(_write_image, frame)
        name = self.labels.add(row, write_image, guess.mask if guess else None)
        if self.previews:
            rgb = frame.candidate.info.rgb if frame.has_all_bands else None
            picture = to_display(frame.image, rgb).picture
            _write_picture(self.labels.previews / f"{name}.png", picture)
        if self.previews and self.start == EDGES:
            layer = (edge_map(frame.image).is_edge[..., None] * _EDGE_RGBA).astype(np.uint8)
            _write_picture(self.labels.edges / f"{name}.png", layer)
        return name

    def _read_again(self, candidate: Candidate) -> Frame:
        failures: list[str] = []
        (frame,) = self.predictor.read([candidate], failures)
        if frame is None:
            raise InputError(next(iter(failures), f"{candidate.source.path}: changed. Try again."))
        return frame

    def extract(self, count: int, progress: Progress = SILENT) -> list[str]:
        """Add up to `count` frames that the set does not have, and give their names, best first."""
        if count < 1 or not (remaining := self.remaining()):
            return []
        looks = [look_at_entry(e, self.origin(e)) for e in self.labels.entries().values()]
        labelled = [look for look in looks if look]
        seen = survey(remaining, labelled, self.predictor, count, progress)
        picks, names = best_of(seen, labelled, count), []
        progress.start("Extracting", len(picks), "frames")
        for each, overlaps in picks:
            names.append(self._add(each.frame or self._read_again(each.candidate), overlaps))
            progress.advance()
        progress.finish()
        if overlapping := sum(bool(overlaps) for _, overlaps in picks):
            _log.warning(
                "The last %d of these %d frames overlap others in the set, since no other is "
                "left. Scores on them would flatter a model that has learnt from those.",
                overlapping,
                len(picks),
            )
        return names


@contextlib.contextmanager
def open_extractor(
    path: Path,
    folder: Path,
    settings: Settings,
    model: ModelName | None = None,
    start: str = PREDICTION,
    legend: str = "",
    classes: Path | None = None,
    trust_code: bool = False,
) -> Iterator[Extractor]:
    """For an input and a set's folder, which is not made until the input has been opened."""
    if start not in STARTS:
        raise ConfigError(f"--start {start}: unknown. {suggest(start, STARTS)}")
    predictor = Predictor(model, settings, start == PREDICTION, trust_code)
    predictor.scheme = choose_classes(folder, classes, predictor.model_scheme)
    key = parse_legend(split_legend(legend), predictor.scheme)
    candidates = list_candidates(path, settings)
    with open_label_set(folder, key) as labels:
        outside = [each for each in candidates if not labels.holds(each.source.path)]
        yield Extractor(outside, labels, predictor, start)
