"""Named errors. Each message gives the file, the cause and the remedy, in a line or two."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class MeltpondError(Exception):
    """A mistake that the user can mend; the command line shows it without a traceback."""


class InputError(MeltpondError):
    """An input file is missing, damaged, or not what it was taken for."""


class ResultAsInputError(InputError):
    """An earlier result was given to be classified. In a folder, it is passed over."""


class NoFramesError(InputError):
    """A file holds other data than frames. In a folder, it is passed over."""


class OutputError(MeltpondError):
    """A result cannot be written, or would replace one that the user may want."""


class DatasetError(MeltpondError):
    """A labelled set cannot be found, fetched or used."""


class ModelError(MeltpondError):
    """A model cannot be loaded, or does not fit the input."""


class ConfigError(MeltpondError):
    """An option or a training setting is unknown or out of range."""


class DeviceError(MeltpondError):
    """A GPU or a cluster is absent or out of memory."""


class TrainingError(MeltpondError):
    """Training went wrong in a way that other settings would avoid."""


class MissingExtraError(MeltpondError):
    """An optional dependency is not installed."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """The remedy for a wrong name: the nearest valid one, and all of them if they are few."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(name, names, n=1)
    guess = f"Did you mean {nearest[0]}? " if nearest else ""
    shown = names if len(names) <= 16 else difflib.get_close_matches(name, names, 8, cutoff=0)
    return f"{guess}Choose from: {', '.join(shown)}{'' if shown is names else ' and others'}."


def first_line(error: BaseException) -> str:
    """What a library's error says, cut to fit inside one of our messages."""
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return text.splitlines()[0][:160].rstrip(".")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs {module}, which is not installed. "
            f"In meltpond's folder, run: pip install '.[{extra}]'"
        ) from error
