"""Finished frames on disk, kept until their results are whole, so that a run can continue."""

import itertools
import json
import shutil
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts
from meltpond.inference.work import FrameFacts, FrameResult
from meltpond.io.files import whole_file

_INDEX = "frames.json"


def facts_from_json(values: Sequence[Any]) -> FrameFacts:
    index, counts, confidence, flags, polarity, checksum = values
    return FrameFacts(index, PixelCounts(*counts), confidence, tuple(flags), polarity, checksum)


class Journal:
    """Blocks of frames in a folder, filed under the key of the file that they belong to.

    A key stands for the file's content, the model, the settings and the release, so blocks
    under any other key than the given ones are of no use, and are deleted.
    """

    def __init__(self, folder: Path, keys: Collection[str]) -> None:
        self.folder = folder
        self.facts: dict[str, dict[int, FrameFacts]] = defaultdict(dict)
        self._places: dict[tuple[str, int], tuple[Path, list[int]]] = {}
        for path in sorted(folder.glob("*.zip")):
            key = path.name.partition("-")[0]
            if key not in keys or not self._load(key, path):
                path.unlink()

    def _load(self, key: str, path: Path) -> bool:
        try:
            with zipfile.ZipFile(path) as block:
                if block.testzip() is not None:
                    return False
                entries = json.loads(block.read(_INDEX))
        except (zipfile.BadZipFile, KeyError, ValueError):
            return False
        for values, shape in entries:
            self._note(key, facts_from_json(values), path, shape)
        return True

    def _note(self, key: str, facts: FrameFacts, path: Path, shape: Sequence[int]) -> None:
        self.facts[key][facts.index] = facts
        self._places[key, facts.index] = (path, list(shape))

    def add(self, key: str, results: Sequence[FrameResult]) -> None:
        path = self.folder / f"{key}-{results[0].facts.index}.zip"
        with whole_file(path) as partial, zipfile.ZipFile(partial, "w") as block:
            block.writestr(_INDEX, json.dumps([(astuple(r.facts), r.shape) for r in results]))
            for result in results:
                block.writestr(f"{result.facts.index}.mask", result.mask)
                block.writestr(f"{result.facts.index}.probabilities", result.probabilities)
        for result in results:
            self._note(key, result.facts, path, result.shape)

    def _inflated(self, key: str, kind: str, dtype: str) -> Iterator[NDArray[Any]]:
        for path, indices in itertools.groupby(
            sorted(self.facts[key]), lambda i: self._places[key, i][0]
        ):
            with zipfile.ZipFile(path) as block:
                for index in indices:
                    values = np.frombuffer(zlib.decompress(block.read(f"{index}.{kind}")), dtype)
                    yield values.reshape(-1, *self._places[key, index][1])

    def masks(self, key: str) -> Iterator[NDArray[np.uint8]]:
        return (planes[0] for planes in self._inflated(key, "mask", "u1"))

    def probabilities(self, key: str) -> Iterator[NDArray[np.float16]]:
        return self._inflated(key, "probabilities", "<f2")

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
