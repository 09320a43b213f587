"""A set's frames as the labelling page works on them."""

import functools
import threading
from dataclasses import dataclass, field, replace

import numpy as np

from meltpond.classes import NODATA
from meltpond.errors import DatasetError, ModelError
from meltpond.inference.candidates import LARGEST_FRAME_PIXELS, Candidate
from meltpond.io.frames import FrameInfo, Header, require_size
from meltpond.io.images.reader import ImageFile, read_header
from meltpond.io.sources import is_image
from meltpond.labelling.correction.smart_tool import Evidence, gather_evidence
from meltpond.labelling.entry import Entry
from meltpond.labelling.mask_files import Mask
from meltpond.labelling.predictor import Frame, Guess, Image, Predictor
from meltpond.labelling.run_lengths import NO_REVISION, revision_of
from meltpond.labelling.segment_labels import Segmented, segment_frame
from meltpond.labelling.selection.extraction import PREDICTION, Extractor

_FRAMES_KEPT = 2
_MOST_TTA_PIXELS = 1024 * 768  # eight passes over a larger frame would keep a person waiting


@dataclass(frozen=True)
class OpenFrame:
    """A frame of the set in memory. Its prediction and its segments are made when asked for."""

    source: ImageFile
    image: Image = field(repr=False)
    predictor: Predictor

    @property
    def info(self) -> FrameInfo:
        return self.source.header.info

    @functools.cached_property
    def _frame(self) -> Frame:
        # Frames that `--bands` picked were stored with those bands alone.
        is_picked = len(self.image) == len(self.predictor.settings.bands or ())
        return self.predictor.frame(Candidate(self.source, 0, "", ""), self.image, not is_picked)

    @functools.cached_property
    def _guess(self) -> Guess | None:
        return self._frame.guess()

    def _require_guess(self) -> Guess:
        if self._guess is None:
            raise ModelError(
                f"{self.source.path}: no shipped model takes its bands. Give a --model."
            )
        return self._guess

    @property
    def prediction(self) -> Mask:
        return self._require_guess().mask

    @functools.cached_property
    def evidence(self) -> Evidence:
        """What the smart tool goes by. Without a model, it has the image alone."""
        if (guess := self._guess) is None:
            return gather_evidence(self.image, scheme=self.predictor.scheme)
        averaged = self._frame.guess(tta=True) if guess.mask.size <= _MOST_TTA_PIXELS else None
        probabilities = (averaged or guess).probabilities
        return gather_evidence(self.image, probabilities, guess.mask, self.predictor.scheme)

    def probabilities(self) -> Image:
        self._require_guess()
        return np.asarray(self.evidence.probabilities)

    @functools.cached_property
    def segmented(self) -> Segmented:
        frame = self._frame
        is_optical = frame.part.model.card.is_optical if frame.part else len(self.image) > 1
        return segment_frame(frame.image, self.info, is_optical)


class Editor:
    """Keeps the last frames that were opened, for as long as their files stay the same."""

    def __init__(self, extractor: Extractor) -> None:
        self._extractor, self._lock = extractor, threading.Lock()
        self._open: dict[tuple[str, int], OpenFrame] = {}

    def _read(self, entry: Entry) -> OpenFrame:
        if is_image(entry.image):
            require_size(entry.image, *read_header(entry.image).shape, LARGEST_FRAME_PIXELS)
        image, info = entry.read()
        if info.imagery is None and (origin := self._extractor.origin(entry)):
            # The input may show what kind of image this is, where its copy in the set does not.
            info = replace(info, imagery=origin.info.imagery, evidence=origin.info.evidence)
        bands, rows, columns = image.shape
        source = ImageFile(entry.image, Header((rows, columns), bands, info))
        return OpenFrame(source, image, self._extractor.predictor)

    def open(self, name: str) -> OpenFrame:
        entry = self._extractor.labels.entry(name)
        key = (name, entry.image.stat().st_mtime_ns)
        with self._lock:
            frame = self._open.pop(key, None) or self._read(entry)
            self._open = dict([*self._open.items(), (key, frame)][-_FRAMES_KEPT:])
        return frame

    def start_of(self, entry: Entry) -> str:
        return entry.row.get("start") or self._extractor.start

    def mask(self, name: str) -> tuple[Mask, str]:
        """The stored mask with its revision, or else one to start from."""
        labels, frame = self._extractor.labels, self.open(name)
        entry, shape = labels.entry(name), frame.image.shape[1:]
        if (mask := labels.read_mask(entry)) is None:
            is_predicted = self.start_of(entry) == PREDICTION
            return frame.prediction if is_predicted else np.full(shape, NODATA, "u1"), NO_REVISION
        if mask.shape != shape:
            raise DatasetError(f"{entry.masks[0]}: is not of its image's size. Remove it.")
        return mask, revision_of(mask)
