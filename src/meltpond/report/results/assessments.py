"""What `assess` found for a result, read from the folder that it left."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from meltpond.analysis.fractions import PixelCounts
from meltpond.analysis.statistics.accuracy import Share, corrected_fractions
from meltpond.analysis.statistics.uncertainty import Estimate
from meltpond.errors import InputError
from meltpond.io.files import read_json
from meltpond.report.document import Section, counted, shown, with_interval
from meltpond.results.summary import Summary
from meltpond.results.totals import class_counts, totals

_NEWEST_VERSION = 1
_TITLES = {"mpf": "MPF", "sic": "Ice concentration"}


@dataclass(frozen=True)
class Assessed:
    """A finished assessment of `summary`. The fractions are by `mpf` and `sic`."""

    summary: Summary
    pixels: int
    people: int
    accuracy: Estimate
    mapped: dict[str, float | None]
    corrected: dict[str, Estimate]
    confusion: list[list[float]]

    @property
    def corrected_by_ground(self) -> dict[str, Estimate]:
        """The same confusion, applied to the classes' areas on the ground."""
        counts = class_counts([f.row for f in self.summary.counted]) @ self.summary.pixel_weights
        areas = PixelCounts(*(round(1e9 * count / counts.sum()) for count in counts))
        fractions = corrected_fractions(self.confusion, areas)
        return {name: _estimate(fractions[name].corrected) for name in _TITLES}


def _estimate(share: Share | dict[str, float] | None) -> Estimate:
    values = vars(share) if isinstance(share, Share) else share or {}
    return Estimate(values.get("value"), values.get("low"), values.get("high"))


def _was_made_for(summary: Summary, mapped: dict[str, float | None]) -> bool:
    """Whether the assessed masks had the pooled fractions that these frames have."""
    pooled = (totals(summary.result.rows, flagged).counts for flagged in (False, True))
    return any(
        all(abs((getattr(counts, name) or 0) - (mapped[name] or 0)) < 1e-6 for name in _TITLES)
        for counts in pooled
    )


def _read(folder: Path, summary: Summary) -> Assessed | str:
    """The assessment, or why it cannot be used."""
    if not (folder / "summary.json").exists():
        return "has no summary yet. Answer its pixels, or run “meltpond assess --summary”"
    found: dict[str, Any] = read_json(folder / "summary.json", _NEWEST_VERSION)
    try:
        drawn = len(read_json(folder / "sample.json", _NEWEST_VERSION)["pixels"])
        answered = max(
            found["pixels"], *(p["pixels"] + p["unsure"] for p in found["people"].values())
        )
        mapped = {name: found["fractions"][name]["mapped"] for name in _TITLES}
        corrected = {name: _estimate(found["fractions"][name]["corrected"]) for name in _TITLES}
        accuracy, confusion = _estimate(found["accuracy"]), found["confusion"]
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder}: damaged. Run `assess` with --summary again.") from error
    if answered < drawn or accuracy.value is None:
        return f"is unfinished: {answered} of its {drawn} pixels have an answer"
    owner = next((s for s in (summary, *summary.parts) if _was_made_for(s, mapped)), None)
    if owner is None:
        return "was made for other frames or other masks than these"
    return Assessed(
        summary=owner,
        pixels=found["pixels"],
        people=len(found["people"]),
        accuracy=accuracy,
        mapped=mapped,
        corrected=corrected,
        confusion=confusion,
    )


def find_assessments(summary: Summary, folder: Path | None) -> tuple[list[Assessed], list[str]]:
    """The finished assessments in `folder` or beside the result, and a note for each other one."""
    if folder is not None and not (folder / "sample.json").exists():
        raise InputError(f"{folder}: holds no assessment. Give the folder that `assess` wrote.")
    results = [part.result for part in summary.parts or [summary]]
    beside = {
        result.table.parent / f"{name}_assessment"
        for result in results
        if result.table
        for name in (result.table.stem.removesuffix("_fractions"), Path(result.name).stem)
    }
    folders = [folder] if folder else sorted(p for p in beside if (p / "sample.json").exists())
    found = {path: _read(path, summary) for path in folders}
    notes = [
        f"The assessment {path.name} is not used, because it {each}."
        for path, each in found.items()
        if isinstance(each, str)
    ]
    return [each for each in found.values() if isinstance(each, Assessed)], notes


def describe_assessment(found: Assessed) -> str:
    people = "One person" if found.people == 1 else f"{found.people} people"
    return (
        f"{people} classified {counted(found.pixels, 'random pixel')} of {found.summary.name} by "
        f"eye. The masks agreed with a share of {with_interval(found.accuracy)} of them."
    )


def assessment_section(found: Assessed, title: str) -> Section:
    table = [
        ("", *_TITLES.values()),
        ("Pooled, as mapped", *map(shown, found.mapped.values())),
        ("Pooled, corrected", *map(with_interval, found.corrected.values())),
    ]
    if found.summary.weighting == "ground":
        table.append(
            ("By ground, corrected", *map(with_interval, found.corrected_by_ground.values()))
        )
    words = [
        f"{describe_assessment(found)} The corrected fractions share out each mapped class as its "
        "sampled pixels were judged. Their 95 % intervals come from the size of that sample, and "
        "do not include the sampling of the ice along the track."
    ]
    return Section(title, words, table)
