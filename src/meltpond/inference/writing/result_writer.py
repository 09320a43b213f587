"""One input's results: what is left to do, and writing each file once it is whole."""

import contextlib
import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from meltpond.errors import InputError, ModelError, OutputError
from meltpond.inference.inputs import Input, Member
from meltpond.inference.planning.large_images import surveyed
from meltpond.inference.settings import Settings, provenance
from meltpond.inference.work import FrameResult, Outcome, Part
from meltpond.inference.writing.journal import Journal
from meltpond.inference.writing.notes import describe_doubts
from meltpond.inference.writing.rows import make_rows
from meltpond.io.files import exclusive, sha256, whole_file, write_text
from meltpond.io.sources import source_identity
from meltpond.models.loading import Model
from meltpond.results.fraction_table import FrameRow, format_fractions
from meltpond.results.masks.classification import Classification
from meltpond.results.model_facts import model_facts
from meltpond.results.record import FinishedFile, Record, out_of_fold, read_record, write_record
from meltpond.results.summary import Summary, remove_summary, write_summary

_WORK_FOLDER = ".meltpond"
_BLOCK_FRAMES = 32  # the most work that a kill can lose
_NOT_OURS = "exists, and is not as this command would leave it"
_DIFFERENT = {
    "model": "another model",
    "backend": "another backend",
    "settings": "other settings",
    "version": "another release of meltpond",
}


@dataclass(frozen=True)
class Result:
    """What was written for one input, now or, if `skipped`, by an earlier run.

    `summary` has the headline fractions, as they are in `NAME_summary.json`. `notes` say what
    was repaired or passed over, and why frames are flagged.
    """

    name: str
    table: Path
    masks: tuple[Path, ...]
    rows: tuple[FrameRow, ...]
    skipped: bool
    summary: Summary | None = field(default=None, repr=False, compare=False)
    notes: tuple[str, ...] = ()


