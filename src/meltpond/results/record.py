"""`NAME_record.json`: what made an input's results, and so whether they may be built upon."""

from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path
from typing import Any

from meltpond.errors import OutputError
from meltpond.io.files import read_json, write_json
from meltpond.models.card import ModelCard
from meltpond.results.frame_facts import FrameFacts, facts_from_json
from meltpond.results.masks.classification import RESULT_VERSION


@dataclass(frozen=True)
class FinishedFile:
    """An input file's identity, the SHA-256 of each file written for it, and its frames."""

    identity: str
    outputs: dict[str, str]
    frames: list[FrameFacts]


@dataclass(frozen=True)
class OutOfFold:
    """A model's error in the MPF of one frame, on the `frames` of `data` that it was not shown."""

    mae: float
    bias: float
    frames: int
    data: str


def out_of_fold(card: ModelCard) -> OutOfFold | None:
    scores = card.scores.get("cv")
    if not scores or scores["mpf_mae"] is None:
        return None
    return OutOfFold(
        scores["mpf_mae"], scores["mpf_bias"], scores["frames"], card.trained_on["data"]
    )


@dataclass(frozen=True)
class Record:
    """`input` has the input's path from the record's folder, and then from the root."""

    provenance: dict[str, str] = field(default_factory=dict)
    table_sha256: str = ""
    files: dict[str, FinishedFile] = field(default_factory=dict)
    input: tuple[str, ...] = ()
    model_error: OutOfFold | None = None


def read_record(path: Path) -> Record:
    if not path.exists():
        return Record()
    content = read_json(path, RESULT_VERSION, OutputError)
    try:
        files = {
            name: FinishedFile(f["identity"], f["outputs"], [*map(facts_from_json, f["frames"])])
            for name, f in content["files"].items()
        }
        error = content["model_error"] and OutOfFold(**content["model_error"])
        made = (dict(content["provenance"]), content["table_sha256"])
        return Record(*made, files, tuple(content["input"]), error)
    except (KeyError, TypeError, ValueError, AttributeError) as cause:
        raise OutputError(f"{path}: damaged. Add --overwrite to classify again.") from cause


def write_record(path: Path, record: Record, classes: str) -> None:
    files = {
        name: {**asdict(finished), "frames": [astuple(facts) for facts in finished.frames]}
        for name, finished in record.files.items()
    }
    content: dict[str, Any] = {
        "classes": classes,
        "provenance": record.provenance,
        "input": record.input,
    }
    content["model_error"] = record.model_error and asdict(record.model_error)
    write_json(
        path, RESULT_VERSION, {**content, "table_sha256": record.table_sha256, "files": files}, None
    )
