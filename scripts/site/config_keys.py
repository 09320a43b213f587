"""The table of every config key, from the schema and the comments in `conf/`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from meltpond.training.config.parsing import valid_keys

CONF = Path(__file__).parents[2] / "conf"
_LINE = re.compile(r"( *)(\w+): *(.*?) *(?:# (.*))?")
_INTRODUCTION = """# Config keys

Change a key with `KEY=VALUE` on the command line, or in an experiment's file. The value shown is
the one in the file that explains the key. An experiment may set another. If your config does not
hold a key yet, add it with `+KEY=VALUE`. [Training](training.md) explains the groups.
"""


def _explained_keys(path: Path, group: str) -> Iterator[tuple[str, list[str]]]:
    """Each key of a file that has a comment on its line: its value, its file and the comment."""
    section = ""
    for line in path.read_text(encoding="utf-8").splitlines():
        if match := _LINE.fullmatch(line):
            indent, name, value, comment = match.groups()
            section = section if indent else name
            key = ".".join(filter(None, [group, section if indent else "", name]))
            if comment:
                yield key, [value, path.relative_to(CONF).as_posix(), comment]


def _row(key: str, value: str, file: str, comment: str) -> str:
    meaning = re.sub(r"([_*|\[\]])", r"\\\1", comment)
    return f"| `{key}` | `{value}` | {meaning} | {file} |"


def config_page() -> str:
    """The page as Markdown. It fails if a key of the schema has no comment."""
    explained = dict(_explained_keys(CONF / "train.yaml", ""))
    groups = {"Top level": [key for key in valid_keys() if not valid_keys(key)]}
    groups |= {group: valid_keys(group) for group in valid_keys() if valid_keys(group)}
    for group in groups:
        for path in sorted(CONF.glob(f"{group}/*.yaml"), key=_is_derived):
            explained = dict(_explained_keys(path, group)) | explained
    if missing := [key for keys in groups.values() for key in keys if key not in explained]:
        raise ValueError(f"Explain these keys by a comment in conf/: {json.dumps(missing)}")
    lines = [_INTRODUCTION]
    for group, keys in groups.items():
        lines += [f"\n## {group}\n", "| Key | Value | Meaning | File |", "|---|---|---|---|"]
        lines += [_row(key, *explained[key]) for key in keys]
    return "\n".join(lines) + "\n"


def _is_derived(path: Path) -> tuple[bool, str]:
    """A sort key that puts a group's base files first."""
    return "defaults:" in path.read_text(encoding="utf-8"), path.name
