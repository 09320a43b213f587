"""An assessment's folder: its sample of pixels, each person's answers, and what they come to."""

import hashlib
import json
import re
import threading
from dataclasses import asdict, astuple, fields
from pathlib import Path

from meltpond.analysis.statistics.accuracy import Accuracy, measure_accuracy
from meltpond.classes import NODATA, SURFACE
from meltpond.errors import ConfigError, InputError, OutputError
from meltpond.io.files import read_json, visible_files, write_json, write_text
from meltpond.io.tables.csv_files import format_table, read_table
from meltpond.labelling.assessing.random_pixels import (
    Pixel,
    Population,
    draw_pixels,
    mapped_counts,
    predicted_classes,
)
from meltpond.labelling.label_set import ConflictError

FORMAT_VERSION = 1
USUAL_PIXELS = 100
_CODES = {**{name: code for code, name in enumerate(SURFACE.classes)}, "unsure": NODATA}
_WORDS = {code: name for name, code in _CODES.items()}
_COLUMNS = (*(column.name for column in fields(Pixel)), "class")
_PERSON = re.compile(r"\w([\w .'-]{0,58}[\w.])?")


def usual_folder(path: Path, result: Path) -> Path:
    """Beside the result's files, and named after the input."""
    name = path.resolve().name if path.is_dir() else path.stem
    return (result if result.is_dir() else result.parent) / f"{name}_assessment"


def require_person(name: str) -> None:
    if not _PERSON.fullmatch(name):
        raise ConfigError(f"'{name}' cannot name a file. Use letters, digits, spaces and hyphens.")


def _digest(population: Population) -> str:
    """Equal for two results that classify the same pixels, however they classify them."""
    frames = [(*key, frame.pixels) for key, frame in population.items()]
    return hashlib.sha256(json.dumps(sorted(frames)).encode()).hexdigest()


def _read_sample(path: Path, population: Population) -> tuple[int, list[Pixel]]:
    content = read_json(path, FORMAT_VERSION)
    try:
        seed, pixels = int(content["seed"]), [Pixel(*each) for each in content["pixels"]]
        is_same = content["population"] == _digest(population)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged. Restore it from a copy.") from error
    if not is_same:
        raise OutputError(
            f"{path}: was drawn from other frames or pixels. Give the same input, result and "
            "--include-flagged as then, or start a new assessment with -o."
        )
    return seed, pixels


def has_sample(folder: Path) -> bool:
    return (folder / "sample.json").exists()


def open_sample(
    folder: Path, population: Population, count: int | None = None, seed: int | None = None
) -> list[Pixel]:
    """The folder's sample, which is drawn or made longer if it has fewer than `count` pixels."""
    path = folder / "sample.json"
    drawn_with, pixels = _read_sample(path, population) if path.exists() else (seed or 0, [])
    if seed is not None and seed != drawn_with:
        raise ConfigError(f"{path}: was drawn with --seed {drawn_with}. For another, give -o too.")
    count = count or len(pixels) or USUAL_PIXELS
    if count > len(pixels):
        pixels += draw_pixels(population, range(len(pixels), count), drawn_with)
        content = {"seed": drawn_with, "population": _digest(population)}
        write_json(path, FORMAT_VERSION, content | {"pixels": list(map(astuple, pixels))}, None)
    return pixels


class Assessment:
    """Answers are kept by a pixel's place, and the result's classes are not kept at all."""

    def __init__(self, folder: Path, population: Population, pixels: list[Pixel]) -> None:
        self.folder, self.population, self.pixels = folder, population, pixels
        self._predicted = predicted_classes(population, pixels)
        self._lock = threading.Lock()

    def pixel(self, place: int) -> Pixel:
        if not 0 <= place < len(self.pixels):
            raise InputError(f"The sample has {len(self.pixels)} pixels. Reload the page.")
        return self.pixels[place]

    def _files(self) -> dict[str, Path]:
        answers = self.folder / "answers"
        files = visible_files(answers) if answers.exists() else []
        return {path.stem: path for path in files if path.suffix.lower() == ".csv"}

    @property
    def people(self) -> list[str]:
        return list(self._files())

    def _path(self, person: str) -> Path:
        """A name is the same in any case, as it is to some file systems."""
        known = {name.casefold(): path for name, path in self._files().items()}
        if person.casefold() not in known:
            require_person(person)
        return known.get(person.casefold(), self.folder / "answers" / f"{person}.csv")

    def _read(self, path: Path) -> dict[Pixel, int]:
        answers = {}
        for row in read_table(path, "class") if path.exists() else []:
            try:
                place = (int(row[column]) for column in ("frame", "row", "column"))
                answers[Pixel(row["source"], *place)] = _CODES[row["class"].lower()]
            except (KeyError, ValueError) as error:
                raise InputError(
                    f"{path}: the row {', '.join(row.values())} is not an answer. Give "
                    f"{', '.join(_COLUMNS)}, with a class of {', '.join(_CODES)}."
                ) from error
        return answers

    def answers(self, person: str) -> dict[int, int]:
        """A person's classes, by the pixel's place in the sample."""
        given = self._read(self._path(person))
        return {place: given[pixel] for place, pixel in enumerate(self.pixels) if pixel in given}

    def answer(self, person: str, place: int, code: int, before: int | None) -> None:
        """Record a class, if the answer that it replaces is still `before`."""
        if code not in _WORDS:
            raise InputError(f"No class has the code {code}. Reload the page.")
        with self._lock:
            path, pixel = self._path(person), self.pixel(place)
            given = self._read(path)
            if given.get(pixel) not in (before, code):
                raise ConflictError(f"{person} has answered for that pixel in another tab.")
            rows = [(*astuple(each), _WORDS[c]) for each, c in (given | {pixel: code}).items()]
            write_text(path, format_table(_COLUMNS, rows))

    def measure(self) -> Accuracy:
        answers = {person: own for person in self.people if (own := self.answers(person))}
        return measure_accuracy(self._predicted, answers, mapped_counts(self.population))

    def write_summary(self, accuracy: Accuracy) -> Path:
        path = self.folder / "summary.json"
        write_json(path, FORMAT_VERSION, asdict(accuracy))
        return path
