"""A labelled set's folder, as it is added to and edited. The disk is its only memory."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from pathlib import Path

from meltpond.classes import SURFACE
from meltpond.datasets.readers import manifest_matching
from meltpond.datasets.readers.layout import images_and_masks
from meltpond.errors import DatasetError, OutputError
from meltpond.io.files import exclusive, sha256
from meltpond.io.images.frame_writer import copy_file
from meltpond.io.labels import manifest
from meltpond.io.labels.class_files import CLASSES_FILE, classes_of_folder, write_classes
from meltpond.io.labels.legend import ClassKey, as_key
from meltpond.io.labels.manifest import DRAFT, FINISHED, status_of
from meltpond.io.labels.mask_decoding import Legend
from meltpond.labelling import mask_files
from meltpond.labelling.entry import Entry, Row, labels_in
from meltpond.labelling.mask_files import Mask
from meltpond.labelling.run_lengths import NO_REVISION, revision_of


class ConflictError(OutputError):
    """What a page would replace has changed since that page read it."""


def _child(folder: Path, name: str) -> Path:
    """In whatever case it is there already."""
    return next((path for path in folder.iterdir() if path.name.lower() == name), folder / name)


class LabelSet:
    """`images/`, `masks/` and `manifest.csv`. What it replaces of people's goes to `originals/`."""

    def __init__(self, folder: Path, legend: Legend | ClassKey | None = None) -> None:
        self.folder, self._key = folder, as_key(legend)
        if not isinstance(legend, ClassKey):
            self._key = replace(self._key, scheme=classes_of_folder(folder) or SURFACE)
        self.scheme = self._key.scheme
        self.images, self.masks = _child(folder, "images"), _child(folder, "masks")
        self.previews, self.edges = folder / "previews", folder / "edges"
        self._originals, self._manifest = folder / "originals", _child(folder, "manifest.csv")
        self._drawn = labels_in(folder, self.images, self.masks, self._key)
        self._lock = threading.RLock()
        self._revisions: dict[str, str] = {}  # by the hash of a mask's file
        own = (self.images, self.masks, self.previews, self.edges, self._originals)
        self._own = [subfolder.resolve() for subfolder in own]

    def holds(self, path: Path) -> bool:
        """Whether a file is one of the set's own, as it may be if the set lies in the input."""
        return any(map(path.parent.resolve().is_relative_to, self._own))

    def _files(self) -> tuple[dict[str, list[Path]], dict[str, list[Path]]]:
        return images_and_masks(self.images, self.masks)

    def _rows(self) -> list[Row]:
        if self._manifest.exists():
            return manifest.read_manifest(self._manifest)
        images, masks = self._files()
        labelled = {*masks, *self._drawn}
        statuses = {name: FINISHED if name in labelled else DRAFT for name in images}
        return [{"name": n, "group": "", "split": "train", "status": statuses[n]} for n in images]

    def require_known_splits(self) -> None:
        """A column `split` of ours must not hide that a person gave the splits in another way."""
        faults: list[str] = []
        manifest_matching.read_manifest(self.folder, set(self._files()[0]), faults)
        rows = self._rows()
        if faults and not (self._manifest.exists() and all("split" in row for row in rows[:1])):
            raise DatasetError(faults[0])

    def entries(self) -> dict[str, Entry]:
        """The frames that have an image, in the manifest's order."""
        with self._lock:
            images, masks = self._files()
            find = manifest_matching.name_finder(set(images))
            rows = {find(row.get("name", "")): row for row in self._rows()}
        names = [name for name in dict.fromkeys([*rows, *images]) if name in images]
        return {
            name: Entry(
                name=name,
                image=images[name][0],
                masks=masks.get(name, []),
                row=rows.get(name, {"name": name}),
                drawn=self._drawn.get(name),
            )
            for name in names
        }

    def entry(self, name: str) -> Entry:
        if entry := self.entries().get(name):
            return entry
        raise DatasetError(f"{self.images}: has no image named {name}. Reload the page.")

    def _keep_original(self, path: Path) -> None:
        target = self._originals / path.relative_to(self.folder)
        for number in itertools.count(2):
            if not target.exists() or sha256(target) == sha256(path):
                break
            target = target.with_name(f"{path.stem}.{number}{path.suffix}")
        copy_file(path, target)

    def _write_rows(self, change: Callable[[list[Row]], list[Row]]) -> None:
        if self._manifest.exists() and not manifest.is_as_written(self._manifest):
            self._keep_original(self._manifest)
        manifest.write_manifest(self._manifest, change(self._rows()))

    def _set_status(self, entry: Entry, status: str) -> None:
        def change(rows: list[Row]) -> list[Row]:
            find = manifest_matching.name_finder(set(self._files()[0]))
            own = [row for row in rows if find(row.get("name", "")) == entry.name]
            for row in own:
                row["status"] = status
            return rows if own else [*rows, {"name": entry.name, "status": status}]

        if status != status_of(entry.row):
            self._write_rows(change)

    def add(self, row: Row, write_image: Callable[[Path], None], mask: Mask | None) -> str:
        """Add a frame under the row's name, or one like it if that is taken. Returns the name."""
        with self._lock:
            files = itertools.chain(*self._files())
            listed = [r.get("name", "") for r in self._rows() if status_of(r) == FINISHED]
            taken = {name.lower() for name in (*files, *listed)}
            wanted = row["name"]
            choices = itertools.chain([wanted], (f"{wanted}_{n}" for n in itertools.count(2)))
            name = next(choice for choice in choices if choice.lower() not in taken)
            new = {**row, "name": name, "format_version": str(manifest.FORMAT_VERSION)}
            # A row that is there without its files was left by a process that was killed.
            self._write_rows(lambda rows: [*(r for r in rows if r.get("name") != name), new])
            write_image(self.images / name)
            if mask is not None:
                mask_files.write_mask(self.masks / f"{name}.png", mask, self.scheme)
        return name

    def read_mask(self, entry: Entry) -> Mask | None:
        if not (files := entry.masks or ([entry.drawn.file] if entry.drawn else [])):
            return None
        first, *more = files
        if more:
            raise DatasetError(f"{first}: {more[0].name} has the same name. Keep one of them.")
        others = itertools.chain(*self._files()[1].values())
        label = entry.drawn if entry.drawn and entry.drawn.file == first else None
        return mask_files.read_mask(first, entry.image, others, self._key, label)

    def _revision(self, entry: Entry) -> str:
        known = self._revisions.get(sha256(entry.masks[0])) if len(entry.masks) == 1 else None
        if known:
            return known
        mask = self.read_mask(entry)
        return NO_REVISION if mask is None else revision_of(mask)

    def _replace_mask(self, entry: Entry, mask: Mask, revision: str) -> None:
        path = self.masks / f"{entry.name}.png"
        if entry.masks:
            (old,) = entry.masks
            if sha256(old) not in self._revisions and not mask_files.is_ours(old, self.scheme):
                self._keep_original(old)
            path = old if old.suffix.lower() == ".png" else old.with_suffix(".png")
        mask_files.write_mask(path, mask, self.scheme)
        self._revisions[sha256(path)] = revision
        for old in set(entry.masks) - {path}:
            old.unlink()

    def save(self, name: str, mask: Mask, bases: Collection[str], status: str | None) -> str:
        """Store a mask, if the one on disk has one of the revisions `bases`. Returns its status.

        Without a status, a finished frame stays so, and any other becomes a draft.
        """
        with self._lock:
            entry, revision = self.entry(name), revision_of(mask)
            stored = self._revision(entry)
            if stored != revision and stored not in bases:
                raise ConflictError(f"{name} was changed in another tab or program.")
            status = status or (FINISHED if entry.status == FINISHED else DRAFT)
            # In this order, a process that is killed never leaves a status that claims too much.
            if status != FINISHED:
                self._set_status(entry, status)
            if stored != revision:
                self._replace_mask(entry, mask, revision)
            if status == FINISHED:
                self._set_status(entry, status)
        return status


@contextlib.contextmanager
def open_label_set(folder: Path, legend: Legend | ClassKey | None = None) -> Iterator[LabelSet]:
    """The set in a folder, which is made if need be, and which no other process may then edit."""
    if folder.exists() and not folder.is_dir():
        raise OutputError(f"{folder}: is a file. Give a folder for the labelled set.")
    with exclusive(folder / ".meltpond" / "label.lock", folder):
        labels = LabelSet(folder, legend)
        for subfolder in (labels.images, labels.masks):
            subfolder.mkdir(exist_ok=True)
        labels.require_known_splits()
        if labels.scheme.is_own and not (folder / CLASSES_FILE).exists():
            write_classes(folder / CLASSES_FILE, labels.scheme)
        yield labels
