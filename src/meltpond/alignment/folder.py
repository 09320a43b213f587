"""The output folder of `align`: its pictures, its record, and the pairs of a stopped run."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from meltpond.alignment.images import Bands
from meltpond.alignment.table import (
    ALIGNMENT_VERSION,
    TABLE,
    VISIBLE_FOLDER,
    AlignedPair,
    read_pairs,
    write_pairs,
)
from meltpond.errors import InputError, OutputError
from meltpond.io.files import read_json, require_new, visible_files, whole_file, write_json
from meltpond.io.images.frame_writer import write_frame
from meltpond.transforms.normalisation import to_grey

RECORD, PAGE = "alignment.json", "alignment.html"
PREVIEW_FOLDER, FOUR_BAND_FOLDER = "previews", "four_band"


def four_bands(frame: Bands, photograph: Bands) -> Bands:
    """Red, green, blue and the frame's grey levels, from 1 to 255. NaN where either has no data."""
    bands = np.concatenate([photograph, to_grey(frame)[None]]).round().clip(1, 255)
    bands[:, ~np.isfinite(frame[0] + photograph[0])] = np.nan
    return np.asarray(bands, np.float32)


def _places(path: Path, folder: Path) -> list[str]:
    """From the folder, so that the two may move together, and then from the root."""
    places = [str(path.resolve())]
    with contextlib.suppress(ValueError):  # on another drive
        places.insert(0, Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
    return places


def find_input(folder: Path, camera: str) -> Path:
    """The `thermal` or the `visible` input from which an alignment was made."""
    places: list[str] = read_json(folder / RECORD, ALIGNMENT_VERSION).get(camera, [])
    if path := next((folder / place for place in places if (folder / place).exists()), None):
        return path
    raise InputError(
        f"{folder}: its {camera} input has moved. Put it back, or run `meltpond align` again."
    )


@dataclass(frozen=True)
class AlignmentFolder:
    path: Path

    @property
    def lock(self) -> Path:
        return self.path / ".meltpond" / "align.lock"

    @property
    def _unfinished(self) -> Path:
        return self.path / ".meltpond" / TABLE

    @property
    def _picture_folders(self) -> list[Path]:
        return [self.path / name for name in (VISIBLE_FOLDER, PREVIEW_FOLDER, FOUR_BAND_FOLDER)]

    def require_free(self, inputs: Sequence[Path], overwrite: bool) -> None:
        """Refuse a folder in which the results would replace or mix with other files."""
        if self.path.is_file():
            raise OutputError(f"{self.path}: is a file. Give a folder with -o.")
        for path in (each.resolve() for each in inputs):
            holds_input = any(path.is_relative_to(f.resolve()) for f in self._picture_folders)
            if holds_input or self.path.resolve().is_relative_to(path):
                raise OutputError(
                    f"{self.path}: the results would mix with the input {path.name}. Choose "
                    "another -o."
                )
        require_new([self.path / TABLE, self.path / PAGE], overwrite)
        if not (self.path / RECORD).exists():
            require_new(
                (f for f in self._picture_folders if f.is_dir() and visible_files(f)), overwrite
            )

    def start(
        self, thermal: Path, visible: Path, settings: Mapping[str, Any], overwrite: bool
    ) -> list[AlignedPair]:
        """Record what is being aligned, and return the pairs that a stopped run of it finished."""
        inputs = {"thermal": _places(thermal, self.path), "visible": _places(visible, self.path)}
        record, content = self.path / RECORD, {**inputs, **settings}
        if self._unfinished.exists() and record.exists() and not overwrite:
            if read_json(record, ALIGNMENT_VERSION, OutputError) == content:
                return read_pairs(self._unfinished)
            raise OutputError(
                f"{self.path}: holds an unfinished alignment of other inputs or settings. Add "
                "--overwrite to replace it, or choose another -o."
            )
        for table in (self.path / TABLE, self._unfinished):
            with contextlib.suppress(InputError):
                for pair in read_pairs(table):
                    self._remove_pictures(pair)
            table.unlink(missing_ok=True)
        (self.path / PAGE).unlink(missing_ok=True)
        write_json(record, ALIGNMENT_VERSION, content)
        return []

    def preview(self, pair: AlignedPair) -> Path:
        return self.path / PREVIEW_FOLDER / f"{pair.name}.jpg"

    def _remove_pictures(self, pair: AlignedPair) -> None:
        four_band = self.path / FOUR_BAND_FOLDER / f"{pair.name}.tif"
        for path in (pair.picture(self.path), self.preview(pair), four_band):
            path.unlink(missing_ok=True)

    def write_pictures(
        self, pair: AlignedPair, frame: Bands, photograph: Bands, four_band: bool
    ) -> None:
        """Write a frame and its photograph, which is on the frame's grid."""
        has_data = np.isfinite(photograph[0])
        levels = np.fmin(np.fmax(photograph + np.float32(0.5), 0), 255).astype(np.uint8)
        rgba = np.dstack([*levels, has_data * np.uint8(255)])
        with whole_file(pair.picture(self.path)) as partial:
            Image.fromarray(rgba).save(partial, "PNG", compress_level=1)
        with whole_file(self.preview(pair)) as partial:
            Image.fromarray(to_grey(frame)).save(partial, "JPEG", quality=85)
        if four_band:
            stem = self.path / FOUR_BAND_FOLDER / pair.name
            write_frame(stem, four_bands(frame, photograph), bits=8, place={})

    def save_unfinished(self, pairs: Sequence[AlignedPair]) -> None:
        write_pairs(self._unfinished, pairs)

    def finish(self, pairs: Sequence[AlignedPair]) -> None:
        write_pairs(self.path / TABLE, pairs)
        self._unfinished.unlink(missing_ok=True)
