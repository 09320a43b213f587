"""Adding fields to stored records without changing the files and hashes that users have."""

from dataclasses import field, fields, is_dataclass
from typing import Any, TypeVar

Value = TypeVar("Value")
_ADDED = "added_after_version_1"


def added(default: Value) -> Value:
    """A dataclass field that version 1 of its format lacks. At its default it is not stored."""
    return field(default=default, metadata={_ADDED: True})


def to_stored(value: Any, *, with_added: bool = True) -> Any:
    """Like `dataclasses.asdict`, without the added fields that have their default value."""
    if is_dataclass(value):
        return {
            each.name: to_stored(getattr(value, each.name), with_added=with_added)
            for each in fields(value)
            if _ADDED not in each.metadata
            or (with_added and getattr(value, each.name) != each.default)
        }
    if isinstance(value, dict):
        return {key: to_stored(item, with_added=with_added) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_stored(item, with_added=with_added) for item in value]
    return value


def needed_version(record: Any) -> int:
    """The format version of a record: 2 if it uses an added field, and otherwise 1."""
    return 1 if to_stored(record) == to_stored(record, with_added=False) else 2
