"""What every reader and writer shares: whole-or-nothing writes, locks and versioned JSON."""

import contextlib
import errno
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from meltpond.errors import InputError, MeltpondError, OutputError, first_line

_HASHED_WHOLE_BYTES = 32 * 2**20
_REFUSED = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EROFS)
_HIDDEN = re.compile(
    r"\.|~\$|(__MACOSX|@eaDir|#recycle|\$RECYCLE\.BIN|System Volume Information|lost\+found)$",
    re.IGNORECASE,
)


def require_file(path: Path) -> None:
    """Refuse a file that is missing or holds no data, before a library misreports it."""
    try:
        with path.open("rb") as file:
            head = file.read(64)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file or folder. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({first_line(error)}). Check it.") from error
    if not head:
        raise InputError(f"{path}: the file is empty. Copy it again from its source.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: a Git LFS pointer, not the data. Run `git lfs pull`.")


def natural_key(path: Path | str) -> list[tuple[int, str]]:
    """A sort key that puts `frame2` before `frame10`."""
    pieces = re.split(r"([0-9]+)", Path(path).as_posix())
    return [(int(p), p) if i % 2 else (-1, p.lower()) for i, p in enumerate(pieces)]


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"{error.filename}: cannot be read ({first_line(error)}). Check it.")


def visible_files(folder: Path) -> list[Path]:
    """Every file below a folder in natural order, without what is hidden or a system's own.

    Links to folders are followed, unless they lead to where the search has been or will be.
    """
    found, roots = [], [folder.resolve()]

    def is_new(path: Path) -> bool:
        if not path.is_symlink():
            return True
        target = path.resolve()
        if any(target.is_relative_to(root) or root.is_relative_to(target) for root in roots):
            return False
        roots.append(target)
        return True

    for parent, folders, names in os.walk(folder, onerror=_refuse_folder, followlinks=True):
        shown = (name for name in sorted(folders) if not _HIDDEN.match(name))
        folders[:] = [name for name in shown if is_new(Path(parent, name))]
        found += [Path(parent, name) for name in names if not _HIDDEN.match(name)]
    return sorted(found, key=natural_key)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_identity(path: Path) -> str:
    """Text that changes when a file does: its hash, or for a large file its size and date."""
    status = path.stat()
    if status.st_size <= _HASHED_WHOLE_BYTES:
        return sha256(path)
    with path.open("rb") as file:
        head = hashlib.sha256(file.read(2**20)).hexdigest()
    return f"{status.st_size}-{status.st_mtime_ns}-{head}"


def require_new(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.exists() and not overwrite:
            raise OutputError(
                f"{path}: exists. Add --overwrite to replace it, or choose another -o."
            )


def write_failure(path: Path, error: BaseException) -> OutputError:
    # HDF5 buries the system's reason in a message of its own.
    buried = re.search(r"error message = '([^']+)'", str(error))
    reason = buried[1] if buried else first_line(error)
    code = getattr(error, "errno", None)
    if code in _REFUSED or (code is None and "permission denied" in str(error).lower()):
        # Windows gives the same error for a file that is open elsewhere as for a forbidden one.
        remedy = "If it is open in another program, such as Excel or QGIS, close it. Otherwise"
    else:
        remedy = "Free some disk space or"
    return OutputError(
        f"{path}: cannot be written ({reason}). {remedy} choose another folder, then run the "
        "same command again."
    )


@contextlib.contextmanager
def whole_file(path: Path, staging: Path | None = None) -> Iterator[Path]:
    """Yield a hidden path to write to, which takes the final name only if nothing fails.

    It lies in `staging`, or else beside the file. Its name is fixed, so that what a killed
    process left is replaced by the next one.
    """
    partial = (staging or path.parent) / f".partial-{path.name}"
    try:
        for folder in {path.parent, partial.parent}:
            folder.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except (OSError, RuntimeError) as error:  # netCDF4 and torch report a full disk as the latter
        raise write_failure(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as partial:
        # A file's name need not be valid Unicode, as after unpacking an old archive.
        partial.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(
    path: Path, version: int, content: Mapping[str, Any], indent: int | None = 2
) -> None:
    document = {"format_version": version, **content}
    write_text(path, json.dumps(document, indent=indent, allow_nan=False) + "\n")


def read_json(path: Path, newest: int, error: type[MeltpondError] = InputError) -> dict[str, Any]:
    """Read what `write_json` wrote, refusing a format version above `newest`."""
    try:
        document = json.loads(path.read_bytes())
        version = int(document.pop("format_version"))
    except (OSError, ValueError, KeyError, TypeError, AttributeError, OverflowError) as cause:
        raise error(
            f"{path}: missing or damaged ({first_line(cause)}). Restore it from a copy."
        ) from cause
    if version > newest:
        raise error(
            f"{path}: has format version {version}, and this release reads up to {newest}. "
            "Upgrade meltpond."
        )
    return dict(document)


@contextlib.contextmanager
def exclusive(lock_path: Path, subject: Path) -> Iterator[None]:
    """Hold a lock that the system releases if the process dies; refuse at once if it is held."""
    lock = FileLock(lock_path, timeout=0)
    try:
        lock_path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise OutputError(
            f"{subject}: another meltpond process is writing this. Wait for it to end, or "
            "choose another folder."
        ) from None
    except OSError as error:
        raise write_failure(subject, error) from error
    try:
        yield
    finally:
        lock.release()