class Delivery:
    """Holds the lock on one input's results from `open` to `close`.

    `models` has each file's model, by its name: a folder may span spring and summer.
    """

    def __init__(
        self, item: Input, output: Path, models: Mapping[str, Model], settings: Settings
    ) -> None:
        self.item, self.output, self.models, self.settings = item, output, models, settings
        self.table = output / f"{item.name}_fractions.csv"
        self.failures: dict[str, str] = {}
        self.pending: dict[str, Member] = {}
        self._record_path = output / f"{item.name}_record.json"
        self._made_by = {model: provenance(model, settings) for model in set(models.values())}
        each = list(self._made_by.values())
        self._provenance = {key: " + ".join(sorted({p[key] for p in each})) for key in each[0]}
        self._identities: dict[str, str] = {}
        self._finished: dict[str, FinishedFile] = {}
        self._buffers: dict[str, list[FrameResult]] = defaultdict(list)
        self._replaces = False
        self._has_written = False
        self._locks = contextlib.ExitStack()

    def _key(self, member: Member) -> str:
        parts = [self._provenance, self.item.name, member.name, self._identities[member.name]]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]

    def _outputs(self, member: Member) -> list[str]:
        return list(member.outputs(self.settings))

    def _refuse(self, path: Path, cause: str) -> OutputError:
        return OutputError(f"{path}: {cause}. Add --overwrite to replace it, or choose another -o.")

    def _is_journalled(self, member: Member) -> bool:
        return len(self._journal.facts[self._key(member)]) == len(member.indices)

    def _is_finished(self, member: Member, earlier: FinishedFile | None) -> bool:
        """Whether an earlier run did this file. Refuses results that this run did not make."""
        names = self._outputs(member)
        present = [name for name in names if (self.output / name).exists()]
        if present and earlier and earlier.identity != self._identities[member.name]:
            raise self._refuse(self.output / present[0], f"was made before {member.name} changed")
        hashes = earlier.outputs if earlier else {}
        foreign = [name for name in present if hashes.get(name) != sha256(self.output / name)]
        # A run that was killed has written masks that only its journal vouches for.
        if foreign and not self._is_journalled(member):
            raise self._refuse(self.output / foreign[0], _NOT_OURS)
        return present == names and not foreign

    def _build_on(self, record: Record) -> None:
        """Take over what the record shows to be finished, if it was made in the same way."""
        listed = [name for finished in record.files.values() for name in finished.outputs]
        if not any((self.output / name).exists() for name in (self.table.name, *listed)):
            record = Record()  # the user has deleted the results that it describes
        for key, value in record.provenance.items():
            if self._provenance.get(key) != value:
                raise self._refuse(self.table, f"was made with {_DIFFERENT.get(key, key)}")
        members = self.item.members
        if gone := set(record.files) - {member.name for member in members}:
            raise self._refuse(self.table, f"has rows for {min(gone)}, which this input lacks")
        for member in members:
            if self._is_finished(member, record.files.get(member.name)):
                self._finished[member.name] = record.files[member.name]
        is_foreign = self.table.exists() and sha256(self.table) != record.table_sha256
        if is_foreign and self._missing_frames():
            raise self._refuse(self.table, _NOT_OURS)

    def _missing_frames(self) -> int:
        members = [m for m in self.item.members if m.name not in self._finished]
        return sum(len(m.indices) - len(self._journal.facts[self._key(m)]) for m in members)

    def open(self, overwrite: bool) -> int:
        """Take the lock and look at what is there; return how many frames are done already."""
        work = self.output / _WORK_FOLDER
        self._locks.enter_context(exclusive(work / f"{self.item.name}.lock", self.table))
        self._identities = {m.name: source_identity(m.source.path) for m in self.item.members}
        keys = {self._key(member) for member in self.item.members}
        self._journal = Journal(work / f"{self.item.name}.frames", keys)
        self._replaces = overwrite
        if not overwrite:
            self._build_on(read_record(self._record_path))
        self.pending = {self._key(m): m for m in self.item.members if m.name not in self._finished}
        for key in list(self.pending):
            self._write_if_whole(key)
        return sum(len(member.indices) for member in self.item.members) - self._missing_frames()

    def parts(self) -> Iterator[Part]:
        for key, member in list(self.pending.items()):
            missing = [index for index in member.indices if index not in self._journal.facts[key]]
            try:
                whole = surveyed(
                    Part(key, member.source, [], self.models[member.name], self.settings)
                )
            except (InputError, ModelError) as error:
                self.receive(Outcome(key, failure=str(error)))
                continue
            for slab in member.source.slabs(missing):
                if key in self.pending:
                    yield replace(whole, indices=slab)

    def receive(self, outcome: Outcome) -> None:
        key = outcome.key
        if outcome.failure is not None:
            self.failures[self.pending.pop(key).name] = outcome.failure
            return
        buffer = self._buffers[key]
        buffer += outcome.results
        is_last = len(buffer) + len(self._journal.facts[key]) == len(self.pending[key].indices)
        if is_last or len(buffer) >= _BLOCK_FRAMES:
            self._journal.add(key, self._buffers.pop(key))
            self._write_if_whole(key)

    def _retire_earlier_results(self) -> None:
        """Just before the first new mask appears, remove what would then pass for its kin."""
        replaced = {name for member in self.item.members for name in self._outputs(member)}
        with contextlib.suppress(OutputError):  # a damaged record names nothing
            for finished in read_record(self._record_path).files.values():
                for name in finished.outputs.keys() - replaced:
                    path = self.output / name
                    is_inside = path.resolve().is_relative_to(self.output.resolve())
                    if is_inside and path.is_file() and sha256(path) == finished.outputs[name]:
                        path.unlink()
        self._record_path.unlink(missing_ok=True)
        self.table.unlink(missing_ok=True)
        remove_summary(self.table)
        self._replaces = False

    def _write_if_whole(self, key: str) -> None:
        member, journal = self.pending[key], self._journal
        if len(journal.facts[key]) < len(member.indices):
            return
        frames = [journal.facts[key][index] for index in member.indices]
        model, rows = self.models[member.name], make_rows([(member, frames)])
        names = self._outputs(member)
        for name, write in member.outputs(self.settings).items():
            result = Classification(
                member.source,
                model.card.scheme,
                self._made_by[model],
                rows,
                journal.arrays(key, "mask"),
                journal.arrays(key, "probabilities") if self.settings.probabilities else None,
            )
            with whole_file(self.output / name, journal.folder) as partial:
                write(partial, result)
                if self._replaces:
                    self._retire_earlier_results()
        outputs = {name: sha256(self.output / name) for name in names}
        self._finished[member.name] = FinishedFile(self._identities[member.name], outputs, frames)
        self._has_written = True
        del self.pending[key]

    def _ways_to_input(self) -> tuple[str, ...]:
        path = self.item.path.resolve()
        with contextlib.suppress(ValueError):  # on Windows, another drive has no relative path
            return os.path.relpath(path, self.output.resolve()), str(path)
        return (str(path),)

    def finish(self) -> Result | None:
        """Write the table of the files that succeeded; None if there were none."""
        members: Sequence[Member] = [m for m in self.item.members if m.name in self._finished]
        if not members:
            return None
        finished = [(member, self._finished[member.name].frames) for member in members]
        rows = make_rows(finished)
        if self._has_written or not self.table.exists():
            write_text(self.table, format_fractions(rows))
            card = self.models[members[0].name].card
            used = dict.fromkeys(self.models[member.name] for member in members)
            record = Record(
                provenance=self._provenance,
                table_sha256=sha256(self.table),
                files=self._finished,
                input=self._ways_to_input(),
                model_error=out_of_fold(card),
                scheme=card.scheme,
                models=tuple(model_facts(model.folder.name, model.card) for model in used),
                training_frames=tuple(
                    mark for m in used if not m.is_shipped for mark in m.card.seen_frames.values()
                ),
            )
            write_record(self._record_path, record, card.scheme.legend)
        self._journal.remove()
        masks = tuple(self.output / member.mask_name for member in members)
        return Result(
            name=self.item.name,
            table=self.table,
            masks=masks,
            rows=tuple(rows),
            skipped=not self._has_written,
            summary=write_summary(self.table, rows),
            notes=(*describe_doubts(finished, rows, self.models, self.settings), *self.item.notes),
        )

    def close(self) -> None:
        self._locks.close()
