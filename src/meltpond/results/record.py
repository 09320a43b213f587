"""`NAME_record.json`: what made an input's results, and so whether they may be built upon."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from meltpond.classes import ClassScheme, find_scheme
from meltpond.errors import OutputError
from meltpond.io.files import read_json, write_json
from meltpond.models.card import ModelCard
from meltpond.results.frame_facts import FrameFacts, facts_from_json, facts_to_json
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
    """What made the results of one input.

    Attributes:
        input: The input's path from the record's folder, and then from the root.
        scheme: The classes of the masks. Records of release 0.1.0 lack it.
        models: The `model_facts` of each model that was used. Those records lack them too.
        training_frames: The fingerprints of the frames that a user's own model learnt from.
    """

    provenance: dict[str, str] = field(default_factory=dict)
    table_sha256: str = ""
    files: dict[str, FinishedFile] = field(default_factory=dict)
    input: tuple[str, ...] = ()
    model_error: OutOfFold | None = None
    scheme: ClassScheme | None = None
    models: tuple[dict[str, Any], ...] = ()
    training_frames: tuple[str, ...] = ()


def _read_file(stored: dict[str, Any]) -> FinishedFile:
    named = stored.get("frame_details") or [None] * len(stored["frames"])
    frames = [facts_from_json(*each) for each in zip(stored["frames"], named, strict=True)]
    return FinishedFile(identity=stored["identity"], outputs=stored["outputs"], frames=frames)


def _store_file(finished: FinishedFile) -> dict[str, Any]:
    frames = [facts_to_json(facts) for facts in finished.frames]
    stored: dict[str, Any] = {"identity": finished.identity, "outputs": finished.outputs}
    stored["frames"] = [values for values, _ in frames]
    if any(named for _, named in frames):
        stored["frame_details"] = [named for _, named in frames]
    return stored


def read_record(path: Path) -> Record:
    if not path.exists():
        return Record()
    content = read_json(path, RESULT_VERSION, OutputError)
    try:
        return Record(
            provenance=dict(content["provenance"]),
            table_sha256=content["table_sha256"],
            files={name: _read_file(stored) for name, stored in content["files"].items()},
            input=tuple(content["input"]),
            model_error=content["model_error"] and OutOfFold(**content["model_error"]),
            scheme=find_scheme(content.get("scheme")),
            models=tuple(map(dict, content.get("models", ()))),
            training_frames=tuple(map(str, content.get("training_frames", ()))),
        )
    except (KeyError, TypeError, ValueError, AttributeError) as cause:
        raise OutputError(f"{path}: damaged. Add --overwrite to classify again.") from cause


def write_record(path: Path, record: Record, classes: str) -> None:
    content = {
        "classes": classes,
        "scheme": record.scheme and record.scheme.key,
        "provenance": record.provenance,
        "input": record.input,
        "model_error": record.model_error and asdict(record.model_error),
        "models": record.models,
        "training_frames": record.training_frames,
        "table_sha256": record.table_sha256,
        "files": {name: _store_file(finished) for name, finished in record.files.items()},
    }
    write_json(path, RESULT_VERSION, content, indent=None)
