"""The check that a labelled set passes before anything is trained or scored on it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from meltpond.classes import NODATA, ClassScheme
from meltpond.datasets.fingerprint import first_copies
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.errors import DatasetError

_MOST_LINES = 10


@dataclass(frozen=True)
class SplitShares:
    """A split's frames, and the share of its pixels in each class and without data."""

    split: str
    frames: int
    shares: dict[str, float]

    def __str__(self) -> str:
        shares = ", ".join(f"{name} {share:.1%}" for name, share in self.shares.items())
        return f"{self.split}: {self.frames} frames; {shares}"


@dataclass(frozen=True)
class CheckReport:
    """`faults` make the set unusable; `notes` are worth a look."""

    name: str
    splits: tuple[SplitShares, ...]
    faults: tuple[str, ...]
    notes: tuple[str, ...]

    def raise_faults(self) -> None:
        if self.faults:
            more = len(self.faults) - 1
            rest = f"\n{more} more; `meltpond data check` lists them all." if more else ""
            raise DatasetError(self.faults[0] + rest)


def _shares(split: str, frames: Sequence[LabelledFrame], scheme: ClassScheme) -> SplitShares:
    counts = Counter[int]()
    for frame in frames:
        counts.update(frame.class_counts)
    codes = {**dict(enumerate(scheme.classes)), NODATA: "no data"}
    shares = {name: counts[code] / counts.total() for code, name in codes.items()}
    return SplitShares(split, len(frames), shares)


def at_most(lines: Sequence[str], what: str) -> list[str]:
    """The first of many lines of one kind, and then a count of the others."""
    rest = len(lines) - _MOST_LINES
    return list(lines) if rest < 2 else [*lines[:_MOST_LINES], f"... and {rest} more {what}."]


def _check_copies(dataset: LabelledSet, faults: list[str], notes: list[str]) -> None:
    copies = []
    firsts = first_copies([frame.fingerprint for frame in dataset])
    for first, second in zip(map(dataset.frames.__getitem__, firsts), dataset, strict=True):
        if first is second:
            continue
        twins = f"{dataset.name}: {first.name} and {second.name} are the same frame"
        if first.split != second.split:
            faults.append(f"{twins}, in two splits ({first.split}, {second.split}). Remove one.")
        elif first.info.patch is None or first.info.patch != second.info.patch:
            copies.append(f"{twins}; they are kept in one fold.")
    notes += at_most(copies, "copies")


def check_dataset(dataset: LabelledSet) -> CheckReport:
    """Count the classes, and look for what would spoil a model or flatter its scores."""
    faults, notes = list(dataset.faults), list(dataset.notes)
    if not dataset.frames and not faults:
        faults.append(f"{dataset.name}: holds no frames. Add images and their masks.")

    by_bands = {frame.shape[0]: frame.name for frame in dataset.frames}
    if len(by_bands) > 1:
        examples = ", ".join(f"{name} has {bands}" for bands, name in by_bands.items())
        faults.append(
            f"{dataset.name}: frames differ in their bands ({examples}). Make them alike."
        )

    _check_copies(dataset, faults, notes)
    trained, tested = ({f.info.patch for f in dataset.split(s)} for s in ("train", "test"))
    if shared := sorted(patch for patch in trained & tested if patch is not None):
        faults.append(f"{dataset.name}: patch {shared[0]} is in both splits. Keep it in one.")

    scheme = dataset.scheme
    splits = [_shares(s, dataset.split(s), scheme) for s in ("train", "test") if dataset.split(s)]
    for split in splits:
        absent = [name for name in scheme.classes if split.shares[name] == 0]
        if len(absent) == len(scheme):
            faults.append(f"{dataset.name}: no pixel of the {split.split} split has a label.")
        elif absent:
            notes.append(f"The {split.split} split has no {' and no '.join(absent)}.")
    return CheckReport(dataset.name, tuple(splits), tuple(faults), tuple(notes))
