"""What was found in each frame of a large set, kept on disk so that it is read only once."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import platformdirs

from meltpond.datasets.readers.pairs import Findings
from meltpond.errors import MeltpondError
from meltpond.io.files import read_json, write_json
from meltpond.version import __version__

FORMAT_VERSION = 1
LEAST_FRAMES = 200  # a smaller set is read in a few seconds


def stamp(files: Iterable[Path], *texts: object) -> str:
    """A digest that changes with the texts, and with the name, size or time of any file."""
    parts = list(texts)
    for path in files:
        with contextlib.suppress(OSError):  # the reader will say what is wrong with it
            status = path.stat()
            parts += [path.name, status.st_size, status.st_mtime_ns]
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:24]


class Remembered:
    """The findings of a set's frames, by each frame's stamp.

    They lie in the set's `.meltpond/`, or in the user's cache folder if that cannot be written.
    `context` is the stamp of everything else that they depend on, such as the legend.
    """

    def __init__(self, path: Path, context: str) -> None:
        own = path / ".meltpond" / "frames.json"
        if not path.is_dir():
            own = path.parent / ".meltpond" / f"{path.name}.frames.json"
        name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:24]
        self._places = (own, platformdirs.user_cache_path("meltpond") / "sets" / f"{name}.json")
        self._context = f"{__version__} {context}"

    def read(self) -> dict[str, Findings]:
        from pydantic import TypeAdapter

        found: dict[str, Findings] = {}
        for place in self._places:
            with contextlib.suppress(MeltpondError, KeyError, ValueError):
                content = read_json(place, FORMAT_VERSION)
                if content["context"] == self._context:
                    found |= TypeAdapter(dict[str, Findings]).validate_python(content["frames"])
        return found

    def write(self, findings: Mapping[str, Findings]) -> None:
        from pydantic import TypeAdapter

        frames = TypeAdapter(dict[str, Findings]).dump_python(dict(findings), mode="json")
        for place in self._places:
            with contextlib.suppress(MeltpondError, ValueError):
                content = {"context": self._context, "frames": frames}
                write_json(place, FORMAT_VERSION, content, indent=None)
                break
