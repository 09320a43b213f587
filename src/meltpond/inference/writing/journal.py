"""Finished frames on disk, kept until their results are whole, so that a run can continue."""

import itertools
import json
import shutil
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from meltpond.inference.work import FrameResult
from meltpond.io.files import whole_file
from meltpond.results.frame_facts import FrameFacts, facts_from_json, facts_to_json
from meltpond.results.masks.classification import Deflated

_INDEX = "frames.json"
_Layouts = dict[str, tuple[str, tuple[int, ...]]]  # the dtype and shape of each kind of array


class Journal:
    """Blocks of frames in a folder, filed under the key of the file that they belong to.

    A key stands for the file's content, the model, the settings and the release, so blocks
    under any other key than the given ones are of no use, and are deleted.
    """

    def __init__(self, folder: Path, keys: Collection[str]) -> None:
        self.folder = folder
        self.facts: dict[str, dict[int, FrameFacts]] = defaultdict(dict)
        self._places: dict[tuple[str, int], tuple[Path, _Layouts]] = {}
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
        for values, layouts, *named in entries:
            self._note(key, facts_from_json(values, *named), path, layouts)
        return True

    def _note(self, key: str, facts: FrameFacts, path: Path, layouts: _Layouts) -> None:
        self.facts[key][facts.index] = facts
        self._places[key, facts.index] = (path, layouts)

    def add(self, key: str, results: Sequence[FrameResult]) -> None:
        path = self.folder / f"{key}-{results[0].facts.index}.zip"
        entries = []
        with whole_file(path) as partial, zipfile.ZipFile(partial, "w") as block:
            for result in results:
                layouts = {kind: (a.dtype, a.shape) for kind, a in result.arrays.items()}
                entries.append((result.facts, layouts))
                for kind, array in result.arrays.items():
                    block.writestr(f"{result.facts.index}.{kind}", array.data)
            stored = [(*facts_to_json(facts), layouts) for facts, layouts in entries]
            index = [(values, layouts, named) for values, named, layouts in stored]
            block.writestr(_INDEX, json.dumps(index))
        for facts, layouts in entries:
            self._note(key, facts, path, layouts)

    def arrays(self, key: str, kind: str) -> Iterator[Deflated]:
        """A file's masks or probabilities, in the order of its frames."""
        places = ((index, *self._places[key, index]) for index in sorted(self.facts[key]))
        for path, frames in itertools.groupby(places, lambda place: place[1]):
            with zipfile.ZipFile(path) as block:
                for index, _, layouts in frames:
                    dtype, shape = layouts[kind]
                    yield Deflated(block.read(f"{index}.{kind}"), dtype, tuple(shape))

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
