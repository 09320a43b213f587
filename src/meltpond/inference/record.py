"""`NAME_record.json`: what made an input's results, and so whether they may be built upon."""

from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path

from meltpond.errors import OutputError
from meltpond.inference.journal import facts_from_json
from meltpond.inference.work import FrameFacts
from meltpond.io.classification import RESULT_VERSION
from meltpond.io.files import read_json, write_json


@dataclass(frozen=True)
class FinishedFile:
    """An input file's identity, the SHA-256 of each file written for it, and its frames."""

    identity: str
    outputs: dict[str, str]
    frames: list[FrameFacts]


@dataclass(frozen=True)
class Record:
    provenance: dict[str, str] = field(default_factory=dict)
    table_sha256: str = ""
    files: dict[str, FinishedFile] = field(default_factory=dict)


def read_record(path: Path) -> Record:
    if not path.exists():
        return Record()
    content = read_json(path, RESULT_VERSION, OutputError)
    try:
        files = {
            name: FinishedFile(f["identity"], f["outputs"], [*map(facts_from_json, f["frames"])])
            for name, f in content["files"].items()
        }
        return Record(dict(content["provenance"]), content["table_sha256"], files)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise OutputError(f"{path}: damaged. Add --overwrite to classify again.") from error


def write_record(path: Path, record: Record, classes: str) -> None:
    files = {
        name: {**asdict(finished), "frames": [astuple(facts) for facts in finished.frames]}
        for name, finished in record.files.items()
    }
    content = {"classes": classes, "provenance": record.provenance}
    write_json(
        path, RESULT_VERSION, {**content, "table_sha256": record.table_sha256, "files": files}, None
    )
