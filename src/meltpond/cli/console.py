"""Messages and progress on stderr, which leaves stdout to the results."""

import io
import logging
import sys
import time
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from meltpond.formatting import number
from meltpond.progress import Progress

_SECONDS_BETWEEN_LINES = 30


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def show_messages() -> None:
    # Redirected on Windows, it has a code page that lacks most letters of other alphabets.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("meltpond")
    logger.handlers, logger.propagate, logger.disabled = [_Messages()], False, False
    logger.setLevel(logging.INFO)


def show_error(error: object) -> None:
    print(f"error: {error}", file=sys.stderr)


def show_table(rows: Sequence[Sequence[object]]) -> None:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(str(c).ljust(w) for c, w in zip(row, widths, strict=True)).rstrip())


def describe_scores(scores: dict[str, Any]) -> str:
    from meltpond.tasks.lookup import task_of_scores

    text = task_of_scores(scores).describe(scores)
    if started := scores.get("started_from_model"):
        text += (
            f"; too high, since {len(started['frames'])} mask(s) began as this model's prediction "
            f"and only {started['changed']:.1%} was changed (use `meltpond assess`)"
        )
    return text


def describe_forest(scores: dict[str, Any]) -> str:
    recall = ", ".join(
        f"{name} {number(r)}" for name, r in scores["recall"].items() if r is not None
    )
    leading = sorted(scores["importance"], key=lambda name: -scores["importance"][name])[:3]
    return (
        f"Out of bag: score {number(scores['score'])} on {sum(scores['segments'].values())} "
        f"segments; recall {recall}\nMost important attributes: {'; '.join(leading)}"
    )


class ProgressBar(Progress):
    """A bar with the rate and the time left; in a log file, a line every half minute."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._label, self._unit, self._total, self._done, self._skipped = "", "", 0, 0, 0
        self._started = self._shown = 0.0

    def start(self, label: str, total: int, unit: str) -> None:
        self._label, self._unit, self._total = label, unit, total
        self._skipped = self._done = 0
        self._started = self._shown = time.monotonic()
        if sys.stderr.isatty():
            from rich import console, progress

            self._bar = progress.Progress(
                progress.TextColumn("{task.fields[label]}", markup=False),
                progress.BarColumn(bar_width=24),
                progress.TextColumn("{task.description}", markup=False),
                console=console.Console(stderr=True),
                redirect_stdout=False,
            )
            self._task = self._bar.add_task("", total=total, label=label)
            self._bar.start()

    def skip(self, count: int) -> None:
        self._done += count
        self._skipped += count

    def advance(self, count: int = 1, note: str = "") -> None:
        self._done += count
        now = time.monotonic()
        rate = (self._done - self._skipped) / max(now - self._started, 1e-6)
        left = timedelta(seconds=round(max(0, self._total - self._done) / max(rate, 1e-6)))
        status = f"{self._done}/{self._total}, {rate:.1f} {self._unit}/s, {left} left {note}"
        if self._bar is not None:
            self._bar.update(self._task, completed=self._done, description=status)
        elif now - self._shown >= _SECONDS_BETWEEN_LINES:
            self._shown = now
            print(f"{self._label}: {status}".rstrip(), file=sys.stderr)

    def finish(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
