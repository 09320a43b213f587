"""The frames of an input, each with the name that it has in a labelled set or an alignment."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from meltpond.errors import InputError
from meltpond.inference.inputs import Member, open_inputs
from meltpond.inference.settings import Settings
from meltpond.io.frames import FrameInfo, FrameSource
from meltpond.io.windows import Window
from meltpond.results.reading import is_labelled_set

LARGEST_FRAME_PIXELS = 25_000_000  # what a page holds and edits whole
_FAILURES_SHOWN = 3
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A frame of a flight or a stack, a whole image, or a window of a large one."""

    source: FrameSource
    index: int
    name: str
    group: str

    @property
    def info(self) -> FrameInfo:
        return self.source.info(self.index)

    @property
    def window(self) -> Window | None:
        return self.source.window(self.index)

    @property
    def is_mapped(self) -> bool:
        return self.source.transform is not None


def _whole_if_it_fits(source: FrameSource, always: bool) -> FrameSource:
    """A photograph is labelled whole, though `predict` takes it by window."""
    fits = source.transform is None and math.prod(source.shape) <= LARGEST_FRAME_PIXELS
    return source.whole() if always or fits else source


def _plain_name(text: str) -> str:
    """Without what a table or another system's folders would not give back as it is."""
    text = re.sub(r"[\\\x00-\x1f\ud800-\udfff]", "_", text)
    return "/".join(part.strip().lstrip(".'") or "_" for part in text.split("/"))


def frame_name(stem: str, index: int | None = None) -> str:
    """The name of an image, or of a numbered frame of a flight or a stack."""
    return _plain_name(stem) + ("" if index is None else f"_f{index:04d}")


def _of_member(member: Member, whole: bool) -> Iterator[Candidate]:
    source, stem = _whole_if_it_fits(member.source, whole), _plain_name(member.stem)
    if source.is_windowed:
        for index, window in enumerate(filter(None, map(source.window, range(len(source))))):
            yield Candidate(source, index, f"{stem}_r{window.top}_c{window.left}", stem)
    elif source.has_frame_axis:
        for index in member.indices:
            yield Candidate(source, index, frame_name(stem, index), stem)
    else:
        yield Candidate(source, 0, stem, _plain_name(source.path.resolve().parent.name))


def warn_of(failures: Sequence[str]) -> None:
    for failure in failures[:_FAILURES_SHOWN]:
        _log.warning("%s", failure)
    if len(failures) > _FAILURES_SHOWN:
        _log.warning("%d more files are left out.", len(failures) - _FAILURES_SHOWN)


def open_members(path: Path, settings: Settings) -> Sequence[Member]:
    """The files of an input that can be opened. Of a labelled set, those are its images."""
    if path.is_dir() and is_labelled_set(path):
        path = next(child for child in path.iterdir() if child.name.lower() == "images")
    (opened,) = open_inputs([path], settings)
    if not opened.members:
        raise InputError(opened.failures[0])
    warn_of(opened.failures)
    return opened.members


def list_candidates(path: Path, settings: Settings, whole: bool = False) -> list[Candidate]:
    """With `whole`, an image is one frame however large it is."""
    return [each for member in open_members(path, settings) for each in _of_member(member, whole)]
