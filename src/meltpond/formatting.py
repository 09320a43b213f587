"""Numbers as text, for messages and tables."""

from collections.abc import Sequence


def number(value: float | None, digits: int = 3) -> str:
    return "none" if value is None else f"{value:.{digits}f}"


def some_of(names: Sequence[str]) -> str:
    """The first three of any number of names."""
    return ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")
